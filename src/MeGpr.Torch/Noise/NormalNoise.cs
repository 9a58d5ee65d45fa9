using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Noise;

/// <summary>y = m + σ ε.</summary>
internal sealed class NormalNoise : NoiseFamily
{
    public static readonly NormalNoise Instance = new();

    public override string Name => "normal";

    public override NoiseFamily OfExponential => LogNormalNoise.Instance;

    public override double Residual(double measured, double fitted, out double slope)
    {
        slope = 1;
        return fitted - measured;
    }

    public override Expr Residual(Expr measured, Expr fitted) => fitted - measured;

    public override double Draw(double fitted, double sd, RandomSource random) => fitted + sd * random.Next();

    public override string UnevenAdvice(string columns, string first) =>
        $"The residuals of {columns} are far larger at large values, so the intervals may be too narrow. Try `noise {first} ~ lognormal`, or give each value's sd in a column such as {first}_sd.";
}
