using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Tensors;

/// <summary>Asserts that no entry differs by more than a share of the largest expected one.</summary>
internal static class Close
{
    public static void Tensors(Tensor expected, Tensor actual, double share) =>
        Numbers(expected.ToDoubles(), actual.ToDoubles(), share);

    public static void Numbers(IEnumerable<double> expected, IEnumerable<double> actual, double share)
    {
        double[] all = [.. expected];
        var tolerance = share * all.Max(Math.Abs);
        Assert.Equal(all, actual, (a, b) => Math.Abs(a - b) <= tolerance);
    }
}
