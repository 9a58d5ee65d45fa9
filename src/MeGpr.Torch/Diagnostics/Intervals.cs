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
        var spare = (problem.ValueCount - problem.UnknownCount) / Math.Sqrt(noise.EstimatedCount);
        return spare > 1e5 ? NormalQuantile : StudentT.InvCDF(0, 1, Math.Max(spare, 1), 0.975);
    }

    /// <summary>
    /// Near a bound the interval is taken on the logarithm of the distance to it, which follows the skew of a rate or
    /// a size. Once the plain interval would reach the bound, the bound is its end.
    /// </summary>
    public static Estimate Around(double value, double standardError, double quantile, double lower = double.NegativeInfinity, double upper = double.PositiveInfinity)
    {
        if (!double.IsFinite(standardError))
        {
            return new(value, null, null, null);
        }

        var (reach, distance) = (quantile * standardError, Math.Min(value - lower, upper - value));
        var share = reach == 0 ? 0 : reach / distance;
        var (toward, away) = share < 1e-6 ? (reach, reach)
            : share < 1 ? (distance * (1 - Math.Exp(-share)), distance * (Math.Exp(share) - 1))
            : (reach, reach * (1 + (Math.E - 2) / share));
        var (down, up) = value - lower <= upper - value ? (toward, away) : (away, toward);
        return new(value, standardError, Math.Max(value - down, lower), Math.Min(value + up, upper));
    }
}
