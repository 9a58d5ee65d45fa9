using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Linearised rows, each divided by its noise sd so that their noise has unit variance.</summary>
/// <param name="Blocks">The functionals that are observed.</param>
/// <param name="Targets">(batch, rows): the values observed, less the offsets.</param>
/// <param name="LogSds">(batch, rows): the logarithms of the sds.</param>
/// <param name="Leading">The number of rows, at the front, that hold the constraints and known values.</param>
internal sealed record Rows(IReadOnlyList<Functional> Blocks, Tensor Targets, Tensor LogSds, long Leading)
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

    /// <summary>
    /// (batch): −log p(Y, v = 0), the paper's equation 4.7, or −log p(Y | v = 0). NaN for a member without a factor.
    /// Its gradient is that of a surrogate, linear in K, which spares autograd the way back through the factorisation.
    /// </summary>
    public Tensor Loss(Objective objective)
    {
        var given = Given(objective);
        var (value, surrogate) = LossParts(given);
        return (surrogate - surrogate.detach())
            .Plus(value)
            .Plus(rows.LogSds.narrow(1, given, rows.Count - given).sum(1))
            .Plus(0.5 * (rows.Count - given) * Math.Log(2 * Math.PI));
    }

    /// <summary>(batch, k, k): the objective's Gauss–Newton curvature, from the rows' slopes (batch, rows, k).</summary>
    public Tensor Information(Tensor slopes, Objective objective) =>
        Given(objective) is > 0 and var given ? Quadratic(slopes) - Quadratic(slopes.narrow(1, 0, given)) : Quadratic(slopes);

    /// <summary>The posterior mean (batch, n, k) of any functional, for k sets of targets (batch, rows, k).</summary>
    public abstract Func<Functional, Tensor> Mean(Tensor targets);

    /// <summary>The posterior covariance of all the functionals' values, one after another.</summary>
    public abstract Tensor Covariance(IReadOnlyList<Functional> functionals);

    /// <summary>½ rᵀK⁻¹r + ½ log |K|, less the same for the given leading rows, and a surrogate with its gradient.</summary>
    protected abstract (Tensor Value, Tensor Surrogate) LossParts(long given);

    /// <summary>XᵀK⁻¹X, where X covers all rows or the leading ones.</summary>
    protected abstract Tensor Quadratic(Tensor columns);

    protected static Tensor Dot(Tensor a, Tensor b) => (a * b).sum([1, 2]);

    private long Given(Objective objective) => objective == Objective.Conditional ? rows.Leading : 0;
}
