using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// One latent's sines and cosines at every site, for each padding in a batch. They do not depend on the kernel, so all the
/// batch's trials and steps share them. A trial uses only its own first few, so its answer does not depend on the others.
/// </summary>
internal sealed class SineTable
{
    private readonly int experiments;
    private readonly int distinct;
    private readonly Tensor choice;
    private readonly Tensor isChoice;

    // Sines and cosines, each (experiments, sites, paddings × size).
    private readonly Tensor[] waves;

    /// <param name="bases">Of each member: every experiment of the first trial, and so on.</param>
    /// <param name="times">(experiments, sites).</param>
    public SineTable(SineBasis[] bases, Tensor times)
    {
        var device = times.device;
        double[] paddings = [.. bases.Select(basis => basis.Padding).Distinct()];
        (experiments, distinct, Size) = ((int)times.shape[0], paddings.Length, bases.Max(basis => basis.Count));
        Padding = Float64.FromRows(bases.Select(basis => new[] { basis.Padding }), device);
        choice = Float64.Indices(
            [.. bases.Select(basis => (long)Array.IndexOf(paddings, basis.Padding))],
            device,
            bases.Length,
            1
        );
        isChoice = Float64.FromRows(
            bases.Select(basis => Array.ConvertAll(paddings, each => each == basis.Padding ? 1.0 : 0)),
            device
        );
        IsUsed = Float64.FromRows(
            bases.Select(basis => Enumerable.Range(0, Size).Select(j => j < basis.Count ? 1.0 : 0).ToArray()),
            device
        );
        var padding = Float64.From(paddings, device, distinct, 1);
        var phases = (times.view(experiments, -1, 1, 1).Plus(padding) * Spectrum.Frequencies(padding, Size)).flatten(2);
        waves = [phases.sin(), phases.cos()];
    }

    public int Size { get; }

    /// <summary>(batch, 1).</summary>
    public Tensor Padding { get; }

    /// <summary>(batch, size): 1 for a member's own sines, else 0.</summary>
    public Tensor IsUsed { get; }

    /// <summary>(batch, n, size): the sines for an even order, and the cosines for an odd one.</summary>
    public Tensor Waves(Points at, int order)
    {
        if (at.Sites is null)
        {
            var phases = at.Times.Plus(Padding).unsqueeze(2) * Spectrum.Frequencies(Padding, Size).unsqueeze(1);
            return order % 2 == 0 ? phases.sin() : phases.cos();
        }

        return waves[order % 2]
            .view(-1, Size)
            .index_select(0, choice.PlusIndices(at.Sites, distinct).flatten())
            .view(-1, at.Count, Size);
    }

    /// <summary>(batch, n, k): the same times k sets of weights. At all sites it is one product for the whole batch.</summary>
    public Tensor Apply(Points at, int order, Tensor weights)
    {
        if (at.Sites is null || at.Count != waves[0].shape[1])
        {
            return Waves(at, order).matmul(weights);
        }

        var (members, sets) = (weights.shape[0], weights.shape[2]);
        var spread = (weights.mT.unsqueeze(2) * isChoice.view(members, 1, distinct, 1)).reshape(
            -1,
            experiments,
            sets,
            distinct * Size
        );
        var values = spread.transpose(0, 1).flatten(1, 2).matmul(waves[order % 2].mT);
        return values.unflatten(1, -1, sets).transpose(0, 1).flatten(0, 1).mT;
    }
}

/// <summary>The <see cref="SineBasis"/> with each function scaled by its weight's sd, which is all that the kernel changes.</summary>
internal sealed class SineFeatures : Basis
{
    private readonly SineTable table;
    private readonly Tensor frequencies;
    private readonly Tensor sds;

    public SineFeatures(Process process, SineTable table, int pieces)
        : base(table.Size, pieces)
    {
        var unmasked = Spectrum.Variances(process, table.Padding, table.Size).sqrt() * process.Amplitude.flatten(1);
        (this.table, frequencies, sds) = (
            table,
            Spectrum.Frequencies(table.Padding, table.Size),
            unmasked.detach() * table.IsUsed
        );
        LogScales = unmasked.requires_grad ? unmasked.log() : null;
    }

    public override Tensor? LogScales { get; }

    /// <summary>Terms of one parity are a wave times a product of thin matrices, and autograd sees only the coefficients.</summary>
    protected override Combination CombineInPiece(Points at, Term[] terms)
    {
        Tensor? values = null;
        List<(Tensor Waves, Tensor Coefficients, Tensor Factors)> moving = [];
        foreach (var alike in terms.GroupBy(term => term.Order % 2))
        {
            Tensor waves = table.Waves(at, alike.Key),
                coefficients = stack(alike.Select(term => term.Coefficient.expand_as(at.Times)), 1),
                factors = stack(alike.Select(term => Factors(term.Order)), 1),
                part = coefficients.detach().mT.matmul(factors).mul_(waves);
            if (coefficients.requires_grad)
            {
                moving.Add((waves, coefficients, factors));
            }
            else
            {
                waves.Dispose();
            }

            values = values?.Absorb(part) ?? part;
        }

        // The waves are not needed again, so the product may overwrite them.
        return new(
            values!,
            moving.Count == 0
                ? null
                : other =>
                    moving
                        .Select(part => (part.Factors.matmul(part.Waves.mul_(other).mT) * part.Coefficients).sum([1, 2]))
                        .Total()
        );
    }

    protected override Tensor ApplyInPiece(Points at, int order, Tensor weights) =>
        table.Apply(at, order, weights * Factors(order).unsqueeze(2));

    /// <summary>(batch, size): what the wave is multiplied by in a derivative of this order.</summary>
    private Tensor Factors(int order) =>
        order == 0 ? sds
        : order % 2 == 1 ? Factors(order - 1) * frequencies
        : -Factors(order - 1) * frequencies;
}
