using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>Two kernels, with the first's hyperparameters, then the second's, then any of the pair's own.</summary>
internal abstract class PairKernel(Kernel first, Kernel second, string sign, params Hyperparameter[] own)
    : Kernel([.. Labelled(first, "1"), .. Labelled(second, "2"), .. own])
{
    public override string Name => $"({first.Name} {sign} {second.Name})";

    protected (Tensor First, Tensor Second) Parts(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
        (
            first.Evaluate(t, s, [.. h.Take(first.Hyperparameters.Count)]),
            second.Evaluate(t, s, [.. h.Skip(first.Hyperparameters.Count).Take(second.Hyperparameters.Count)])
        );

    private static IEnumerable<Hyperparameter> Labelled(Kernel kernel, string label) =>
        kernel.Hyperparameters.Select(hyperparameter => hyperparameter with { Name = $"{label}.{hyperparameter.Name}" });
}

internal sealed class SumKernel(Kernel first, Kernel second) : PairKernel(first, second, "+", Hyperparameter.Positive("weight"))
{
    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h)
    {
        var (a, b) = Parts(t, s, h);
        return a.Plus(b * h[^1]);
    }
}

internal sealed class ProductKernel(Kernel first, Kernel second) : PairKernel(first, second, "*")
{
    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h)
    {
        var (a, b) = Parts(t, s, h);
        return a * b;
    }
}

/// <summary>The bend starts away from zero, where the warp is the limit 0/0.</summary>
internal sealed class WarpedKernel(Kernel inner) : Kernel([.. inner.Hyperparameters, Hyperparameter.Real("bend", -0.5)])
{
    public override string Name => $"warped {inner.Name}";

    public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
        inner.Evaluate(Warp(t, h[^1]), Warp(s, h[^1]), [.. h.SkipLast(1)]);

    private static Tensor Warp(Tensor time, Tensor bend) => (bend * time).expm1() / bend.expm1();
}
