using MathNet.Numerics;

namespace MeGpr.Torch.Noise;

/// <summary>Counts with the model's value as their mean and their variance.</summary>
internal sealed class PoissonNoise : CountFamily
{
    public override string Name => "poisson";

    public override string? ArgumentName => null;

    public override double Scatter(double fitted, double argument) => Unit(fitted);

    public override double LogDensity(double measured, double fitted, double argument) =>
        CountLog(measured, fitted) - Math.Max(fitted, 0) - SpecialFunctions.GammaLn(measured + 1);

    public override double Tail(double value, double fitted, double argument, bool upper) =>
        !double.IsFinite(fitted) ? double.NaN
        : Whole(value) < 0 ? (upper ? 1 : 0)
        : upper ? SpecialFunctions.GammaLowerRegularized(Whole(value) + 1, Math.Max(fitted, 0))
        : SpecialFunctions.GammaUpperRegularized(Whole(value) + 1, Math.Max(fitted, 0));

    public override Score Score(double measured, double fitted, double argument) =>
        ScoreMean(measured, fitted, double.PositiveInfinity, out _);

    public override double Draw(double fitted, double argument, RandomSource random) =>
        Quantile(random.Uniform(), Math.Max(fitted, 0), argument);

    public override string OverdispersionAdvice(string column) =>
        $"Try `noise {column} ~ negbin`, and look at the plot for what the model misses.";
}
