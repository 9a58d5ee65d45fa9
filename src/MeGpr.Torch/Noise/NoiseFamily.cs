using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Noise;

/// <summary>How measurements scatter about the model's value. Every method, check and simulation asks this, and names no family.</summary>
internal abstract class NoiseFamily
{
    /// <summary>The families that a <c>noise</c> line may name. The first is that of a column with no such line.</summary>
    public static IReadOnlyList<NoiseFamily> All { get; } = [NormalNoise.Instance, LogNormalNoise.Instance];

    public static NoiseFamily Default => All[0];

    /// <summary>As a model spells it.</summary>
    public abstract string Name { get; }

    /// <summary>Whether errors are in proportion to the value, so that every decade of it matters alike.</summary>
    public virtual bool IsRelative => false;

    /// <summary>The family of exp(y) when y has this one, if there is such.</summary>
    public virtual NoiseFamily? OfExponential => null;

    /// <summary>A value on the scale on which errors add to it.</summary>
    public virtual double Link(double value) => value;

    /// <summary>The size of an error of one sd at a value, when the sd is 1.</summary>
    public virtual double Unit(double value) => 1;

    /// <summary>Why a number cannot have been measured and what to do, or null if it can.</summary>
    public virtual (string Cause, string Remedy)? Objection(double measured) => null;

    /// <summary>Fitted less measured, for an sd of 1, with its slope in the fitted value. Finite wherever a search may stray.</summary>
    public abstract double Residual(double measured, double fitted, out double slope);

    /// <summary>The same as an expression, for autograd.</summary>
    public abstract Expr Residual(Expr measured, Expr fitted);

    /// <summary>Of the value as it was given, constants included, so that fits under different families can be compared.</summary>
    public virtual double LogDensity(double measured, double fitted, double sd) =>
        -Math.Pow((Link(measured) - Link(fitted)) / sd, 2) / 2 - Math.Log(Math.Sqrt(2 * Math.PI) * sd * Unit(measured));

    public abstract double Draw(double fitted, double sd, RandomSource random);

    /// <summary>What to tell a user whose residuals change in size with the value.</summary>
    public abstract string UnevenAdvice(string columns, string first);
}
