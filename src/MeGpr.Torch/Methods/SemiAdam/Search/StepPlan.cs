using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// What a gradient and curvature say of one trial's next move: Newton's step, or the coordinates for a round of Adam,
/// packed = start + Map·z. Adam steps by about 1 in every coordinate, so the map sets the learning rate. For the
/// parameters it is a root of their covariance, which makes the rate independent of their units and correlations.
/// </summary>
internal sealed class StepPlan
{
    // The share of the way that a hyperparameter could have gone in a round.
    private const double KernelSettled = 0.4;

    // As a share of each parameter's size: the curvature is not trusted further than this.
    private const double LongestNewtonStep = 0.4;

    private readonly Trial trial;
    private readonly Phase phase;
    private readonly Design design;
    private readonly double[] start;
    private readonly double[,] map;
    private readonly double[] newtonStep;
    private Matrix<double>? toStandardErrors;
    private double stride;

    public StepPlan(Trial trial, Phase phase, double[] gradient, double[] information)
    {
        (this.trial, this.phase, design, start) = (trial, phase, trial.Design, trial.Packed);
        (map, newtonStep) = (new double[design.Packed, design.Packed], new double[design.Packed]);
        Lower =
        [
            .. start.Select(
                (value, i) => i < design.Parameters ? Toward(design.Layout[i].Lower, value) : double.NegativeInfinity
            ),
        ];
        Upper =
        [
            .. start.Select(
                (value, i) => i < design.Parameters ? Toward(design.Layout[i].Upper, value) : double.PositiveInfinity
            ),
        ];
        IsFinite = gradient.Concat(information).All(double.IsFinite);
        if (IsFinite && phase.MovesParameters)
        {
            Distance = Math.Max(PlanParameters(gradient, information), PlanNoise(gradient));
        }

        if (phase.MovesKernel)
        {
            PlanKernel();
        }
    }

    public double[] Map => [.. map.Cast<double>().Select(value => value * Math.Pow(0.5, trial.Breakdowns))];

    public double[] Lower { get; }

    public double[] Upper { get; }

    public bool IsFinite { get; }

    /// <summary>Where Newton's step leads.</summary>
    public double[] Newton => [.. start.Select((value, i) => Math.Max(Lower[i], Math.Min(value + newtonStep[i], Upper[i])))];

    /// <summary>How far the optimum lies by Newton's reckoning, in standard errors.</summary>
    public double Distance { get; }

    /// <summary>Whether a parameter is within a hundredth of a standard error of a bound, or a millionth of its size.</summary>
    public static bool IsOnBound(double value, double bound, double information, double size) =>
        Math.Abs(value - bound) < Math.Min(0.01 / Math.Sqrt(Math.Abs(information)), 0.01 * size) + 1e-6 * size;

    /// <summary>Whether a round that ended here went so little of the way that it could that the optimum must be near.</summary>
    public bool Settles(double[] end, double travel)
    {
        var moves = end.Zip(start, (after, before) => after - before).ToArray();
        trial.LastMove = toStandardErrors?.Multiply(Vector<double>.Build.Dense(moves[..design.Parameters])).L2Norm() ?? 0;
        var noiseSettled = Enumerable
            .Range(0, design.NoiseGroups.Count)
            .All(group => Math.Abs(moves[design.NoiseAt + group]) < 0.05);
        var kernelSettled = Enumerable
            .Range(design.KernelAt(0), design.Packed - design.KernelAt(0))
            .All(i => Math.Abs(moves[i]) <= KernelSettled * travel * map[i, i]);
        var possible = stride * travel * Math.Pow(0.5, trial.Breakdowns);
        return noiseSettled && kernelSettled && trial.LastMove <= Math.Min(3 * design.Options.Tolerance, 0.5 * possible);
    }

    /// <summary>A round goes most of the way to a bound but not onto it, where the equations may be singular.</summary>
    private static double Toward(double bound, double value) => 0.98 * bound + 0.02 * value;

    private double PlanParameters(double[] gradient, double[] information)
    {
        var count = design.Parameters;
        double[] sizes =
        [
            .. start.Take(count).Zip(trial.ParameterSizes, (value, usual) => Math.Max(Math.Abs(value), 0.1 * usual)),
        ];
        int[] free =
        [
            .. Enumerable
                .Range(0, count)
                .Where(i =>
                    i != trial.Held
                    && !IsOnBound(
                        start[i],
                        gradient[i] > 0 ? design.Layout[i].Lower : design.Layout[i].Upper,
                        information[i * count + i],
                        sizes[i]
                    )
                ),
        ];
        trial.StandardErrors = sizes;
        if (free.Length == 0)
        {
            return 0;
        }

        // In units of each parameter's size, a ridge of 4 keeps a flat direction from taking a stride of more than half of it.
        var spectrum = Matrix<double>
            .Build.Dense(free.Length, free.Length, (i, j) =>
                information[Math.Max(free[i], free[j]) * count + Math.Min(free[i], free[j])] * sizes[free[i]] * sizes[free[j]]
            )
            .Evd(Symmetricity.Symmetric);
        var slope = Vector<double>.Build.Dense(free.Length, i => gradient[free[i]] * sizes[free[i]]);
        Matrix<double> root = Power(4, -0.5),
            inverseRoot = Power(4, 0.5);
        var needed = Math.Max(design.Options.Tolerance, Math.Min((root * slope).InfinityNorm() / 3, trial.LastMove / 2));
        stride = design.Options.LearningRate ?? Math.Min(needed, 0.15 / root.RowNorms(2).Maximum());
        toStandardErrors = Matrix<double>.Build.Dense(free.Length, count);
        for (var i = 0; i < free.Length; i++)
        {
            for (var j = 0; j < free.Length; j++)
            {
                map[free[i], free[j]] = stride * sizes[free[i]] * root[i, j];
                toStandardErrors[i, free[j]] = inverseRoot[i, j] / sizes[free[j]];
            }
        }

        var spreads = root.RowNorms(2);
        trial.StandardErrors =
        [
            .. sizes.Select((size, i) => Array.IndexOf(free, i) is >= 0 and var place ? size * spreads[place] : size),
        ];
        var (damping, step) = (0.1, Power(0.1, -1) * slope);
        while (step.InfinityNorm() > LongestNewtonStep)
        {
            step = Power(damping *= 3, -1) * slope;
        }

        for (var i = 0; i < free.Length; i++)
        {
            newtonStep[free[i]] = -step[i] * sizes[free[i]];
        }

        return (Power(0.1, -0.5) * slope).L2Norm();

        Matrix<double> Power(double ridge, double exponent) =>
            spectrum.EigenVectors
            * Matrix<double>.Build.DenseOfDiagonalVector(
                spectrum.EigenValues.Map(value => Math.Pow(Math.Max(value.Real, 0) + ridge, exponent))
            )
            * spectrum.EigenVectors.Transpose();
    }

    /// <summary>The gradient in log σ is about n − Σ(r/σ)², which tells how far σ is from its best.</summary>
    private double PlanNoise(double[] gradient)
    {
        var farthest = 0.0;
        foreach (var group in Enumerable.Range(0, design.NoiseGroups.Count).Where(group => trial.ValuesIn(group) > 0))
        {
            var (index, values) = (design.NoiseAt + group, trial.ValuesIn(group));
            Lower[index] = Math.Min(start[index], Math.Log(trial.NoiseFloor(group)));
            var shift = Math.Max(0.5 * Math.Log(Math.Max(1 - gradient[index] / values, 0.01)), Lower[index] - start[index]);
            newtonStep[index] = Math.Min(shift, Math.Log(10));
            map[index, index] = Math.Clamp(Math.Abs(shift) / 2, 0.012, 0.5);
            farthest = Math.Max(farthest, Math.Abs(shift) * Math.Sqrt(2.0 * values) / 2);
        }

        return farthest;
    }

    private void PlanKernel()
    {
        double[] strides =
        [
            0.3,
            .. design.Options.Kernel.Hyperparameters.Select(each =>
                each.Kind switch
                {
                    HyperparameterKind.Duration => phase.MovesParameters ? 0.07 : 0.15,
                    HyperparameterKind.Period => 0.01,
                    _ => 0.15,
                }
            ),
        ];
        for (var i = design.KernelAt(0); i < design.Packed; i++)
        {
            // An error in a period adds up over the record's cycles.
            var (latent, index) = Math.DivRem(i - design.KernelAt(0), strides.Length);
            map[i, i] =
                design.Choices.IsFrozen(latent, index) ? 0
                : index > 0 && design.Options.Kernel.Hyperparameters[index - 1].Kind == HyperparameterKind.Period
                    ? strides[index] * Math.Min(1, Math.Exp(start[i]))
                : strides[index];
        }
    }
}
