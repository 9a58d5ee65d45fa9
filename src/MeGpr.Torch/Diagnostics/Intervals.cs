namespace MeGpr.Torch.Diagnostics;

/// <summary>95% intervals from standard errors.</summary>
internal static class Intervals
{
    /// <summary>
    /// A parameter with a bound may be nearly normal as it is, or in the logarithm of its distance to the bound, as
    /// rates and sizes are. The interval covers both, and stops at the bounds.
    /// </summary>
    public static Estimate Around(
        double value,
        double standardError,
        double quantile,
        double lower = double.NegativeInfinity,
        double upper = double.PositiveInfinity
    )
    {
        if (!double.IsFinite(standardError))
        {
            return new(value, null, null, null);
        }

        var (reach, distance) = (quantile * standardError, Math.Min(value - lower, upper - value));
        var share = reach == 0 ? 0 : reach / distance;
        var away =
            share < 1e-6 ? reach
            : share < 1 ? distance * (Math.Exp(share) - 1)
            : reach * (1 + (Math.E - 2) / share);
        var (down, up) = value - lower <= upper - value ? (reach, away) : (away, reach);
        return new(value, standardError, Math.Max(value - down, lower), Math.Min(value + up, upper));
    }
}
