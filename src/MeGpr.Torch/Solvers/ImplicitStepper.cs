namespace MeGpr.Torch.Solvers;

/// <summary>
/// Three-stage Radau IIA: order 5 and L-stable. The stage equations are solved by Newton's method with the Jacobian
/// at the step's start. Sensitivities have the same Jacobian as the states, so one factorisation serves them all.
/// </summary>
internal sealed class ImplicitStepper(VectorField field) : IStepper
{
    private const int Stages = 3,
        NewtonSteps = 10;
    private const double Root6 = 2.449489742783178,
        RealEigenvalue = 1 / 3.637834252744496,
        NewtonTolerance = 0.03;

    private static readonly double[] Nodes = [(4 - Root6) / 10, (4 + Root6) / 10, 1];
    private static readonly double[] ErrorWeights = [(-13 - 7 * Root6) / 3, (-13 + 7 * Root6) / 3, -1.0 / 3];
    private static readonly double[][] Tableau =
    [
        [(88 - 7 * Root6) / 360, (296 - 169 * Root6) / 1800, (-2 + 3 * Root6) / 225],
        [(296 + 169 * Root6) / 1800, (88 + 7 * Root6) / 360, (-2 - 3 * Root6) / 225],
        [(16 - Root6) / 36, (16 + Root6) / 36, 1.0 / 9],
    ];

    private readonly int n = field.States;
    private readonly DenseLu stageMatrix = new(Stages * field.States),
        filter = new(field.States);
    private readonly double[][] increments = PerStage(field),
        stageRates = PerStage(field),
        corrections = PerStage(field);
    private readonly double[] jacobian = new double[field.States * field.States],
        sizes = new double[field.States];
    private readonly double[] column = new double[Stages * field.States],
        error = new double[field.Width];

    public int ErrorOrder => 4;

    public bool IsIllSuited { get; private set; }

    public double Try(double elapsed, double step, double[] y, double[] rates, double[] next, double[] nextRates)
    {
        if (!Factor(elapsed, step, y) || !SolveStages(elapsed, step, y, next))
        {
            return double.PositiveInfinity;
        }

        field.Rates(elapsed + step, next, nextRates);
        var norm = Error(step, y, rates, next);
        if (norm is > 1 and < double.PositiveInfinity)
        {
            // Off the slow manifold the estimate does not fall with the step; filtering it once more mends that.
            Add(y, error, stageRates[0]);
            field.Rates(elapsed, stageRates[0], stageRates[1]);
            norm = Error(step, y, stageRates[1], next);
        }

        return norm;
    }

    private static double[][] PerStage(VectorField field) =>
        [new double[field.Width], new double[field.Width], new double[field.Width]];

    private static void Add(double[] a, double[] b, double[] sum)
    {
        for (var i = 0; i < sum.Length; i++)
        {
            sum[i] = a[i] + b[i];
        }
    }

    // The matrices are in units of each state's size, so that pivoting does not depend on the user's units.
    private bool Factor(double elapsed, double step, double[] y)
    {
        field.Jacobian(elapsed, y, jacobian);
        for (var i = 0; i < n; i++)
        {
            sizes[i] = field.Size(i, y);
        }

        var fastest = 0.0;
        for (var i = 0; i < n; i++)
        {
            for (var j = 0; j < n; j++)
            {
                var entry = step * jacobian[i * n + j] * (sizes[j] / sizes[i]);
                fastest = Math.Max(fastest, Math.Abs(step * jacobian[i * n + j] * step * jacobian[j * n + i]));
                filter.Matrix[i * n + j] = (i == j ? 1 : 0) - RealEigenvalue * entry;
                for (var block = 0; block < Stages * Stages; block++)
                {
                    var (r, s) = Math.DivRem(block, Stages);
                    stageMatrix.Matrix[(r * n + i) * Stages * n + s * n + j] = (r == s && i == j ? 1 : 0) - Tableau[r][s] * entry;
                }
            }
        }

        IsIllSuited = fastest < 0.01;
        return filter.Factor() && stageMatrix.Factor();
    }

    private bool SolveStages(double elapsed, double step, double[] y, double[] next)
    {
        Array.ForEach(increments, Array.Clear);
        var previous = double.PositiveInfinity;
        for (var iteration = 0; iteration < NewtonSteps; iteration++)
        {
            for (var s = 0; s < Stages; s++)
            {
                Add(y, increments[s], next);
                field.Rates(elapsed + Nodes[s] * step, next, stageRates[s]);
            }

            for (var offset = 0; offset < y.Length; offset += n)
            {
                Correct(offset, step);
            }

            Add(y, increments[^1], next);
            var size = Math.Max(
                field.Norm(corrections[0], y, next),
                Math.Max(field.Norm(corrections[1], y, next), field.Norm(corrections[2], y, next))
            );
            if (size <= NewtonTolerance)
            {
                return true;
            }

            if (double.IsInfinity(size) || (iteration > 2 && size >= previous))
            {
                return false;
            }

            previous = size;
        }

        return false;
    }

    private void Correct(int offset, double step)
    {
        for (var s = 0; s < Stages; s++)
        {
            var a = Tableau[s];
            for (int i = 0, k = offset; i < n; i++, k++)
            {
                column[s * n + i] =
                    (step * (a[0] * stageRates[0][k] + a[1] * stageRates[1][k] + a[2] * stageRates[2][k]) - increments[s][k])
                    / sizes[i];
            }
        }

        stageMatrix.Solve(column);
        for (var s = 0; s < Stages; s++)
        {
            for (var i = 0; i < n; i++)
            {
                increments[s][offset + i] += corrections[s][offset + i] = column[s * n + i] * sizes[i];
            }
        }
    }

    private double Error(double step, double[] y, double[] rates, double[] next)
    {
        for (var offset = 0; offset < y.Length; offset += n)
        {
            for (int i = 0, k = offset; i < n; i++, k++)
            {
                var mix =
                    ErrorWeights[0] * increments[0][k] + ErrorWeights[1] * increments[1][k] + ErrorWeights[2] * increments[2][k];
                error[k] = RealEigenvalue * (step * rates[k] + mix) / sizes[i];
            }

            filter.Solve(error.AsSpan(offset, n));
            for (var i = 0; i < n; i++)
            {
                error[offset + i] *= sizes[i];
            }
        }

        return field.Norm(error, y, next);
    }
}
