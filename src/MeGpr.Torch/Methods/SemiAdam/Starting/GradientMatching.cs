using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Guesses side by side: their parameters, the weights of their paths, and their penalised sums of squares.</summary>
internal sealed record Candidates(Tensor Parameters, Tensor Weights, Tensor Costs)
{
    public int Count => (int)Weights.shape[0];

    public Candidates Best(int count)
    {
        var order = Costs.argsort().narrow(0, 0, count);
        return new(Parameters.index_select(0, order), Weights.index_select(0, order), Costs.index_select(0, order));
    }
}

/// <summary>
/// Finds where Adam starts: Levenberg–Marquardt on the misfit between a smooth path's derivatives and the equations,
/// under a loose constraint. It also gives hidden states their first fixed points.
/// </summary>
internal sealed class GradientMatching
{
    private const double Restraint = 0.5;

    private readonly Trial trial;
    private readonly Design design;
    private readonly Device device;
    private readonly CancellationToken cancellation;
    private readonly Batch single;
    private readonly LowRankPrior prior;
    private readonly Tensor lower;
    private readonly Tensor upper;
    private readonly Tensor sizes;

    public GradientMatching(Trial trial, Device device, CancellationToken cancellation)
    {
        (this.trial, design, this.device, this.cancellation) = (trial, trial.Design, device, cancellation);

        // A start need not be faithful to the kernel, so it always takes the low-rank form.
        trial.Ranks =
        [
            .. Enumerable
                .Range(0, design.Latents)
                .Select(latent =>
                    Basis.RankFor(
                        Processes.Of(design.Options.Kernel, trial.Hyperparameters(latent), device),
                        design.Form.Constraints[latent].Order,
                        1e-3
                    ) ?? Math.Max(96, trial.Smooths.Max(smooth => smooth.Rank))
                ),
        ];
        single = new([trial], device);
        prior = (LowRankPrior)single.PriorAt(single.Gather(each => each.Packed), tabulate: true);
        lower = single.Gather(_ => [.. design.Model.Parameters.Select(parameter => parameter.Lower)]);
        upper = single.Gather(_ => [.. design.Model.Parameters.Select(parameter => parameter.Upper)]);
        sizes = single.Gather(each => each.ParameterSizes);
    }

    /// <summary>The guesses, each with the weights that follow the trial's present path.</summary>
    public Candidates From(double[][] guesses)
    {
        var grid = single.EvenPoints(2 * trial.Ranks.Max()).Points;
        var path = grid.Take!(single.GatherPaths(each => each.Path));
        var weights = cat(
            [
                .. prior.Bases.Select(
                    (basis, latent) =>
                    {
                        const double Closeness = 300;
                        var features = basis.Features(grid, 0)[0].Times(Closeness);
                        var values = path.narrow(2, latent, 1)
                            .Plus(-trial.Centres[latent])
                            .Times(Closeness / trial.Scales[latent]);
                        return Factor
                            .Of(Float64.Identity(basis.Rank, device).PlusProduct(features.mT, features))
                            .Solve(features.mT.matmul(values))
                            .squeeze(2);
                    }
                ),
            ],
            1
        );
        return new(Float64.FromRows(guesses, device), weights.expand(guesses.Length, -1), Float64.Zeros(device, guesses.Length));
    }

    public Candidates Improve(Candidates candidates, int[] freeLatents, bool movesParameters, int iterations)
    {
        var batch = new Batch([.. Enumerable.Repeat(trial, candidates.Count)], device);
        var points = batch.EvenPoints(Math.Max(64, 3 * trial.Ranks.Max() / 2));
        var current = Scored(batch, points, candidates.Parameters, candidates.Weights);
        var damping = Float64.Full(1e-3, device, candidates.Count, 1);
        for (var iteration = 0; iteration < iterations && (design.Parameters > 0 || freeLatents.Length > 0); iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            using var scope = NewDisposeScope();
            var proposed = Propose(batch, points, current, damping, freeLatents, movesParameters);
            var settled =
                (current.Costs - proposed.Costs).abs().ToDoubles().All(change => change < 0.05) && damping.ToDoubles().Min() < 1;
            var better = proposed.Costs.lt(current.Costs).unsqueeze(1);
            current = new(
                where(better, proposed.Parameters, current.Parameters),
                where(better, proposed.Weights, current.Weights),
                minimum(proposed.Costs, current.Costs)
            );
            damping = where(better, damping.Times(0.1), damping.AtLeast(1e-5).Times(8));
            scope.MoveToOuter(current.Parameters, current.Weights, current.Costs, damping);
            if (settled)
            {
                break;
            }
        }

        return current;
    }

    public void Adopt(Candidates best)
    {
        best.Parameters.ToDoubles().CopyTo(trial.Packed, 0);
        trial.Path = PathOf(best.Weights).ToDoubles();
    }

    private Candidates Propose(
        Batch batch,
        Place points,
        Candidates current,
        Tensor damping,
        int[] freeLatents,
        bool movesParameters
    )
    {
        var (parameters, weights, count) = (current.Parameters, current.Weights, design.Parameters);
        Tensor packed = Packed(parameters),
            path = PathOf(weights);
        var residuals = batch.Residuals(packed, path, points).unsqueeze(2);
        var slopes = batch.Slopes(packed, path, points) * sizes.unsqueeze(1);
        var downhill = -slopes.mT.matmul(residuals).squeeze(2);
        var room = where(downhill.Exceeds(0), upper - parameters, parameters - lower) / sizes;
        var free = room.Exceeds(movesParameters ? 1e-4 : double.PositiveInfinity).to_type(ScalarType.Float64);
        var steepness = (parameters / sizes).Squared().Plus(1).rsqrt().Times(Restraint);
        var (onPrior, pull) = (steepness.Squared(), Excess(parameters) * steepness);
        if (freeLatents.Length > 0)
        {
            slopes = cat([slopes, prior.Matrix(batch.Linearise(packed, path, points).Blocks).Matrix], 2);
            free = cat(
                [
                    free,
                    batch.Gather(_ =>
                        [
                            .. trial.Ranks.SelectMany(
                                (rank, latent) => Enumerable.Repeat(freeLatents.Contains(latent) ? 1.0 : 0, rank)
                            ),
                        ]
                    ),
                ],
                1
            );
            (onPrior, pull) = (cat([onPrior, ones_like(weights)], 1), cat([pull, weights], 1));
        }

        slopes *= free.unsqueeze(1);
        var curvature = slopes.mT.matmul(slopes);
        var step = -Factor
            .Of(curvature.Plus(diag_embed((curvature.diagonal(0, 1, 2) * damping).Plus(onPrior))))
            .Solve(slopes.mT.matmul(residuals).Plus((pull * free).unsqueeze(2)))
            .squeeze(2);

        // At most nine tenths of the way to a bound, where the equations may be singular.
        var moved = parameters.Plus(step.narrow(1, 0, count) * sizes);
        moved = minimum(maximum(moved, lower.Times(0.9).Plus(parameters, 0.1)), upper.Times(0.9).Plus(parameters, 0.1));
        return Scored(
            batch,
            points,
            moved,
            freeLatents.Length > 0 ? weights.Plus(step.narrow(1, count, weights.shape[1])) : weights
        );
    }

    private Candidates Scored(Batch batch, Place points, Tensor parameters, Tensor weights)
    {
        var costs = batch
            .Residuals(Packed(parameters), PathOf(weights), points)
            .Squared()
            .sum(1)
            .Plus(weights.Squared().sum(1))
            .Plus(Excess(parameters).Squared().sum(1));
        return new(parameters, weights, costs.nan_to_num(double.MaxValue, double.MaxValue));
    }

    /// <summary>Grows as the logarithm of a parameter far above its rough size, which stops a run down a flat valley.</summary>
    private Tensor Excess(Tensor parameters) => (parameters / sizes).asinh().Times(Restraint);

    private Tensor Packed(Tensor parameters) =>
        cat([parameters, Float64.FromRows([trial.Packed[design.Parameters..]], device).expand(parameters.shape[0], -1)], 1);

    private Tensor PathOf(Tensor weights) =>
        cat(
            [
                .. Enumerable
                    .Range(0, design.Form.Variables)
                    .Select(design.Form.Split)
                    .Select(variable =>
                    {
                        var columns = prior.WeightsOf(variable.Latent, weights, 1).mT.unsqueeze(0);
                        var values = prior.Bases[variable.Latent].Apply(single.AllSites.Points, variable.Order, columns);
                        return single.InDataUnits(variable.Latent, variable.Order, values.permute(2, 1, 0));
                    }),
            ],
            2
        );
}
