using MathNet.Numerics.Distributions;
using MeGpr.Torch.Estimation;

namespace MeGpr.Torch.Diagnostics;

/// <summary>95% intervals from standard errors.</summary>
internal static class Intervals
{
    private const double NormalQuantile = 1.959963984540054;

    /// <summary>The standard errors that an interval spans on each side: Student's t where an sd is estimated.</summary>
    public static double Quantile(Problem problem, NoiseModel noise)
    {
        if (noise.EstimatedCount == 0)
        {
            return NormalQuantile;
        }

        // Each estimated sd rests on its own slot's share of the spare rows, and a parameter may rest on one slot.
        var spare = problem.SpareValues / Math.Sqrt(noise.EstimatedCount);
        return spare > 1e5 ? NormalQuantile : StudentT.InvCDF(0, 1, Math.Max(spare, 1), 0.975);
    }

    /// <summary>The deviance at which a profile interval ends. For a linear model it gives exactly Student's interval.</summary>
    public static double ProfileThreshold(Problem problem, NoiseModel noise)
    {
        var squared = Math.Pow(Quantile(problem, noise), 2);
        return noise.EstimatedCount == 0 ? squared : problem.ValueCount * Math.Log(1 + squared / Math.Max(problem.SpareValues, 1));
    }

    /// <summary>
    /// A parameter with a bound may be nearly normal as it is, or in the logarithm of its distance to the bound, as
    /// rates and sizes are. The interval covers both, and stops at the bounds.
    /// </summary>
    public static Estimate Around(double value, double standardError, double quantile, double lower = double.NegativeInfinity, double upper = double.PositiveInfinity)
    {
        if (!double.IsFinite(standardError))
        {
            return new(value, null, null, null);
        }

        var (reach, distance) = (quantile * standardError, Math.Min(value - lower, upper - value));
        var share = reach == 0 ? 0 : reach / distance;
        var away = share < 1e-6 ? reach : share < 1 ? distance * (Math.Exp(share) - 1) : reach * (1 + (Math.E - 2) / share);
        var (down, up) = value - lower <= upper - value ? (reach, away) : (away, reach);
        return new(value, standardError, Math.Max(value - down, lower), Math.Min(value + up, upper));
    }
}
