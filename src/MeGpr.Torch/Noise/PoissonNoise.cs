using MathNet.Numerics;

namespace MeGpr.Torch.Noise;

/// <summary>Counts with the model's value as their mean and their variance.</summary>
internal sealed class PoissonNoise : CountFamily
{
    private const double Large = 1e4; // The exact tail takes time as the root of the count. From here the saddlepoint's errs by under 1e-7.

    public override string Name => "poisson";

    public override string? ArgumentName => null;

    public override double Scatter(double fitted, double argument) => Unit(fitted);

    public override double LogDensity(double measured, double fitted, double argument) =>
        CountLog(measured, fitted) - Math.Max(fitted, 0) - SpecialFunctions.GammaLn(measured + 1);

    public override double Tail(double value, double fitted, double argument, bool upper) =>
        !double.IsFinite(fitted) ? double.NaN
        : Whole(value) < 0 ? (upper ? 1 : 0)
        : Whole(value) > Large && fitted > 0
            ? SpecialFunctions.Erfc((upper ? -1 : 1) * Deviate(Whole(value) + 1, fitted) / Math.Sqrt(2)) / 2
        : upper ? SpecialFunctions.GammaLowerRegularized(Whole(value) + 1, Math.Max(fitted, 0))
        : SpecialFunctions.GammaUpperRegularized(Whole(value) + 1, Math.Max(fitted, 0));

    public override Score Score(double measured, double fitted, double argument) =>
        ScoreMean(measured, fitted, double.PositiveInfinity, out _);

    public override double Draw(double fitted, double argument, RandomSource random) =>
        Quantile(random.Uniform(), Math.Max(fitted, 0), argument);

    public override string OverdispersionAdvice(string column) =>
        $"Try `noise {column} ~ negbin`, and look at the plot for what the model misses.";

    /// <summary>Barndorff-Nielsen's r*: the normal deviate that lies as far out as x does in a gamma distribution.</summary>
    private static double Deviate(double shape, double x)
    {
        var (excess, root) = (x / shape - 1, Math.Sqrt(shape));
        if (Math.Abs(excess) < 1e-3)
        {
            return root * excess * (1 - excess / 3 + 7 * excess * excess / 36) + (1.0 / 3 - excess / 36) / root;
        }

        var signed = Math.CopySign(root * Math.Sqrt(2 * (excess - Math.Log(x / shape))), excess);
        return signed + Math.Log(root * excess / signed) / signed;
    }
}
