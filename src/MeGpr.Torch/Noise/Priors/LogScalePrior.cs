using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

/// <summary>A prior on a parameter's logarithm.</summary>
/// <param name="OfLog">The distribution of the logarithm.</param>
internal sealed record LogScalePrior(Prior OfLog) : Prior
{
    /// <summary>Whether a fit seeks the mode of the parameter itself, and not that of its logarithm.</summary>
    public bool IsLinear { get; init; }

    public override (double Lower, double Upper) Support =>
        Ends ?? (Math.Exp(OfLog.Support.Lower), Math.Exp(OfLog.Support.Upper));

    public override string? Fault => OfLog.Fault;

    /// <summary>A factor of 50 either way.</summary>
    public override bool IsVague => OfLog.At(1) - OfLog.At(0) > 2;

    public override bool IsFlat => OfLog.IsFlat && !IsLinear;

    /// <summary>Flat in the logarithm, with ends that rounding has not moved.</summary>
    public static LogScalePrior Uniform(double low, double high) =>
        new(new UniformPrior(Math.Log(low), Math.Log(high))) { Ends = (low, high) };

    private (double, double)? Ends { get; init; }

    public override double At(double sds) => Math.Exp(OfLog.At(sds));

    public override double Quantile(double probability) => Math.Exp(OfLog.Quantile(probability));

    public override double Cdf(double value) => OfLog.Cdf(Math.Log(value));

    public override double LogDensity(double value, out double slope)
    {
        var density = OfLog.LogDensity(Math.Log(value), out slope);
        slope = (slope - 1) / value;
        return value > 0 ? density - Math.Log(value) : double.NegativeInfinity;
    }

    public override PriorTerm Term(double value)
    {
        var (term, jacobian) = (OfLog.Term(Math.Log(value)), IsLinear ? 1 : 0);
        return new(
            term.Deviance + TimesLog(2 * jacobian, value),
            (term.Gradient + jacobian) / value,
            term.Curvature / (value * value)
        );
    }

    public override Expr? Residual(Expr value) => IsLinear ? null : OfLog.Residual(Expr.Apply(Op.Log, value));
}
