using MeGpr.Torch.Kernels;
using static TorchSharp.torch;

namespace MeGpr.Experiments;

/// <summary>Van der Pol under several kernels, or under the one that <c>--kernel</c> names and this file's own.</summary>
internal static class KernelComparison
{
    public static string Run(Settings settings)
    {
        Kernel[] builtIn = settings.Kernel is { } chosen
            ? [chosen]
            : [.. Kernel.Names.Select(Kernel.Named), Kernel.SquaredExponential.Warped()];
        return Variations.Compare(
            settings,
            "kernels",
            PaperSetups.VanDerPol(100),
            builtIn.Append(new Gabor()).Select(kernel => new Method(kernel.Name, new() { Kernel = kernel }))
        );
    }

    /// <summary>An oscillation whose phase and size drift.</summary>
    private sealed class Gabor() : Kernel(Hyperparameter.Duration("length"), Hyperparameter.Period("period"))
    {
        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
            exp(-0.5 * ((t - s) / h[0]).square()) * cos(2 * Math.PI * (t - s) / h[1]);
    }
}
