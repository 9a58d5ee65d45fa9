using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>
/// (Lu)(t) = Σₘ aₘ(t, Θ) u⁽ᵐ⁾(t) + ν(t, Θ), acting on a Gaussian process u of mean zero (the paper's section 3.1).
/// Each function takes times of shape (…, n) and the parameters, and returns a tensor that broadcasts with the times.
/// Results are differentiable in the parameters and the hyperparameters.
/// </summary>
/// <param name="coefficients">a₀, a₁ and so on; null stands for zero.</param>
public sealed class LinearOperator(params Func<Tensor, Tensor, Tensor>?[] coefficients)
{
    private readonly Func<Tensor, Tensor, Tensor>?[] coefficients = [.. coefficients];

    /// <summary>ν, or null for zero.</summary>
    public Func<Tensor, Tensor, Tensor>? Offset { get; init; }

    /// <summary>The operator that takes one derivative of the given order; order 0 is the identity.</summary>
    public static LinearOperator Derivative(int order)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(order);
        return new([.. new Func<Tensor, Tensor, Tensor>?[order], (t, _) => ones_like(t)]);
    }

    /// <summary>The mean of Lu at the times, which is the offset.</summary>
    public Tensor Mean(Tensor t, Tensor parameters)
    {
        using var scope = NewDisposeScope();
        return (Offset is null ? zeros_like(t) : Broadcast(Offset, t, parameters)).MoveToOuterDisposeScope();
    }

    /// <summary>The covariance of this operator's result at t with another's at s, of shape (…, n, m).</summary>
    /// <param name="other">The second operator.</param>
    /// <param name="kernel">The kernel of u.</param>
    /// <param name="t">Times of shape (…, n).</param>
    /// <param name="s">Times of shape (…, m).</param>
    /// <param name="parameters">Θ, passed to the coefficients as it is.</param>
    /// <param name="h">The kernel's hyperparameters, each broadcasting with the result.</param>
    /// <exception cref="InputException">The kernel is too rough for one of the operators.</exception>
    public Tensor Covariance(LinearOperator other, Kernel kernel, Tensor t, Tensor s, Tensor parameters, IReadOnlyList<Tensor> h)
    {
        using var scope = NewDisposeScope();
        KernelCheck.Require(kernel, Math.Max(0, Math.Max(Order, other.Order)), t.device);
        return At(t, parameters)
            .Covariance(other.At(s, parameters), [new(kernel, Float64.Full(1, t.device), h)])
            .MoveToOuterDisposeScope();
    }

    private int Order => Array.FindLastIndex(coefficients, coefficient => coefficient is not null);

    private static Tensor Broadcast(Func<Tensor, Tensor, Tensor> function, Tensor t, Tensor parameters) =>
        SafeArithmetic.Retrying(() => function(t, parameters)) * ones_like(t);

    private Functional At(Tensor t, Tensor parameters) =>
        new(
            new(t),
            [
                .. coefficients
                    .Index()
                    .Where(a => a.Item is not null)
                    .Select(a => new Term(0, a.Index, Broadcast(a.Item!, t, parameters))),
            ]
        );
}
