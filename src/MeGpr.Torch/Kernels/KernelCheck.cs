using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>Finds out by trial whether a kernel can carry an equation, so that its author has nothing to declare.</summary>
internal static class KernelCheck
{
    /// <summary>Refuses a kernel that is not a float64 covariance with the given number of derivatives.</summary>
    public static void Require(Kernel kernel, int order, Device device)
    {
        using var scope = NewDisposeScope();
        const double Time = 0.37,
            Gap = 1e-7;
        Tensor t = Float64.Full(Time, device, 3),
            s = Float64.From([Time, Time - Gap, Time + Gap], device);
        Tensor[] h = [.. kernel.Hyperparameters.Select(each => Float64.Full(each.IsTime ? 0.3 : each.Start!.Value, device, 1))];
        RequireDifferentiable(kernel, t, s, h);

        // A process has a j-th derivative when ∂²ʲk/∂tʲ∂sʲ is positive and continuous on the diagonal, with no kink below it.
        var table = kernel.Derivatives(order, order, t, s, h);
        var values = Float64.ReadTogether(1, [.. table.SelectMany(row => row)])[0].Chunk(order + 1).ToArray();
        if (!(values[0][0][0] > 0))
        {
            throw NoCovariance(kernel);
        }

        for (var j = 1; j <= order; j++)
        {
            double[] variance = values[j][j],
                slope = values[j][j - 1];
            var size = Math.Sqrt(variance[0] * values[j - 1][j - 1][0]);
            if (!(Math.Abs(variance[1] / variance[0] - 1) < 1e-3 && Math.Abs(slope[1] - slope[2]) < 1e-3 * size))
            {
                throw new InputException(
                    $"The kernel {kernel.Name} is too rough: its paths have {j - 1} derivative{(j == 2 ? "" : "s")}, and this needs {order}.",
                    $"Use {(order <= 4 ? $"matern{2 * Math.Max(order, 2) + 1}2 or " : "")}se. In a kernel of your own, write Distance(t, s), not abs."
                );
            }
        }
    }

    private static InputException NoCovariance(Kernel kernel) =>
        new(
            $"The kernel {kernel.Name} is not a differentiable float64 covariance with one value for each pair of times.",
            "Write Evaluate as an element-wise expression in t, s and h that is positive where t = s."
        );

    private static void RequireDifferentiable(Kernel kernel, Tensor t, Tensor s, Tensor[] h)
    {
        using var recording = enable_grad();
        var value = SafeArithmetic.Retrying(() => kernel.Evaluate(Autograd.Variable(t), Autograd.Variable(s), h));
        if (value.dtype != ScalarType.Float64 || !value.shape.SequenceEqual(t.shape) || !value.requires_grad)
        {
            throw NoCovariance(kernel);
        }

        // backward() throws on a graph that it cannot differentiate, where autograd.grad would end the process.
        value.sum().backward();
    }
}
