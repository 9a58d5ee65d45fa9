using System.Collections.Concurrent;
using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// Races descents on the solver's path, in rounds. A round's starts depend on earlier rounds alone, and its results are
/// taken in order, so the number of threads changes nothing.
/// </summary>
internal sealed class ShootingSearch
{
    private const int FewestInRound = 8,
        MostInRound = 64; // Later rounds are longer, to keep more cores busy.
    private const int StartsBeforeHops = 16; // Until then there is too little to choose parents from.
    private const int MostOfSmall = 15;
    private const int GuessesPerStart = 4; // A guess whose path blows up is drawn again, which costs one solve.
    private const int Redrawn = 1 << 24; // Added to the index of a guess that replaces another: past any that is drawn in turn.
    private const int RowsPerUnknown = 4; // A shortened record needs some to spare.
    private const int StepsInStage = 15; // A stage only brings the next within reach.
    private const double Gain = 0.5; // A better optimum by this much in deviance shows that the search is not over.
    private const double Contender = 1; // Polishing may still put an optimum this close behind in front.
    private const int MostPolished = 3; // Each costs as much as a few starts.

    private readonly LogPosterior posterior;
    private readonly DataScales scales;
    private readonly FitOptions options;
    private readonly Deadline deadline;
    private readonly CancellationToken cancellation;
    private readonly ConcurrentBag<TrustRegion> idle = [];
    private readonly TrustRegion own;
    private readonly StartGenerator guesses;
    private readonly Hops hops;
    private readonly Modules? modules;
    private double probedAt = double.PositiveInfinity;
    private double record = double.PositiveInfinity;

    public ShootingSearch(
        LogPosterior posterior,
        DataScales scales,
        FitOptions options,
        Deadline deadline,
        CancellationToken cancellation
    )
    {
        (this.posterior, this.scales, this.options, this.deadline, this.cancellation) = (
            posterior,
            scales,
            options,
            deadline,
            cancellation
        );
        (own, hops) = (new(posterior, deadline, cancellation), new(options.Seed));
        Looks = new(posterior, scales, own, deadline);

        // Another stream than collocation's, which would otherwise offer the same starts.
        guesses = new(scales, ~options.Seed);
        var hasDomain =
            scales.Roles.Nodes.Exists(Calculus.NeedsPositiveArgument)
            || scales.Problem.Channels.Any(channel => channel.Family.IsRelative || channel.Family.IsDiscrete);
        Pool = new(IsOutsideDomain);
        if (
            scales.Problem.Model.Parameters.Count(each => each is { PerExperiment: false, Function: null, IsNoise: false })
            > MostOfSmall
        )
        {
            (modules, Islands) = (new(posterior), new(Unknowns, () => new(IsOutsideDomain)));
        }

        bool IsOutsideDomain(Descent descent) =>
            hasDomain
            && (
                Validity.ImpossibleChannel(scales.Problem, descent.Point.Fitted) is not null
                || (
                    scales.Roles.Nodes.Exists(Calculus.NeedsPositiveArgument)
                    && Validity.DomainFault(OptimumOf(descent).Outline()) is not null
                )
            );
    }

    public OptimumPool Pool { get; }

    public SecondLooks Looks { get; }

    /// <summary>Of each start that was tried.</summary>
    public List<(double Deviance, bool IsFresh, bool IsConverged)> Ends { get; } = [];

    public int Tried { get; private set; }

    /// <summary>The starts that had been tried when the best optimum last improved.</summary>
    public int TriedAtGain { get; private set; }

    /// <summary>Whether breaks in the path may leave the best optimum too narrow for the votes of others to rule it out.</summary>
    public bool IsRugged => scales.Problem.Model.NeedsHistory;

    public int Unknowns => posterior.Layout.ColumnOf.Length;

    /// <summary>Null unless the unknowns are many. Optima then are too, and hops find the best far sooner than new guesses do.</summary>
    public Islands? Islands { get; }

    /// <summary>The work that had been done when the best optimum last improved.</summary>
    public double WorkAtGain { get; private set; }

    /// <summary>In units of roughly a second.</summary>
    public double Work => 1e-9 * (own.Evaluator.Work + idle.Sum(region => region.Evaluator.Work));

    public int Steps => own.Steps + idle.Sum(region => region.Steps);

    public ShootingOptimum OptimumOf(Descent descent) => new(own, descent, scales, cancellation) { IsProbed = !deadline.WasMet };

    /// <summary>The best optimum, or one that ties with it and has its rates in the usual order.</summary>
    public Basin? UsualBest()
    {
        var tied = Pool.Basins.FindAll(basin =>
            basin is { IsPolished: true, Best.IsConverged: true, IsOutsideDomain: false }
            && Math.Abs(basin.Best.Deviance - Pool.Best!.Best.Deviance) < OptimumPool.Tie
        );
        return tied.Count > 1 && tied[0] == Pool.Best && scales.Problem.HasHiddenStates
            ? tied.MaxBy(basin => UsualOrder.ShareOf(scales.Problem, OptimumOf(basin.Best).Outline()))
            : Pool.Best;
    }

    /// <summary>The fault in the model's breaks that stops the solver at the first guess, if that is what does.</summary>
    public string? Obstacle()
    {
        var start = ShootingStart.From(guesses.At(0), posterior, scales);
        return Enumerable
            .Range(0, posterior.Layout.Experiments)
            .Select(e =>
            {
                var solved = new OdeSolution(1, new(posterior.Initial.Count, Unknowns, []));
                new ExperimentEvaluator(posterior, e, false).Solve(
                    posterior.Layout.ValuesIn(e, start.Unknowns),
                    own.Evaluate(start, Effort.Rough).Accuracy,
                    [scales.Problem.Experiments[e].End],
                    solved,
                    cancellation
                );
                return solved;
            })
            .Where(solved => solved.FailureLine is not null)
            .Select(solved => $"The solver fails from every start. At the first, {solved.FailureText}. {solved.Remedy}")
            .FirstOrDefault();
    }

    /// <summary>Runs a round of starts, and another job beside them.</summary>
    public void Round(Action? alongside, int? count = null)
    {
        var rival = (Islands?.Pool ?? Pool).Best is { IsOutsideDomain: false } best ? best.Best : null;
        var effort = Effort.Rough with { Target = rival?.Deviance + CandidatePool.AsGood ?? double.PositiveInfinity };

        // Rows on the wrong side of an event mislead least squares. But a model may really have more events than robust steps allow.
        var isRobust =
            scales.Problem.Model.Events.Count > 0
            && (
                Pool.Best is { } known
                    ? own.Evaluate(known.Best.Onward, Effort.Rough with { IsRobust = true }).IsFinite
                    : Tried == 0
            );
        var plans = Enumerable
            .Range(
                Tried,
                count ?? Math.Clamp(Islands is null ? Tried / 4 : (Tried - Islands.Begun) / 16, FewestInRound, MostInRound)
            )
            .Select(index => Plan(index, isRobust))
            .ToList();
        var ripe = Ripe();
        List<Func<TrustRegion, Descent>> jobs =
        [
            .. ripe is null ? [] : new Func<TrustRegion, Descent>[] { region => region.Polish(ripe.Best) },
            .. plans.Select(plan =>
                (Func<TrustRegion, Descent>)(
                    region =>
                    {
                        var descent = Descend(region, plan.Starts, effort, plan.Stages);
                        return !plan.IsFresh && rival is not null && modules?.Cross(region, descent, rival) is { } mix
                            ? region.Minimise(mix, effort, descent.Point)
                            : descent;
                    }
                )
            ),
        ];
        var descents = Race(jobs.Count, (region, k) => jobs[k](region), alongside);
        if (ripe is not null && descents[0] is { } polished)
        {
            var isMoving = !polished.IsConverged && polished.Deviance < ripe.Best.Deviance - OptimumPool.Tie;
            Replace(ripe, polished);
            ripe.IsPolished = !isMoving;
        }

        foreach (var (plan, descent) in plans.Zip(descents.TakeLast(plans.Count)))
        {
            Tried += descent is null ? 0 : 1;
            Ends.AddRange(descent is null ? [] : [(descent.Deviance, plan.IsFresh, descent.IsConverged)]);
            Enter(descent, plan.IsFresh ? 1 : 0);
            Islands?.Add(descent);
        }

        Islands?.AfterRound(Tried, Work);
        while (scales.Roles.HasCliffs && Pool.Best is { } leader && leader.Best.Deviance < probedAt - Gain && !deadline.IsPast)
        {
            probedAt = leader.Best.Deviance;
            Probe([.. JumpProbe.Neighbours(own, leader.Best.Onward)]);
        }
    }

    /// <summary>Goes on from a collocation candidate. Null if the solver's path from its first point fits worse by more than the leeway, as under chaos.</summary>
    public Basin? Adopt(Candidate candidate, double leeway)
    {
        var (point, isExact) = (candidate.Point, double.IsFinite(leeway));
        double[] stateSizes = [.. StateMoments.All(point, candidate.StateSizes).Select(moments => moments.Peak)];
        var start = ShootingStart.From(posterior, scales, point.Parameters, candidate.ParameterSizes, stateSizes, (e, d) =>
            point.At(e, 0, d)[0]
        );
        var effort = isExact ? Effort.Fine : Effort.Rough;
        var first = own.Evaluate(start, effort);
        if (!(first.Deviance < candidate.Deviance + leeway))
        {
            return null;
        }

        var descent = own.Continue(start, effort, first);
        descent = isExact ? own.Tighten(descent) : descent;
        var basin = Enter(descent, 0);
        Islands?.Add(descent);
        if (isExact && basin is { IsPolished: false })
        {
            (basin.Best, basin.IsPolished) = (descent, true);
            Pool.Rank(basin);
        }

        return basin;
    }

    /// <summary>Polishes the leading optima, and looks past any plateau around the best. True if that changed the picture.</summary>
    public bool Confirm(bool triesExchanges)
    {
        var before = record;
        for (
            var polished = 0;
            polished < MostPolished || Pool.Best is { IsPolished: false } && polished < 3 * MostPolished;
            polished++
        )
        {
            if (
                Pool.Basins.Find(basin => !basin.IsPolished && basin.Best.Deviance < Pool.Best!.Best.Deviance + Contender)
                    is not { } next
                || (polished > 0 && deadline.IsPast)
            )
            {
                break;
            }

            Replace(next, own.Polish(next.Best));
        }

        if (Pool.Best is { IsProbed: false } best)
        {
            best.IsProbed = true;
            Probe([
                .. PlateauProbe.Escapes(own, best.Best, deadline),
                .. triesExchanges ? Looks.Exchanges(best.Best.Onward) : [],
                .. Looks.Sweeps(best.Best.Onward),
                // An event that passes a row leaves a corner, and so false optima a few standard errors away.
                .. scales.Problem.Model.Events.Count > 0 && best.Best.Point.IsFinite
                    ? JumpProbe.Nudges(best.Best.Onward, own.ModelAt(best.Best.Onward, best.Best.Point), [-12, -4, 4, 12])
                    : [],
            ]);
        }

        return !deadline.IsPast && (record < before - Gain || Pool.Best is { IsPolished: false } or { IsProbed: false });
    }

    private static Descent Descend(TrustRegion region, Lazy<ShootingStart>[] starts, Effort effort, Effort[] stages)
    {
        var (start, first) = (starts[0].Value, stages.FirstOrDefault(effort));
        var point = region.Evaluate(start, first);
        for (var k = 1; k < starts.Length && !point.IsFinite; k++)
        {
            point = region.Evaluate(start = starts[k].Value, first);
        }

        for (var k = 0; k < stages.Length && point.IsFinite; k++)
        {
            start = region.Continue(start, stages[k], point).Onward;
            point = region.Evaluate(start, k + 1 < stages.Length ? stages[k + 1] : effort);
        }

        return region.Continue(start, effort, point);
    }

    /// <summary>A cycle that is out of step fits no better than a flat line, so some starts learn it on a short record first.</summary>
    private (Lazy<ShootingStart>[] Starts, bool IsFresh, Effort[] Stages) Plan(int index, bool isRobust)
    {
        var starts = Enumerable
            .Range(0, GuessesPerStart)
            .Select(k => new Lazy<ShootingStart>(() =>
                ShootingStart.From(guesses.At(options.FirstGuess + index + k * Redrawn), posterior, scales)
            ))
            .ToArray();
        var stage = Effort.Rough with { MostSteps = StepsInStage, IsRobust = isRobust };
        Effort[] whole = stage.IsRobust ? [stage] : [];
        Effort[] held =
            Islands is not null && scales.Problem.IsNoiseOnly.Count(isNoise => isNoise) > 1
                ? [stage with { HoldsNoise = true }]
                : [];
        var isHop = Islands is null
            ? index >= StartsBeforeHops && index / 2 % 2 == 0
            : index - Islands.Begun >= FewestInRound && index % 4 != 3;
        if (isHop && (Islands?.Pool ?? Pool).Basins.ConvertAll(basin => basin.Best) is [_, ..] optima)
        {
            var fresh = starts[0].Value;
            return held.Length > 0 && index % 8 == 1 ? ([new(hops.Stricter(optima, fresh)), starts[1]], false, held)
                : modules is { Branches.Count: > 1 } && index % 4 == 0
                    ? ([new(hops.Regrown(optima, fresh, modules.Branches)), starts[1]], false, whole)
                : ([new(hops.Next(optima, fresh)), starts[1]], false, whole);
        }

        var spare = scales.Problem.ValueCount / (RowsPerUnknown * posterior.Layout.Count + 1.0);
        double[] shares =
            (index % 8 is 2 or 7 || (scales.Problem.Model.NeedsHistory && index % 4 < 3)) && spare >= 1
                ? [1.0 / 32, 1.0 / 16, 1.0 / 8, 1.0 / 4, 1.0 / 2]
                : [];
        return (
            starts,
            true,
            [
                .. shares.Where(share => share * spare >= 0.4).Select(share => stage with { Horizon = share }),
                .. held.Length > 0 && index % 8 is 1 or 3 or 4 or 6 ? held : whole,
            ]
        );
    }

    /// <summary>A large model's best optimum, once a round has not bettered it. A time limit would leave no time to polish it.</summary>
    private Basin? Ripe() =>
        Islands is not null && Tried >= TriedAtGain + FewestInRound && Pool.Best is { IsPolished: false } best ? best : null;

    private void Replace(Basin basin, Descent polished)
    {
        (basin.Best, basin.IsPolished) = (polished.Point.IsFinite ? polished : basin.Best with { IsConverged = false }, true);
        Pool.Rank(basin);
        NoteGain();
    }

    /// <summary>Starts made from the best optimum, which are no independent votes for it.</summary>
    private void Probe(List<ShootingStart> starts)
    {
        var effort = Effort.Rough with { Target = Pool.Best!.Best.Deviance + CandidatePool.AsGood };
        Array.ForEach(Race(starts.Count, (region, k) => region.Minimise(starts[k], effort), null), descent => Enter(descent, 0));
    }

    /// <summary>Past the deadline a descent is skipped, and null, unless it would be the only one.</summary>
    private Descent?[] Race(int count, Func<TrustRegion, int, Descent> descend, Action? alongside)
    {
        var descents = new Descent?[count];
        Workers.Run(count + 1, alongside is null && count < 2 ? 1 : options.Threads, job =>
        {
            if (job == 0)
            {
                alongside?.Invoke();
            }
            else if (!deadline.IsPast || (job == 1 && Pool.Best is null))
            {
                var region = idle.TryTake(out var used) ? used : new(posterior, deadline, cancellation);
                (descents[job - 1] = descend(region, job - 1)).Point.Shed();
                idle.Add(region);
            }
        });
        return descents;
    }

    private Basin? Enter(Descent? descent, int votes)
    {
        var basin = descent is null ? null : Pool.Add(descent, votes);
        NoteGain();
        return basin;
    }

    private void NoteGain()
    {
        if (Pool.Best?.Best.Deviance is { } deviance && !(Math.Abs(deviance - record) < Gain))
        {
            (record, TriedAtGain, WorkAtGain) = (deviance, Tried, Work);
        }
    }
}
