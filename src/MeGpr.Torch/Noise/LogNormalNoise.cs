using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Noise;

/// <summary>log y = log m + σ ε.</summary>
internal sealed class LogNormalNoise : LeastSquaresFamily
{
    public static readonly LogNormalNoise Instance = new();

    /// <summary>Below this share of the measurement the logarithm goes on as a line, so that a path under zero has a slope to climb.</summary>
    private const double Floor = 1e-3;

    /// <summary>The same for autograd's small steps, which a steeper line would throw.</summary>
    private const double GentleFloor = 0.05;

    public override string Name => "lognormal";

    public override bool IsRelative => true;

    public override double Link(double value) => Math.Log(value);

    public override double Unit(double value) => value;

    public override (string, string)? Objection(double cell, double argument) =>
        cell > 0
            ? null
            : ("log-normal noise needs positive values", "Leave the cell empty, or use normal noise for this column.");

    public override double Residual(double measured, double fitted, out double slope)
    {
        var held = Math.Max(fitted, Floor * measured);
        slope = 1 / held;
        return Math.Log(held / measured) + (fitted - held) / held;
    }

    public override Expr Residual(Expr measured, Expr fitted)
    {
        var ratio = fitted / measured;
        return Expr.Apply(Op.Log, Expr.Apply(Op.Max, ratio, GentleFloor)) + Expr.Apply(Op.Min, ratio / GentleFloor - 1, 0);
    }

    public override double Draw(double fitted, double argument, RandomSource random) =>
        fitted * Math.Exp(argument * random.Next());
}
