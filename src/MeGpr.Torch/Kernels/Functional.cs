using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>Times, of shape (…, n).</summary>
internal sealed class Points(Tensor times)
{
    public Tensor Times => times;

    public long Count => times.shape[^1];

    /// <summary>Picks their rows out of a table (batch, sites, k) over all the times that a fit uses, if they are among those.</summary>
    public Func<Tensor, Tensor>? Take { get; init; }

    /// <summary>Their rows in a table that a batch shares, likewise.</summary>
    public Tensor? Sites { get; init; }

    /// <summary>(…, n, pieces): 1 for the piece of a broken path in which each lies. Pieces are independent processes.</summary>
    public Tensor? Pieces { get; init; }
}

/// <summary>A derivative of a latent process, times a coefficient that broadcasts with the times.</summary>
internal readonly record struct Term(int Latent, int Order, Tensor Coefficient)
{
    /// <summary>Where it is taken, if not at its functional's own times: across a jump.</summary>
    public Points? At { get; init; }
}

/// <summary>A latent process: a kernel with values for its hyperparameters and an amplitude, each broadcasting with (…, n, m).</summary>
internal sealed record Process(Kernel Kernel, Tensor Amplitude, IReadOnlyList<Tensor> Hyperparameters)
{
    /// <summary>Derivatives of the kernel, without the amplitude, between each time of (…, n) and each of (…, m).</summary>
    public Tensor[][] Derivatives(int inFirst, int inSecond, Tensor t, Tensor s) =>
        Kernel.Derivatives(inFirst, inSecond, t.unsqueeze(-1), s.unsqueeze(-2), Hyperparameters);

    /// <summary>The kernel's own expression, likewise.</summary>
    public Tensor Values(Tensor t, Tensor s) => Derivatives(0, 0, t, s)[0][0];
}

/// <summary>Σ a·u⁽ᵐ⁾ over independent latent processes, at each of some times.</summary>
internal sealed record Functional(Points At, IReadOnlyList<Term> Terms)
{
    /// <summary>The terms, gathered by process and place.</summary>
    public IEnumerable<(int Latent, Points At, Term[] Terms)> Parts =>
        Terms.GroupBy(term => (term.Latent, At: term.At ?? At), (key, terms) => (key.Latent, key.At, terms.ToArray()));

    /// <summary>Σ aᵢ(t) bⱼ(s) ∂ⁱ⁺ʲk/∂tⁱ∂sʲ, of shape (…, n, m): the paper's equations 3.3 and 3.4.</summary>
    public Tensor Covariance(Functional other, IReadOnlyList<Process> processes)
    {
        var parts = new List<Tensor>();
        foreach (var (latent, here, mine) in Parts)
        {
            foreach (var (_, there, theirs) in other.Parts.Where(part => part.Latent == latent))
            {
                var process = processes[latent];
                var table = process.Derivatives(mine.Max(a => a.Order), theirs.Max(b => b.Order), here.Times, there.Times);
                var sum = mine.Select(a =>
                        a.Coefficient.unsqueeze(-1)
                        * process.Amplitude.Squared()
                        * theirs.Select(b => table[a.Order][b.Order] * b.Coefficient.unsqueeze(-1).transpose(-1, -2)).Total()
                    )
                    .Total();
                parts.Add(here.Pieces is null ? sum : sum * here.Pieces.matmul(there.Pieces!.mT));
            }
        }

        return parts.Count > 0 ? parts.Total() : Float64.Zeros(At.Times.device, [.. At.Times.shape, other.At.Count]);
    }
}
