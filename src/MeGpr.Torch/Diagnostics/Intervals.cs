using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Diagnostics;

/// <summary>95% intervals from standard errors.</summary>
internal static class Intervals
{
    /// <summary>A reach of this many times the distance to a bound says that the quantity is at the bound, where logarithms mislead.</summary>
    private const double AtBound = 3;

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

    /// <summary>
    /// Products, ratios and decays are nearly normal in their logarithm. So the interval of a quantity with a bound is
    /// even in the logarithm of its distance to the nearer one, and never reaches that.
    /// </summary>
    public static Estimate Within(double value, double standardError, double quantile, Bounds bounds)
    {
        var (reach, distance) = (quantile * standardError, Math.Min(value - bounds.Lower, bounds.Upper - value));
        var share = reach / distance;
        if (!(share > 1e-6 && double.IsFinite(share)))
        {
            return Around(value, standardError, quantile, Math.Min(bounds.Lower, value), Math.Max(bounds.Upper, value));
        }

        var near = distance * Math.Exp(-share);
        var far = distance * (share < AtBound ? Math.Exp(share) : Math.Exp(AtBound) + share - AtBound);
        return value - bounds.Lower <= bounds.Upper - value
            ? new(value, standardError, bounds.Lower + near, Math.Min(bounds.Lower + far, bounds.Upper))
            : new(value, standardError, Math.Max(bounds.Upper - far, bounds.Lower), bounds.Upper - near);
    }
}
