using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

internal sealed record RayleighPrior(double Scale) : Prior
{
    public override (double Lower, double Upper) Support => (0, double.PositiveInfinity);

    public override string? Fault => Scale > 0 ? null : "a scale that is not positive";

    public override double Quantile(double probability) => Scale * Math.Sqrt(-2 * Math.Log(1 - probability));

    public override double Cdf(double value) => 1 - Math.Exp(-Math.Pow(value / Scale, 2) / 2);

    public override double LogDensity(double value, out double slope)
    {
        slope = 1 / value - value / (Scale * Scale);
        return Math.Log(value / (Scale * Scale)) - Math.Pow(value / Scale, 2) / 2;
    }

    public override PriorTerm Term(double value) => TermOfDensity(value, Scale, 1 / (value * value) + 1 / (Scale * Scale));
}
