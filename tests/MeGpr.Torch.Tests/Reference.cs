using MathNet.Numerics.LinearAlgebra;

namespace MeGpr.Torch.Tests;

/// <summary>Plain dense least squares on residuals written out by hand. It shares no code with the library.</summary>
internal sealed record Reference(double[] Estimates, double[] UnitErrors, double Squares, int Spare)
{
    /// <summary>The standard errors when the residuals' sd is estimated.</summary>
    public double[] Errors => Array.ConvertAll(UnitErrors, error => error * Math.Sqrt(Squares / Spare));

    public static Reference Minimise(Func<double[], IEnumerable<double>> residuals, params double[] start)
    {
        var point = Vector<double>.Build.DenseOfArray(start);
        for (var step = 0; step < 30; step++)
        {
            var move = Jacobian(point).QR().Solve(-At(point));
            for (var halving = 0; halving < 20 && !(At(point + move).L2Norm() <= At(point).L2Norm()); halving++)
            {
                move /= 2;
            }

            point += move;
        }

        var jacobian = Jacobian(point);
        return new(
            [.. point],
            [.. jacobian.TransposeThisAndMultiply(jacobian).Inverse().Diagonal().PointwiseSqrt()],
            At(point) * At(point),
            jacobian.RowCount - start.Length
        );

        Vector<double> At(Vector<double> values) => Vector<double>.Build.DenseOfEnumerable(residuals([.. values]));

        Matrix<double> Jacobian(Vector<double> values) =>
            Matrix<double>.Build.DenseOfColumnVectors(
                values.Select(
                    (value, i) =>
                    {
                        var nudge = Vector<double>.Build.Dense(values.Count, k => k == i ? 1e-6 * Math.Abs(value) : 0);
                        return (At(values + nudge) - At(values - nudge)) / (2 * nudge[i]);
                    }
                )
            );
    }

    /// <summary>Classical Runge–Kutta with short fixed steps, from the first time.</summary>
    public static double[][] Integrate(Func<double, double[], double[]> rates, double[] start, double[] times, int steps = 40)
    {
        List<double[]> path = [start];
        for (var i = 1; i < times.Length; i++)
        {
            var (x, h) = (path[^1], (times[i] - times[i - 1]) / steps);
            for (var step = 0; step < steps; step++)
            {
                var t = times[i - 1] + step * h;
                var first = rates(t, x);
                var second = rates(t + h / 2, Add(x, first, h / 2));
                var third = rates(t + h / 2, Add(x, second, h / 2));
                x = Add(Add(Add(Add(x, rates(t + h, Add(x, third, h)), h / 6), first, h / 6), second, h / 3), third, h / 3);
            }

            path.Add(x);
        }

        return [.. path];

        static double[] Add(double[] x, double[] slope, double h) => [.. x.Select((value, d) => value + h * slope[d])];
    }

    /// <summary>Each estimate lies within a twentieth of a standard error, and its standard error within 3%.</summary>
    public void AssertMatches(FitResult fit, double[] errors, params string[] names)
    {
        Assert.Equal(FitStatus.Converged, fit.Status);
        foreach (var (i, name) in names.Index())
        {
            var estimate = fit.Parameters.GetValueOrDefault(name) ?? fit.Initial[name];
            Assert.Equal(Estimates[i], estimate.Value, 0.05 * errors[i]);
            Assert.Equal(errors[i], estimate.StandardError!.Value, 0.03 * errors[i]);
        }
    }

    public void AssertMatches(FitResult fit, params string[] names) => AssertMatches(fit, Errors, names);
}
