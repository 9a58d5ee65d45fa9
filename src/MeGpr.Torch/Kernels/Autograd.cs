using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>Derivatives of element-wise functions, themselves differentiable.</summary>
internal static class Autograd
{
    public static Tensor[][] Derivatives(Kernel kernel, int inFirst, int inSecond, Tensor t, Tensor s, IReadOnlyList<Tensor> h)
    {
        if (inFirst + inSecond == 0)
        {
            return
            [
                [SafeArithmetic.Retrying(() => kernel.Evaluate(t, s, h))],
            ];
        }

        using var recording = enable_grad();

        // With its own copy of t and s for each element, the gradient of the sum is the element-wise derivative.
        var full = broadcast_tensors([t, s, .. h]);
        Tensor first = Variable(full[0]),
            second = Variable(full[1]);
        var value = SafeArithmetic.Retrying(() => kernel.Evaluate(first, second, h));
        var table = Array.ConvertAll(Repeated(value, first, inFirst), row => Repeated(row, second, inSecond));

        // Constants must not carry the graph in t and s, which a caller's first backward pass would free.
        return full.Any(argument => argument.requires_grad)
            ? table
            : Array.ConvertAll(table, row => Array.ConvertAll(row, each => each.detach()));
    }

    /// <summary>A copy that autograd can differentiate in, and through which gradients still reach the original.</summary>
    public static Tensor Variable(Tensor values) => values.requires_grad ? values.clone() : values.clone().requires_grad_();

    /// <summary>The gradient of the sum. An error inside <c>autograd.grad</c> ends the process, hence the checks.</summary>
    public static Tensor Gradient(Tensor value, Tensor variable)
    {
        var gradient = value.requires_grad
            ? autograd.grad([value.sum()], [variable], retain_graph: true, create_graph: true, allow_unused: true)[0]
            : null;
        return gradient is null || gradient.IsInvalid ? zeros_like(variable) : gradient;
    }

    private static Tensor[] Repeated(Tensor value, Tensor variable, int times)
    {
        var derivatives = new Tensor[times + 1];
        derivatives[0] = value;
        for (var order = 1; order <= times; order++)
        {
            derivatives[order] = Gradient(derivatives[order - 1], variable);
        }

        return derivatives;
    }
}
