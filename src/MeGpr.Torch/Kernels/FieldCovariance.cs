using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>A quantity of a random field with a d-dimensional input.</summary>
public enum FieldQuantity
{
    /// <summary>u: one component.</summary>
    Value,

    /// <summary>∂u/∂xᵢ: d components.</summary>
    Gradient,

    /// <summary>∂²u/∂xᵢ∂xⱼ: d² components, row by row.</summary>
    Hessian,
}

/// <summary>The covariance blocks of the paper's appendix, by autograd.</summary>
public static class FieldCovariance
{
    /// <summary>
    /// The covariance of two quantities, of shape (…, a·n, b·m) where they have a and b components. It is an a × b grid
    /// of n × m matrices, one for each pair of components.
    /// </summary>
    /// <param name="kernel">Takes two tensors of shape (…, n, m, d) and gives the covariances, (…, n, m).</param>
    /// <param name="first">The quantity at <paramref name="x"/>.</param>
    /// <param name="x">Points, (…, n, d).</param>
    /// <param name="second">The quantity at <paramref name="y"/>.</param>
    /// <param name="y">Points, (…, m, d).</param>
    public static Tensor Block(Func<Tensor, Tensor, Tensor> kernel, FieldQuantity first, Tensor x, FieldQuantity second, Tensor y)
    {
        using var scope = NewDisposeScope();
        using var recording = enable_grad();
        var pairs = broadcast_tensors(x.unsqueeze(-2), y.unsqueeze(-3));
        Tensor left = Autograd.Variable(pairs[0]),
            right = Autograd.Variable(pairs[1]);
        var value = SafeArithmetic.Retrying(() => kernel(left, right));
        if (!value.shape.SequenceEqual(left.shape.SkipLast(1)))
        {
            throw new InputException(
                "The kernel did not give one value for each pair of points.",
                "Reduce over the last dimension only."
            );
        }

        return cat([.. Components(value, left, first).Select(row => cat(Components(row, right, second), -1))], -2)
            .MoveToOuterDisposeScope();
    }

    private static Tensor[] Components(Tensor value, Tensor point, FieldQuantity quantity) =>
        quantity == FieldQuantity.Value
            ? [value]
            : [.. Components(value, point, quantity - 1).SelectMany(lower => Autograd.Gradient(lower, point).unbind(-1))];
}
