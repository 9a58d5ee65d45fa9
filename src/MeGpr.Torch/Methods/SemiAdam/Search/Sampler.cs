using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Draws constraint points from the grid (the paper's section 4.2).</summary>
internal sealed class Sampler
{
    private const int Chunk = 128;

    private readonly Batch batch;
    private readonly double[][]? acceptance;

    /// <summary>Rejection reads its chances back to the host, once for the round.</summary>
    public Sampler(Batch batch, ProcessPrior prior, Tensor packed, Tensor path)
    {
        this.batch = batch;
        if (batch.Design.Options.Sampler == ConstraintSampler.Rejection)
        {
            acceptance = Acceptance(batch, prior, packed, path).ToRows();
        }
    }

    /// <summary>Algorithm 1.</summary>
    public static int[] Reject(Random random, ReadOnlySpan<double> acceptance, int count)
    {
        var accepted = new List<int>();
        while (accepted.Count < count)
        {
            var site = random.Next(acceptance.Length);
            if (random.NextDouble() < acceptance[site])
            {
                accepted.Add(site);
            }
        }

        return [.. accepted];
    }

    /// <summary>
    /// (members, grid): q(t) = exp(−4(V(t) − σ_v²)/(η − σ_v²)), where V is the constraint's variance given the data and η
    /// its largest variance before them. Several constraints share their points, and their exponents are averaged.
    /// </summary>
    public static Tensor Acceptance(Batch batch, ProcessPrior prior, Tensor packed, Tensor path)
    {
        using var scope = NewDisposeScope();
        var givenData = prior.Condition(batch.Linearise(packed, path, null, wanted: block => block.Kind == RowKind.Data));
        var chunks = Enumerable
            .Range(0, batch.Design.Timeline.Grid)
            .Chunk(Chunk)
            .Select(sites =>
                batch
                    .Linearise(packed, path, batch.Sites.Range(sites[0], sites.Length), wanted: block =>
                        block.Kind == RowKind.Constraint
                    )
                    .Blocks
            )
            .ToArray();
        var shares = Enumerable
            .Range(0, batch.Design.Latents)
            .Select(constraint =>
                Variances(constraint, each => givenData.CovarianceAtEachTime([each]).flatten(1))
                / Variances(constraint, each => each.Covariance(each, prior.Processes).diagonal(0, 1, 2).clone()).amax([1], true)
            );
        return shares
            .Total()
            .Times(1.0 / batch.Design.Latents)
            .nan_to_num(1)
            .AtLeast(0)
            .AtMost(1)
            .Times(-4)
            .exp()
            .detach()
            .MoveToOuterDisposeScope();

        Tensor Variances(int constraint, Func<Functional, Tensor> variances) =>
            cat(
                [
                    .. chunks.Select(chunk =>
                    {
                        using var own = NewDisposeScope();
                        return variances(chunk[constraint]).MoveToOuterDisposeScope();
                    }),
                ],
                1
            );
    }

    /// <summary>Points for judging a fit: without the noise of a draw, where the sampler allows.</summary>
    public Place Typical() => acceptance is null ? batch.EvenPoints(trial => trial.ConstraintPoints) : Draw();

    /// <summary>The paper's uniform draws are independent; the other recipes spread theirs.</summary>
    public Place Draw()
    {
        var (timeline, member) = (batch.Design.Timeline, 0);
        return batch.Sites.Choose([
            .. batch.EachMember(
                (trial, e) =>
                {
                    var (grid, count) = (timeline.GridOf(e), timeline.PointsIn(e, trial.ConstraintPoints));
                    return acceptance is not null ? Reject(trial.Random, acceptance[member++].AsSpan(0, grid), count)
                        : batch.Design.Options.Recipe == Recipe.Paper
                            ? [.. Enumerable.Range(0, count).Select(_ => trial.Random.Next(grid))]
                        : timeline.Spread(e, trial.ConstraintPoints, trial.Random.NextDouble);
                }
            ),
        ]);
    }
}
