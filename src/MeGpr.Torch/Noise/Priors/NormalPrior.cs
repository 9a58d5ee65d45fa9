using MathNet.Numerics.Distributions;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

internal sealed record NormalPrior(double Mean, double Sd) : Prior
{
    public override string? Fault => Sd > 0 ? null : "an sd that is not positive";

    public override bool IsVague => Sd > Math.Abs(Mean);

    public override double At(double sds) => Mean + sds * Sd;

    public override double Quantile(double probability) => Normal.InvCDF(Mean, Sd, probability);

    public override double Cdf(double value) => Normal.CDF(Mean, Sd, value);

    public override double LogDensity(double value, out double slope)
    {
        slope = (Mean - value) / (Sd * Sd);
        return Normal.PDFLn(Mean, Sd, value);
    }

    public override PriorTerm Term(double value) =>
        new(Math.Pow((value - Mean) / Sd, 2), (value - Mean) / (Sd * Sd), 1 / (Sd * Sd));

    public override Expr Residual(Expr value) => (value - Mean) / Sd;
}
