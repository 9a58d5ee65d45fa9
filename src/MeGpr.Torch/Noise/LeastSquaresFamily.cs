using MathNet.Numerics;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Noise;

/// <summary>A family that is normal on its link scale. With one sd for all its values, fitting it is least squares.</summary>
internal abstract class LeastSquaresFamily : NoiseFamily
{
    public override string ArgumentName => "sd";

    /// <summary>Fitted less measured, for an sd of 1, with its slope in the fitted value. Finite wherever a search may stray.</summary>
    public abstract double Residual(double measured, double fitted, out double slope);

    /// <summary>The same as an expression, for autograd.</summary>
    public abstract Expr Residual(Expr measured, Expr fitted);

    public override double LogDensity(double measured, double fitted, double argument) =>
        -Math.Pow((Link(measured) - Link(fitted)) / argument, 2) / 2
        - Math.Log(Math.Sqrt(2 * Math.PI) * argument * Unit(measured));

    // What lies outside the link's domain lies below all that is in it.
    public override double Tail(double value, double fitted, double argument, bool upper) =>
        double.IsFinite(fitted) && !double.IsFinite(Link(fitted)) ? (upper ? 0 : 1)
        : double.IsFinite(value) && !double.IsFinite(Link(value)) ? (upper ? 1 : 0)
        : SpecialFunctions.Erfc((upper ? 1 : -1) * (Link(value) - Link(fitted)) / (Math.Sqrt(2) * argument)) / 2;

    public override Score Score(double measured, double fitted, double argument)
    {
        var z = Residual(measured, fitted, out var slope) / argument;
        slope /= argument;
        return new(z * z, 2 * Math.Log(argument), z * slope, slope * slope, (1 - z * z) / argument, 2 / (argument * argument));
    }
}
