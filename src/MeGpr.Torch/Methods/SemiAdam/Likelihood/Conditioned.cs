using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Linearised rows, each divided by its noise sd so that their noise has unit variance.</summary>
/// <param name="Blocks">The functionals that are observed.</param>
/// <param name="Targets">(batch, rows): the values observed, less the offsets.</param>
/// <param name="Constants">(batch, rows): log(σ√2π), or 0 for a row that only pads.</param>
/// <param name="Leading">The rows, at the front, that the likelihood is conditioned on: the constraints, known values and jumps, or none.</param>
internal sealed record Rows(IReadOnlyList<Functional> Blocks, Tensor Targets, Tensor Constants, long Leading)
{
    public long Count => Targets.shape[1];

    /// <summary>Each block with its first row.</summary>
    public IEnumerable<(Functional Block, long First)> Placed() =>
        Blocks.Select((block, index) => (block, Blocks.Take(index).Sum(before => before.At.Count)));
}

/// <summary>The latent processes, in one of two forms that give the same answers.</summary>
internal abstract class ProcessPrior(IReadOnlyList<Process> processes)
{
    public IReadOnlyList<Process> Processes => processes;

    public abstract Conditioned Condition(Rows rows);
}

/// <summary>The processes given some rows, whose covariance is K. Only <see cref="Loss"/> is differentiable.</summary>
internal abstract class Conditioned(Rows rows)
{
    public Rows Rows => rows;

    private Tensor Constants => rows.Constants.narrow(1, rows.Leading, rows.Count - rows.Leading);

    /// <summary>(batch): −log p(Y, v = 0), the paper's equation 4.7, or −log p(Y | v = 0). NaN for a member without a factor.</summary>
    public Tensor Value() => Misfit().Plus(BeyondLeading(HalfLogDeterminant));

    /// <summary>The same with a gradient: that of a surrogate, linear in K, which spares autograd the way back through the factorisation.</summary>
    /// <param name="holdsVolume">Whether to leave out ½ log |K|, but for its slope in the noise sds, which counts the path's freedom.</param>
    public Tensor Loss(bool holdsVolume = false)
    {
        var surrogate = holdsVolume
            ? Surrogate(withVolume: false) - (Leverages() * Constants).sum(1)
            : Surrogate(withVolume: true);
        return (surrogate - surrogate.detach()).Plus(holdsVolume ? Misfit().Plus(HalfLogDeterminant(rows.Count), 0) : Value());
    }

    /// <summary>(batch, k, k): the objective's Gauss–Newton curvature, from the rows' slopes (batch, rows, k).</summary>
    public Tensor Information(Tensor slopes) => BeyondLeading(count => Quadratic(slopes.narrow(1, 0, count)));

    /// <summary>The posterior mean (batch, n, k) of any functional, for the rows' targets or k other sets (batch, rows, k).</summary>
    public abstract Func<Functional, Tensor> Mean(Tensor? targets = null);

    /// <summary>The posterior covariance of all the functionals' values, one after another.</summary>
    public abstract Tensor Covariance(IReadOnlyList<Functional> functionals);

    /// <summary>(batch, n, k, k): the same at each time alone, for k functionals at the same n times.</summary>
    public virtual Tensor CovarianceAtEachTime(IReadOnlyList<Functional> functionals) =>
        Covariance(functionals)
            .unflatten(2, functionals.Count, -1)
            .unflatten(1, functionals.Count, -1)
            .diagonal(0, 2, 4)
            .permute(0, 3, 1, 2);

    /// <summary>rᵀK⁻¹r over so many rows from the first, as a constant.</summary>
    protected abstract Tensor Squares(long count);

    /// <summary>½ log |K|, likewise.</summary>
    protected abstract Tensor HalfLogDeterminant(long count);

    /// <summary>What has the gradient of ½ rᵀK⁻¹r, and perhaps of ½ log |K|, less the same for the leading rows.</summary>
    protected abstract Tensor Surrogate(bool withVolume);

    /// <summary>(batch, rows after the leading): 1 − (K⁻¹)ᵢᵢ, the share of each target in its own fitted value.</summary>
    protected abstract Tensor Leverages();

    /// <summary>XᵀK⁻¹X, where X covers all rows or the leading ones.</summary>
    protected abstract Tensor Quadratic(Tensor columns);

    protected static Tensor Dot(Tensor a, Tensor b) => (a * b).sum([1, 2]);

    private Tensor Misfit() => Constants.sum(1).Plus(BeyondLeading(Squares), 0.5);

    private Tensor BeyondLeading(Func<long, Tensor> overRows) =>
        rows.Leading > 0 ? overRows(rows.Count) - overRows(rows.Leading) : overRows(rows.Count);
}
