using MathNet.Numerics;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

internal sealed record BetaPrior(double A, double B) : Prior
{
    public override (double Lower, double Upper) Support => (0, 1);

    public override string? Fault => A > 0 && B > 0 ? null : "a shape that is not positive";

    public override bool IsFlat => A == 1 && B == 1;

    public override double Quantile(double probability) => InvertCdf(probability, SpecialFunctions.Logistic);

    public override double Cdf(double value) => SpecialFunctions.BetaRegularized(A, B, value);

    public override double LogDensity(double value, out double slope)
    {
        slope = Over(A - 1, value) - Over(B - 1, 1 - value);
        return TimesLog(A - 1, value) + TimesLog(B - 1, 1 - value) - SpecialFunctions.BetaLn(A, B);
    }

    // A density that is infinite at an end would draw every fit there. The mode is then that of the log odds.
    public override PriorTerm Term(double value) =>
        A < 1 || B < 1
            ? new BetaPrior(A + 1, B + 1).Term(value)
            : TermOfDensity(value, A / (A + B), Over(A - 1, value * value) + Over(B - 1, Math.Pow(1 - value, 2)));
}
