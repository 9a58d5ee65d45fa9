using MeGpr.Torch.Kernels;
using static TorchSharp.torch;

namespace MeGpr.Experiments;

/// <summary>Van der Pol under several kernels, or under the one that <c>--kernel</c> names and this file's own.</summary>
internal static class KernelComparison
{
    public static string Run(Settings settings) =>
        Variations.Compare(
            settings with
            {
                AskedTrials = Math.Max(2, settings.TrialsOr(20)),
            },
            "kernels",
            PaperSetups.VanDerPol(100),
            Kernels(settings).Select(kernel => new Method(kernel.Name, new() { Kernel = kernel }))
        );

    public static Kernel[] Kernels(Settings settings) =>
        settings.Kernel is { } chosen
            ? [chosen, new Gabor()]
            : [.. Kernel.Names.Select(Kernel.Named), Kernel.SquaredExponential.Warped(), new Gabor()];

    /// <summary>An oscillation whose phase and size drift.</summary>
    private sealed class Gabor() : Kernel(Hyperparameter.Duration("length"), Hyperparameter.Period("period"))
    {
        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
            exp(-0.5 * ((t - s) / h[0]).square()) * cos(2 * Math.PI * (t - s) / h[1]);
    }
}
