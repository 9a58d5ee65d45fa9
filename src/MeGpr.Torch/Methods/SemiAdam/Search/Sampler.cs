using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Draws constraint points from the grid (the paper's section 4.2).</summary>
internal sealed class Sampler
{
    private const int Chunk = 128;

    private readonly Batch batch;
    private readonly Dictionary<Trial, double[]>? acceptance;

    public Sampler(Batch batch, ProcessPrior prior, Tensor packed, Tensor path)
    {
        this.batch = batch;
        if (batch.Design.Options.Sampler == ConstraintSampler.Rejection)
        {
            acceptance = batch.Trials.Zip(Acceptance(batch, prior, packed, path).ToRows()).ToDictionary();
        }
    }

    /// <summary>
    /// Both ends of the grid and a site from each of equal parts between them, where a draw from 0 to 1 puts it.
    /// Independent draws would leave gaps through which the path escapes the equation.
    /// </summary>
    public static int[] Spread(int grid, int count, Func<double> draw) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(part =>
                    part == 0 ? 0
                    : part == count - 1 ? grid - 1
                    : (int)Math.Round((part - 0.5 + draw()) * (grid - 1) / (count - 1))
                ),
        ];

    /// <summary>Algorithm 1, with many proposals judged at once.</summary>
    public static int[] Reject(Random random, double[] acceptance, int count)
    {
        using var scope = NewDisposeScope();
        var chances = Float64.From(acceptance, CPU);
        var proposals = (int)(1.5 * count / acceptance.Average()) + 16;
        var accepted = new List<int>();
        while (accepted.Count < count)
        {
            var sites = Float64.Indices(
                [.. Enumerable.Range(0, proposals).Select(_ => (long)random.Next(acceptance.Length))],
                CPU
            );
            var draws = Float64.From([.. Enumerable.Range(0, proposals).Select(_ => random.NextDouble())], CPU);
            accepted.AddRange(
                sites.masked_select(draws.lt(chances.index_select(0, sites))).ToDoubles().Select(site => (int)site)
            );
        }

        return [.. accepted.Take(count)];
    }

    /// <summary>
    /// (batch, grid): q(t) = exp(−4(V(t) − σ_v²)/(η − σ_v²)), where V is the constraint's variance given the data and η
    /// its largest variance before them. Several constraints share their points, and their exponents are averaged.
    /// </summary>
    public static Tensor Acceptance(Batch batch, ProcessPrior prior, Tensor packed, Tensor path)
    {
        using var scope = NewDisposeScope();
        var givenData = prior.Condition(batch.Linearise(packed, path, batch.AllSites, block => block.Kind == RowKind.Data));
        var pieces = Enumerable
            .Range(0, batch.Design.Grid)
            .Chunk(Chunk)
            .Select(sites =>
                batch
                    .Linearise(packed, path, batch.Sites(sites[0], sites.Length), block => block.Kind == RowKind.Constraint)
                    .Blocks
            )
            .ToArray();
        var shares = Enumerable
            .Range(0, batch.Design.Latents)
            .Select(constraint =>
                Variances(constraint, each => givenData.Covariance([each]))
                / Variances(constraint, each => each.Covariance(each, prior.Processes)).amax([1], true)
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

        Tensor Variances(int constraint, Func<Functional, Tensor> covariance) =>
            cat([.. pieces.Select(piece => covariance(piece[constraint]).diagonal(0, 1, 2))], 1);
    }

    /// <summary>Points for judging a fit: without the noise of a draw, where the sampler allows.</summary>
    public Place Typical() => acceptance is null ? batch.EvenPoints(batch.Trials[0].ConstraintPoints) : Draw();

    public Place Draw() =>
        batch.GridPoints(trial =>
            acceptance is null
                ? Spread(batch.Design.Grid, trial.ConstraintPoints, trial.Random.NextDouble)
                : Reject(trial.Random, acceptance[trial], trial.ConstraintPoints)
        );
}
