using MathNet.Numerics.Distributions;

namespace MeGpr.Torch.Noise;

/// <summary>Extends any family to values of which only a limit is known, by its tails alone.</summary>
internal static class CensoredNoise
{
    private const double SmallestTail = 1e-250; // Past this a tail underflows, and falls as the density does.
    private const double Nudge = 1e-3; // In sds: second differences then keep seven digits, and first ones err by as little.

    public static bool IsUpper(this Censoring censoring) => censoring is Censoring.Above or Censoring.AtLeast;

    /// <summary>As a table spells it.</summary>
    public static string Sign(this Censoring censoring) => new[] { "", "<", "<=", ">", ">=" }[(int)censoring];

    /// <summary>Whether a limit holds for certain, because the noise vanishes with the value, as a proportional sd does before a dose.</summary>
    public static bool IsCertain(this NoiseFamily family, double limit, Censoring censoring, double fitted, double argument) =>
        argument <= 0
        && censoring != Censoring.None
        && !family.IsDiscrete
        && (censoring.IsUpper() ? fitted > limit : fitted < limit);

    public static double LogLikelihood(
        this NoiseFamily family,
        double measured,
        Censoring censoring,
        double fitted,
        double argument
    ) =>
        censoring != Censoring.None && Probability(family, measured, censoring, fitted, argument) is > SmallestTail and var tail
            ? Math.Log(tail)
            : family.LogDensity(measured, fitted, argument);

    public static Score Score(this NoiseFamily family, double measured, Censoring censoring, double fitted, double argument)
    {
        if (censoring == Censoring.None || !(Probability(family, measured, censoring, fitted, argument) > SmallestTail))
        {
            return family.Score(measured, fitted, argument);
        }

        if (argument <= 0)
        {
            return default;
        }

        var step = Nudge * (family.IsRelative ? Math.Abs(fitted) * Math.Min(argument, 1) : family.Scatter(fitted, argument));
        var (here, up, down) = (Half(fitted, argument), Half(fitted + step, argument), Half(fitted - step, argument));
        var slope = (up - down) / (2 * step);
        if (!(here > 0 && Math.Abs(slope) > 0 && double.IsFinite(slope)))
        {
            return new(2 * here, 0, 0, 0, 0, 0);
        }

        // A tail need not be log-concave, and the square root of its deviance is then the guide.
        var isFixed = family.ArgumentName is null || family.NeedsKnownArgument;
        return new(2 * here, 0, slope, Math.Max((up - 2 * here + down) / (step * step), slope * slope / (2 * here)), 0, 0)
        {
            Cross = isFixed
                ? 0
                : (Half(fitted, argument * (1 + Nudge)) - Half(fitted, argument * (1 - Nudge))) / (2 * Nudge * argument) / slope,
        };

        double Half(double value, double given) => -Math.Log(Probability(family, measured, censoring, value, given));
    }

    /// <summary>
    /// The normal deviate that lies as far out as the value does in its own family. A count or a limit stands for a
    /// range of deviates, from which <paramref name="share"/> picks one: at random, they are exactly normal.
    /// </summary>
    public static double QuantileResidual(
        this NoiseFamily family,
        double measured,
        Censoring censoring,
        double fitted,
        double argument,
        double share
    )
    {
        if (family.IsCertain(measured, censoring, fitted, argument))
        {
            return Normal.InvCDF(0, 1, share);
        }

        var before = measured - Grain(family, argument);
        var (from, to) = censoring switch
        {
            Censoring.None => (before, measured),
            Censoring.Below => (double.NaN, before),
            Censoring.AtMost => (double.NaN, measured),
            Censoring.Above => (measured, double.NaN),
            _ => (before, double.NaN),
        };
        double Tail(double value, bool upper, double open) =>
            double.IsNaN(value) ? open : family.Tail(value, fitted, argument, upper);
        var below = double.Lerp(Tail(from, false, 0), Tail(to, false, 1), share);
        var nearer = below < 0.5 ? below : double.Lerp(Tail(from, true, 1), Tail(to, true, 0), share);
        return double.IsNaN(nearer) ? nearer : (below < 0.5 ? 1 : -1) * Normal.InvCDF(0, 1, Math.Max(nearer, SmallestTail));
    }

    private static double Grain(NoiseFamily family, double argument) => family.IsDiscrete ? 1 / family.TableUnit(argument) : 0;

    private static double Probability(NoiseFamily family, double limit, Censoring censoring, double fitted, double argument) =>
        family.IsCertain(limit, censoring, fitted, argument)
            ? 1
            : family.Tail(
                censoring is Censoring.Below or Censoring.AtLeast ? limit - Grain(family, argument) : limit,
                fitted,
                argument,
                censoring.IsUpper()
            );
}
