using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>Times, of shape (…, n).</summary>
/// <param name="Times">The times.</param>
/// <param name="Take">Picks their rows out of a table over all the times that a fit uses, if they are among those.</param>
internal sealed record Points(Tensor Times, Func<Tensor, Tensor>? Take = null)
{
    public long Count => Times.shape[^1];
}

/// <summary>A derivative of a latent process, times a coefficient that broadcasts with the times.</summary>
internal readonly record struct Term(int Latent, int Order, Tensor Coefficient);

/// <summary>A latent process: a kernel with values for its hyperparameters and an amplitude, each broadcasting with (…, n, m).</summary>
internal sealed record Process(Kernel Kernel, Tensor Amplitude, IReadOnlyList<Tensor> Hyperparameters)
{
    /// <summary>Derivatives of the kernel, without the amplitude, between each time of (…, n) and each of (…, m).</summary>
    public Tensor[][] Derivatives(int inFirst, int inSecond, Tensor t, Tensor s) =>
        Kernel.Derivatives(inFirst, inSecond, t.unsqueeze(-1), s.unsqueeze(-2), Hyperparameters);
}

/// <summary>Σ a·u⁽ᵐ⁾ over independent latent processes, at each of some times.</summary>
internal sealed record Functional(Points At, IReadOnlyList<Term> Terms)
{
    public Term[] TermsOf(int latent) => [.. Terms.Where(term => term.Latent == latent)];

    /// <summary>Σ aᵢ(t) bⱼ(s) ∂ⁱ⁺ʲk/∂tⁱ∂sʲ, of shape (…, n, m): the paper's equations 3.3 and 3.4.</summary>
    public Tensor Covariance(Functional other, IReadOnlyList<Process> processes)
    {
        var parts = new List<Tensor>();
        for (var latent = 0; latent < processes.Count; latent++)
        {
            if ((TermsOf(latent), other.TermsOf(latent)) is ({ Length: > 0 } mine, { Length: > 0 } theirs))
            {
                var process = processes[latent];
                var table = process.Derivatives(mine.Max(a => a.Order), theirs.Max(b => b.Order), At.Times, other.At.Times);
                parts.AddRange(
                    mine.Select(a =>
                        a.Coefficient.unsqueeze(-1)
                        * process.Amplitude.Squared()
                        * theirs.Select(b => table[a.Order][b.Order] * b.Coefficient.unsqueeze(-1).transpose(-1, -2)).Total()
                    )
                );
            }
        }

        return parts.Count > 0 ? parts.Total() : Float64.Zeros(At.Times.device, [.. At.Times.shape, other.At.Count]);
    }
}
