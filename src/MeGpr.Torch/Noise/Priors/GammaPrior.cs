using MathNet.Numerics;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

/// <summary>With shape 1 it is the exponential distribution.</summary>
internal sealed record GammaPrior(double Shape, double Rate) : Prior
{
    public override (double Lower, double Upper) Support => (0, double.PositiveInfinity);

    public override string? Fault => Shape > 0 && Rate > 0 ? null : "a shape or rate that is not positive";

    public override bool IsVague => Shape < 1;

    public override double Quantile(double probability) => InvertCdf(probability, u => Math.Exp(u) / Rate);

    public override double Cdf(double value) => SpecialFunctions.GammaLowerRegularized(Shape, Rate * value);

    public override double LogDensity(double value, out double slope)
    {
        slope = Over(Shape - 1, value) - Rate;
        return Shape * Math.Log(Rate) + TimesLog(Shape - 1, value) - Rate * value - SpecialFunctions.GammaLn(Shape);
    }

    // Below shape 1 the density is infinite at zero, which would draw every fit there. The mode is then that of the logarithm.
    public override PriorTerm Term(double value) =>
        Shape < 1
            ? (this with { Shape = Shape + 1 }).Term(value)
            : TermOfDensity(value, Shape / Rate, Shape == 1 ? 0 : (Shape - 1) / (value * value));
}
