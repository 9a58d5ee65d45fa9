using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

internal sealed record UniformPrior(double Low, double High) : Prior
{
    public override (double Lower, double Upper) Support => (Low, High);

    public override string? Fault => Low < High && double.IsFinite(High - Low) ? null : "a range that is empty or has no end";

    public override bool IsFlat => true;

    public override double Quantile(double probability) => double.Lerp(Low, High, probability);

    public override double Cdf(double value) => (value - Low) / (High - Low);

    public override double LogDensity(double value, out double slope)
    {
        slope = 0;
        return -Math.Log(High - Low);
    }

    public override PriorTerm Term(double value) => default;
}
