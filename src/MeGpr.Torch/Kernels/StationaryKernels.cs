using MathNet.Numerics;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>A function of t − s alone, with closed-form derivatives for speed.</summary>
internal abstract class ClosedFormKernel() : Kernel(Hyperparameter.Duration("length"))
{
    internal override Tensor[][] Derivatives(int inFirst, int inSecond, Tensor t, Tensor s, IReadOnlyList<Tensor> h)
    {
        var inLag = LagDerivatives(t - s, h[0], inFirst + inSecond);
        var negated = new Tensor?[inLag.Length];
        return
        [
            .. Enumerable
                .Range(0, inFirst + 1)
                .Select(i =>
                    Enumerable
                        .Range(0, inSecond + 1)
                        .Select(j => j % 2 == 0 ? inLag[i + j] : negated[i + j] ??= -inLag[i + j])
                        .ToArray()
                ),
        ];
    }

    protected abstract Tensor[] LagDerivatives(Tensor lag, Tensor length, int highest);
}

internal sealed class SquaredExponentialKernel : ClosedFormKernel
{
    // Beyond this the kernel is far under rounding error, and subnormal numbers would slow the processor.
    private const double SmallestExponent = -120;

    public override string Name => "se";

    /// <summary>S = √(2π) ℓ exp(−ω²ℓ²/2).</summary>
    internal override Expr LogSpectrum =>
        Expr.Apply(Op.Log, Math.Sqrt(2 * Math.PI) * Expr.Parameter(0))
        - Expr.Apply(Op.Power, Expr.Time * Expr.Parameter(0), 2) / 2;

    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) => ((t - s) / h[0]).Squared().Times(-0.5).exp();

    /// <summary>Hermite's recurrence: k⁽ⁿ⁺¹⁾ = −(r k⁽ⁿ⁾ + n k⁽ⁿ⁻¹⁾)/ℓ².</summary>
    protected override Tensor[] LagDerivatives(Tensor lag, Tensor length, int highest)
    {
        var curvature = -length.Squared().reciprocal();
        var derivatives = new Tensor[highest + 1];
        derivatives[0] = (lag.Squared() * curvature.Times(0.5)).AtLeast(SmallestExponent).exp();
        for (var n = 0; n < highest; n++)
        {
            var product = lag * derivatives[n];
            derivatives[n + 1] = (n == 0 ? product : product.Plus(derivatives[n - 1], n)) * curvature;
        }

        return derivatives;
    }
}

/// <summary>P(z)·exp(−z) with z = √(2ν)·|t − s|/ℓ, where ν = smoothness + ½ and P is a polynomial.</summary>
internal sealed class MaternKernel(int smoothness) : ClosedFormKernel
{
    private readonly double[] polynomial = Coefficients(smoothness);

    public override string Name => $"matern{2 * smoothness + 1}2";

    /// <summary>S = 2√π Γ(ν + ½)/Γ(ν) · s(1 + ω²s²)^−(ν + ½), with s = ℓ/√(2ν).</summary>
    internal override Expr LogSpectrum
    {
        get
        {
            var scale = Expr.Parameter(0) / Math.Sqrt(2 * smoothness + 1);
            var constant =
                2 * Math.Sqrt(Math.PI) * SpecialFunctions.Gamma(smoothness + 1) / SpecialFunctions.Gamma(smoothness + 0.5);
            return Expr.Apply(Op.Log, constant * scale)
                - (smoothness + 1) * Expr.Apply(Op.Log, 1 + Expr.Apply(Op.Power, Expr.Time * scale, 2));
        }
    }

    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h)
    {
        var z = Distance(t, s) * Rate(h[0]);
        return Horner(polynomial, z) * (-z).exp();
    }

    /// <summary>Each derivative in z takes P to P′ − P.</summary>
    protected override Tensor[] LagDerivatives(Tensor lag, Tensor length, int highest)
    {
        var slope = Side(lag) * Rate(length);
        var z = lag * slope;
        var (current, factor) = (polynomial, (-z).exp());
        var derivatives = new Tensor[highest + 1];
        derivatives[0] = Horner(current, z) * factor;
        for (var n = 1; n <= highest; n++)
        {
            var before = current;
            current = [.. before.Select((c, power) => (power < smoothness ? (power + 1) * before[power + 1] : 0) - c)];
            factor *= slope;
            derivatives[n] = Horner(current, z) * factor;
        }

        return derivatives;
    }

    private static double[] Coefficients(int degree)
    {
        var coefficients = new double[degree + 1];
        coefficients[0] = 1;
        for (var k = 1; k <= degree; k++)
        {
            coefficients[k] = coefficients[k - 1] * 2 * (degree - k + 1) / (k * (2 * degree - k + 1));
        }

        return coefficients;
    }

    private static Tensor Horner(double[] coefficients, Tensor z)
    {
        var value = z.Times(coefficients[^1]).Plus(coefficients[^2]);
        for (var power = coefficients.Length - 3; power >= 0; power--)
        {
            value = (value * z).Plus(coefficients[power]);
        }

        return value;
    }

    private Tensor Rate(Tensor length) => length.reciprocal().Times(Math.Sqrt(2 * smoothness + 1));
}

internal sealed class RationalQuadraticKernel() : Kernel(Hyperparameter.Duration("length"), Hyperparameter.Positive("alpha", 4))
{
    public override string Name => "rq";

    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
        (-h[1] * ((t - s).Squared() / (h[0].Squared() * h[1]).Times(2)).log1p()).exp();
}

internal sealed class PeriodicKernel() : Kernel(Hyperparameter.Period("period"), Hyperparameter.Positive("width"))
{
    public override string Name => "periodic";

    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
        (((t - s) * h[0].reciprocal().Times(2 * Math.PI)).cos().Plus(-1) / h[1].Squared()).exp();
}
