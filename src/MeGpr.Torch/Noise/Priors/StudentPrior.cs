using MathNet.Numerics.Distributions;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

/// <summary>With one degree of freedom it is Cauchy's.</summary>
internal sealed record StudentPrior(double Freedom, double Centre, double Scale) : Prior
{
    public override string? Fault => Scale > 0 && Freedom > 0 ? null : "a scale or degrees of freedom that are not positive";

    public override double Quantile(double probability) => InvertCdf(probability, u => Centre + Scale * Math.Sinh(u));

    public override double Cdf(double value) => StudentT.CDF(Centre, Scale, Freedom, value);

    public override double LogDensity(double value, out double slope)
    {
        slope = (Centre - value) * Weight(value);
        return StudentT.PDFLn(Centre, Scale, Freedom, value);
    }

    public override PriorTerm Term(double value) => TermOfDensity(value, Centre, Weight(value));

    private double Weight(double value) => (Freedom + 1) / (Freedom * Scale * Scale + Math.Pow(value - Centre, 2));
}
