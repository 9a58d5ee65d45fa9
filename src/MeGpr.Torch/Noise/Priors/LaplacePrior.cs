using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

internal sealed record LaplacePrior(double Centre, double Scale) : Prior
{
    public override string? Fault => Scale > 0 ? null : "a scale that is not positive";

    public override double Quantile(double probability) =>
        Centre + Scale * (probability < 0.5 ? Math.Log(2 * probability) : -Math.Log(2 - 2 * probability));

    public override double Cdf(double value) =>
        value < Centre ? Math.Exp((value - Centre) / Scale) / 2 : 1 - Math.Exp((Centre - value) / Scale) / 2;

    public override double LogDensity(double value, out double slope)
    {
        slope = (Centre.CompareTo(value)) / Scale;
        return -Math.Abs(value - Centre) / Scale - Math.Log(2 * Scale);
    }

    // Fisher's information near the corner, and further out the parabola that touches from above.
    public override PriorTerm Term(double value) =>
        TermOfDensity(value, Centre, 1 / (Scale * Math.Max(Math.Abs(value - Centre), Scale)));
}
