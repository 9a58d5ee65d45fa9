using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Noise;

/// <summary>A normal prior on a parameter or, when <paramref name="OnLog"/>, on its logarithm.</summary>
internal sealed record Prior(bool OnLog, double Mean, double Sd)
{
    /// <summary>Whether it leaves the parameter's size open: its sign, or a factor of 50 either way.</summary>
    public bool IsVague => Sd > (OnLog ? 2 : Math.Abs(Mean));

    /// <summary>The value that lies a number of sds above the median.</summary>
    public double At(double sds) => OnLog ? Math.Exp(Mean + sds * Sd) : Mean + sds * Sd;

    /// <summary>Its square is −2 log density, but for a constant.</summary>
    public double Residual(double value, out double slope)
    {
        slope = 1 / (OnLog ? Sd * value : Sd);
        return ((OnLog ? Math.Log(value) : value) - Mean) / Sd;
    }

    public Expr Residual(Expr value) => ((OnLog ? Expr.Apply(Op.Log, value) : value) - Mean) / Sd;
}
