using MathNet.Numerics.Distributions;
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

    /// <summary>Of the parameter itself, constants included. Bounds truncate it.</summary>
    public double LogDensity(double value, double lower, double upper)
    {
        var (from, to) = (Residual(lower, out _), Residual(upper, out _));
        var mass = from > 0 ? Normal.CDF(0, 1, -from) - Normal.CDF(0, 1, -to) : Normal.CDF(0, 1, to) - Normal.CDF(0, 1, from);
        return value < lower || value > upper
            ? double.NegativeInfinity
            : Normal.PDFLn(0, 1, Residual(value, out var slope)) + Math.Log(slope / mass);
    }

    public Expr Residual(Expr value) => ((OnLog ? Expr.Apply(Op.Log, value) : value) - Mean) / Sd;
}
