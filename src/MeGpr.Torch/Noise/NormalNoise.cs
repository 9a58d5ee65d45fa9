using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Noise;

/// <summary>y = m + σ ε.</summary>
internal sealed class NormalNoise : LeastSquaresFamily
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

    public override double Draw(double fitted, double argument, RandomSource random) => fitted + argument * random.Next();
}
