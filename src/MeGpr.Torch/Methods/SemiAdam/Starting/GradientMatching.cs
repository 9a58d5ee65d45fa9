using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>A guess on its way to becoming a start.</summary>
/// <param name="trial">Its own copy of the trial, which holds its parameters.</param>
/// <param name="weights">Its path, by latent: the weights of each experiment in turn.</param>
internal sealed class Contender(Trial trial, double[][] weights)
{
    // Guesses that agree to this share in every parameter lie in one valley.
    private const double SameValley = 0.2;

    public Trial Trial => trial;

    public double[][] Weights { get; set; } = weights;

    /// <summary>The penalised sum of squares.</summary>
    public double Cost { get; set; }

    /// <summary>How much the last round cut it.</summary>
    public double Gain { get; set; }

    public double Damping { get; set; }

    public bool IsSettled { get; set; }

    /// <summary>Whether it has joined a better rival's valley, and so is out of the race.</summary>
    public bool IsMerged { get; set; }

    /// <summary>A coarse basis and a loose constraint can put the best start this far behind another.</summary>
    public static double Margin(double leastCost) => 1.5 * leastCost + 30;

    public bool SharesValleyWith(Contender other) =>
        trial
            .ParameterSizes.Index()
            .All(size =>
                Math.Abs(trial.Packed[size.Index] - other.Trial.Packed[size.Index])
                <= SameValley * Math.Max(Math.Abs(trial.Packed[size.Index]), 0.1 * size.Item)
            );
}

/// <summary>
/// Finds where Adam starts: Levenberg–Marquardt on the misfit between a smooth path's derivatives and the equations,
/// under a loose constraint. It also gives hidden states their first fixed points. An instance is one round on a batch.
/// </summary>
internal sealed class GradientMatching
{
    private const string Stage = "Finding a start";
    private const int StepsInRound = 4;
    private const int HopefulRounds = 3;
    private const double Restraint = 0.5;
    private const double FirstDamping = 1e-3;

    // The path must be free to follow the parameters, and its diagonal is far above its curvature in that direction.
    private const double PathDamping = 0.01;

    // A change in the sum of squares far under what the noise makes.
    private const double Negligible = 0.05;

    private readonly Batch batch;
    private readonly int[] free;
    private readonly LowRankPrior prior;
    private readonly Place points;
    private readonly Tensor packed;
    private readonly Tensor sizes;
    private readonly Tensor lower;
    private readonly Tensor upper;

    private GradientMatching(Batch batch, int[] free)
    {
        (this.batch, this.free, packed) = (batch, free, batch.Gather(trial => trial.Packed));
        (prior, points) = (
            (LowRankPrior)batch.PriorAt(packed, tabulate: true),
            batch.EvenPoints(trial => trial.ConstraintPoints)
        );
        var parameters = Enumerable.Range(0, batch.Design.Parameters).Select(i => batch.Design.Layout[i]).ToArray();
        sizes = batch.Gather(trial => trial.ParameterSizes);
        lower = Float64.From([.. parameters.Select(each => each.Lower)], batch.Device);
        upper = Float64.From([.. parameters.Select(each => each.Upper)], batch.Device);
    }

    /// <summary>For each trial, the weights that follow its present path.</summary>
    public static Dictionary<Trial, double[][]> WeightsOfPaths(RoundRunner runner, IEnumerable<Trial> trials)
    {
        var weights = new Dictionary<Trial, double[][]>();
        runner.Run(Stage, trials, batch => new GradientMatching(batch, []).Follow(), (trial, values) => weights[trial] = values);
        return weights;
    }

    /// <summary>
    /// Moves the weights of some latents, and the parameters if asked, until each contender settles, has had its steps, or
    /// gains too slowly to catch a rival that has settled. Rivals share a table and a slack.
    /// </summary>
    public static void Improve(
        RoundRunner runner,
        IReadOnlyList<Contender> contenders,
        int[] free,
        bool movesParameters,
        int steps
    )
    {
        var races = contenders.GroupBy(contender => (contender.Trial.Plain, contender.Trial.KnownShare)).ToList();
        var byTrial = contenders.ToDictionary(contender => contender.Trial);
        foreach (var contender in contenders)
        {
            (contender.Cost, contender.Damping, contender.IsSettled) = (double.MaxValue, FirstDamping, false);
        }

        // Steps in the parameters alone are cheap beside the round that holds them.
        var inRound = Math.Min(steps, free.Length == 0 ? 2 * StepsInRound : StepsInRound);
        for (var taken = 0; taken < steps; taken += inRound)
        {
            runner.Run(
                Stage,
                contenders.Where(contender => !contender.IsSettled).Select(contender => contender.Trial),
                batch => new GradientMatching(batch, free).Descend(byTrial, movesParameters, inRound, runner.Cancellation),
                (trial, values) =>
                {
                    var contender = byTrial[trial];
                    contender.Gain = contender.Cost - values[1][0];
                    values[0].CopyTo(trial.Packed, 0);
                    (contender.Cost, contender.Damping, contender.Weights) = (values[1][0], values[2][0], values[4..]);
                    contender.IsSettled = values[3][0] > 0 || contender.Damping > 1e6;
                }
            );
            foreach (var race in races)
            {
                var lead = race.Where(each => each is { IsSettled: true, IsMerged: false })
                    .Select(each => each.Cost)
                    .DefaultIfEmpty(double.PositiveInfinity)
                    .Min();
                foreach (var behind in race.Where(each => each.Cost - HopefulRounds * each.Gain > Contender.Margin(lead)))
                {
                    behind.IsSettled = true;
                }

                if (movesParameters)
                {
                    Merge(race);
                }
            }
        }
    }

    private static void Merge(IEnumerable<Contender> race)
    {
        List<Contender> leaders = [];
        foreach (var contender in race.Where(each => !each.IsMerged).OrderBy(each => each.Cost))
        {
            if (leaders.Exists(leader => leader.SharesValleyWith(contender)))
            {
                (contender.IsMerged, contender.IsSettled) = (true, true);
            }
            else
            {
                leaders.Add(contender);
            }
        }
    }

    /// <summary>Gives each contender's trial the path of its weights.</summary>
    public static void Adopt(RoundRunner runner, IReadOnlyList<Contender> contenders)
    {
        var byTrial = contenders.ToDictionary(contender => contender.Trial);
        runner.Run(
            Stage,
            byTrial.Keys,
            batch =>
            {
                var matching = new GradientMatching(batch, []);
                return [matching.PathOf(matching.WeightsOf(byTrial))];
            },
            (trial, values) => trial.Path = values[0]
        );
    }

    private Tensor[] Follow()
    {
        const double Closeness = 300;
        var (path, weight) = (points.On(batch.GatherPaths(trial => trial.Path)), points.IsUsed!.Times(Closeness));
        return
        [
            .. prior.Bases.Select(
                (basis, latent) =>
                {
                    var features = basis.Combine(points.Points, [new(latent, 0, weight)]).Values;
                    var unit = batch.ForMembers(batch.Gather(trial => [trial.Centres[latent], trial.Scales[latent]])).split(1, 1);
                    var values = ((path[latent] - unit[0]) / unit[1] * weight).unsqueeze(2);
                    return Factor
                        .Once(Float64.Identity(basis.Rank, batch.Device).PlusProduct(features.mT, features))
                        .Solve(features.mT.matmul(values));
                }
            ),
        ];
    }

    /// <summary>(members, rank) for each latent. A trial's weights beyond its own basis are zero, however many a batch gave it.</summary>
    private Tensor[] WeightsOf(Dictionary<Trial, Contender> contenders) =>
        [
            .. prior.Bases.Select(
                (basis, latent) =>
                    Float64.FromRows(
                        batch.EachMember(
                            (trial, experiment) =>
                            {
                                var (all, own) = (contenders[trial].Weights[latent], new double[basis.Rank]);
                                var held = all.Length / batch.Design.Experiments;
                                Array.Copy(all, experiment * held, own, 0, Math.Min(held, own.Length));
                                return own;
                            }
                        ),
                        batch.Device
                    )
            ),
        ];

    private Tensor[] Descend(
        Dictionary<Trial, Contender> contenders,
        bool movesParameters,
        int steps,
        CancellationToken cancellation
    )
    {
        var weights = WeightsOf(contenders);
        var current = Scored(packed.narrow(1, 0, batch.Design.Parameters), weights, PathOf(weights));
        var damping = batch.Gather(trial => [contenders[trial].Damping]);
        var settled = zeros_like(damping);
        for (var step = 0; step < steps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            using var scope = NewDisposeScope();
            var proposed = Propose(current, damping, movesParameters);
            var better = proposed.Costs.lt(current.Costs);
            settled.Add((current.Costs - proposed.Costs).abs().Exceeds(Negligible).logical_or(damping.Exceeds(1)).logical_not());
            damping.copy_(where(better, damping.Times(0.1), damping.AtLeast(1e-5).Times(8)));
            current.Take(proposed, better, batch.ForMembers(better));
        }

        return [current.Parameters, current.Costs, damping, settled, .. current.Weights];
    }

    /// <summary>One damped Gauss–Newton step. Each experiment's weights are eliminated first, which leaves a system in the parameters.</summary>
    private Iterate Propose(Iterate current, Tensor damping, bool movesParameters)
    {
        var (parameters, count, own) = (current.Parameters, batch.Design.Parameters, batch.Design.Model.Parameters.Count);
        var at = Packed(parameters);
        var columns = cat(
            [batch.Slopes(at, current.Path, points) * batch.OwnEntries(sizes).unsqueeze(1), current.Residuals.unsqueeze(2)],
            2
        );
        var products = columns.mT.matmul(columns);
        var plain = batch.TotalOverLayout(products);
        var (reduced, coupling, factor) = (plain, products, (Factor?)null);
        if (free.Length > 0)
        {
            var matrix = prior.Matrix(batch.Linearise(at, current.Path, points).Blocks, free);
            using var curvature = matrix.Precision();
            var diagonal = curvature.diagonal(0, 1, 2);
            diagonal.Add(diagonal * batch.ForMembers(damping.Times(PathDamping)));
            coupling = matrix.TransposeTimes(columns);
            coupling.select(2, own).Add(cat([.. free.Select(latent => current.Weights[latent])], 1));
            coupling = (factor = prior.Factorise(curvature)).Whiten(coupling);
            reduced = batch.TotalOverLayout(products - coupling.mT.matmul(coupling));
        }

        // A parameter that leans on its bound stays there.
        var room = where(plain.select(2, count).narrow(1, 0, count).Exceeds(0), parameters - lower, upper - parameters) / sizes;
        var moves = room.Exceeds(movesParameters ? 1e-4 : double.PositiveInfinity).to_type(ScalarType.Float64);
        var steepness = (parameters / sizes).Squared().Plus(1).rsqrt().Times(Restraint);
        var system = (reduced.narrow(1, 0, count).narrow(2, 0, count) * moves.unsqueeze(1) * moves.unsqueeze(2)).Plus(
            diag_embed((reduced.diagonal(0, 1, 2).abs().narrow(1, 0, count) * damping).Plus(steepness.Squared()))
        );
        var slope = reduced.select(2, count).narrow(1, 0, count).Plus(Excess(parameters) * steepness) * moves;
        var step = -Factor.Once(system).Solve(slope.unsqueeze(2)).squeeze(2);

        // At most nine tenths of the way to a bound, where the equations may be singular.
        var moved = minimum(
            maximum(parameters.Plus(step * sizes), lower.Times(0.9).Plus(parameters, 0.1)),
            upper.Times(0.9).Plus(parameters, 0.1)
        );
        if (factor is null)
        {
            return Scored(moved, current.Weights, current.Path);
        }

        var taken = batch.OwnEntries((moved - parameters) / sizes).unsqueeze(2);
        var shifts = factor
            .Colour(coupling.narrow(2, own, 1).PlusProduct(coupling.narrow(2, 0, own), taken))
            .squeeze(2)
            .split([.. free.Select(latent => (long)prior.Bases[latent].Rank)], 1);
        Tensor[] weights =
        [
            .. current.Weights.Select((each, latent) => Array.IndexOf(free, latent) is >= 0 and var i ? each - shifts[i] : each),
        ];
        return Scored(moved, weights, PathOf(weights));
    }

    private Iterate Scored(Tensor parameters, Tensor[] weights, Tensor path)
    {
        var residuals = batch.Residuals(Packed(parameters), path, points);
        var costs = batch
            .Total(cat([residuals, .. weights], 1).Squared().sum(1, true))
            .Plus(Excess(parameters).Squared().sum(1, true));
        return new(parameters, weights, path, residuals, costs.nan_to_num(double.MaxValue, double.MaxValue));
    }

    /// <summary>Grows as the logarithm of a parameter far above its rough size, which stops a run down a flat valley.</summary>
    private Tensor Excess(Tensor parameters) => (parameters / sizes).asinh().Times(Restraint);

    private Tensor Packed(Tensor parameters) =>
        cat([parameters, packed.narrow(1, parameters.shape[1], packed.shape[1] - parameters.shape[1])], 1);

    private Tensor PathOf(Tensor[] weights) => batch.PathOf(prior.ValuesAt(cat(weights, 1).unsqueeze(2)));

    private sealed record Iterate(Tensor Parameters, Tensor[] Weights, Tensor Path, Tensor Residuals, Tensor Costs)
    {
        /// <summary>Takes another's values, in place, for the trials and their members where it is better.</summary>
        public void Take(Iterate other, Tensor trials, Tensor members)
        {
            Replace(Parameters, other.Parameters, trials);
            Replace(Costs, other.Costs, trials);
            Replace(Residuals, other.Residuals, members);
            Replace(Path, other.Path, members.unsqueeze(2));
            foreach (var (own, others) in Weights.Zip(other.Weights))
            {
                Replace(own, others, members);
            }

            static void Replace(Tensor own, Tensor others, Tensor mask)
            {
                if (!ReferenceEquals(own, others))
                {
                    own.copy_(where(mask, others, own));
                }
            }
        }
    }
}
