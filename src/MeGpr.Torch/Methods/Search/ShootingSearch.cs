using System.Collections.Concurrent;
using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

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
    private const int GuessesPerStart = 4; // A guess whose path blows up is drawn again, which costs one solve.
    private const int Redrawn = 1 << 24; // Added to the index of a guess that replaces another: past any that is drawn in turn.
    private const int RowsPerUnknown = 4; // A shortened record needs some to spare.
    private const double Gain = 0.5; // A better optimum by this much in deviance shows that the search is not over.
    private const double Contender = 1; // Polishing may still put an optimum this close behind in front.
    private const int MostPolished = 3,
        MostRefits = 4,
        MostExchanges = 8; // Each costs as much as a few starts.
    private const double LeastRatio = 1.3; // Rates closer than this lead back to the same optimum.
    private const int NearGaps = 3,
        FarGaps = 12; // A descent crosses a few corners, so it need not start in every gap.
    private const double FarFactor = 30; // A rate this much faster is as good as instant.

    private readonly LogPosterior posterior;
    private readonly DataScales scales;
    private readonly FitOptions options;
    private readonly Deadline deadline;
    private readonly CancellationToken cancellation;
    private readonly ConcurrentBag<TrustRegion> idle = [];
    private readonly TrustRegion own;
    private readonly StartGenerator guesses;
    private readonly Hops hops;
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

        // Another stream than collocation's, which would otherwise offer the same starts.
        guesses = new(scales, ~options.Seed);
        var hasDomain =
            scales.Roles.Nodes.Exists(Calculus.NeedsPositiveArgument)
            || scales.Problem.Channels.Any(channel => channel.Family.IsRelative || channel.Family.IsDiscrete);
        Pool = new(descent =>
            hasDomain
            && (
                Validity.ImpossibleChannel(scales.Problem, descent.Point.Fitted) is not null
                || (
                    scales.Roles.Nodes.Exists(Calculus.NeedsPositiveArgument)
                    && Validity.DomainFault(OptimumOf(descent).Outline()) is not null
                )
            )
        );
    }

    public OptimumPool Pool { get; }

    public int Tried { get; private set; }

    /// <summary>The starts that had been tried when the best optimum last improved.</summary>
    public int TriedAtGain { get; private set; }

    public int Unknowns => posterior.Layout.ColumnOf.Length;

    /// <summary>In units of roughly a second.</summary>
    public double Work => 1e-9 * (own.Evaluator.Work + idle.Sum(region => region.Evaluator.Work));

    public int Steps => own.Steps + idle.Sum(region => region.Steps);

    public ShootingOptimum OptimumOf(Descent descent) => new(own, descent, scales, cancellation) { IsProbed = !deadline.WasMet };

    /// <summary>Runs a round of starts, and another job beside them.</summary>
    public void Round(Action? alongside, int? count = null)
    {
        var target = Pool.Best is { IsOutsideDomain: false } best
            ? best.Best.Deviance + CandidatePool.AsGood
            : double.PositiveInfinity;
        var plans = Enumerable.Range(Tried, count ?? Math.Clamp(Tried / 4, FewestInRound, MostInRound)).Select(Plan).ToList();
        var descents = Race(
            plans.Count,
            (region, k) => Descend(region, plans[k].Starts, Effort.Rough with { Target = target }, plans[k].Lengthens),
            alongside
        );
        foreach (var (plan, descent) in plans.Zip(descents))
        {
            Tried += descent is null ? 0 : 1;
            Enter(descent, plan.IsFresh ? 1 : 0);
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
        var basin = Enter(descent, 0);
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

            var descent = own.Minimise(next.Best.Onward, Effort.Fine, next.Best.Point);
            (next.Best, next.IsPolished) = (descent.Point.IsFinite ? descent : next.Best with { IsConverged = false }, true);
            Pool.Rank(next);
            NoteGain();
        }

        if (Pool.Best is { IsProbed: false } best)
        {
            best.IsProbed = true;
            List<ShootingStart> starts =
            [
                .. PlateauProbe.Escapes(own, best.Best, deadline),
                .. triesExchanges ? Exchanges(best.Best.Onward) : [],
                .. Sweeps(best.Best.Onward),
            ];
            var effort = Effort.Rough with { Target = best.Best.Deviance + CandidatePool.AsGood };
            Array.ForEach(Race(starts.Count, (region, k) => region.Minimise(starts[k], effort), null), descent =>
                Enter(descent, 0)
            );
        }

        return !deadline.IsPast && (record < before - Gain || Pool.Best is { IsPolished: false } or { IsProbed: false });
    }

    /// <summary>Fits with one poorly known parameter held far off, which the data do not rule out. They need not be optima.</summary>
    public IEnumerable<double[]> FarRefits(ShootingOptimum best)
    {
        var (problem, values) = (scales.Problem, best.Parameters);
        var covariance = best.CovarianceAt(problem.Noise.Estimate(best.Squares));
        return from i in Enumerable
                .Range(0, problem.Layout.Shared.Length)
                .Where(i =>
                    Math.Sqrt(covariance.Covariance(i, i)) / Math.Abs(values[i]) is > 0.1 and < 1
                    && !scales.Roles.IsAdditive[problem.Layout.ParameterAt(i)]
                )
                .Take(MostRefits)
            let far = values[i] * (scales.Roles.IsDivisor[problem.Layout.ParameterAt(i)] ? 1 / FarFactor : FarFactor)
            where far > problem.Layout[i].Lower && far < problem.Layout[i].Upper && !deadline.IsPast
            let start = best.Descent.Onward.At(
                best.Descent.Point.Unknowns.Select((value, k) => k == posterior.Entries[i] ? far : value)
            )
            let refit = own.Minimise(
                start with
                {
                    Held = posterior.Entries[i],
                },
                Effort.Rough with
                {
                    Target = best.Deviance + CandidatePool.AsGood,
                }
            )
            where refit.Deviance < best.Deviance + DegreesOfFreedom.Pooled(problem).ProfileThreshold
            select posterior.ParametersOf(refit.Point.Unknowns);
    }

    /// <summary>A cycle that is out of step fits no better than a flat line, so some starts learn it on a short record first.</summary>
    private static Descent Descend(TrustRegion region, Lazy<ShootingStart>[] starts, Effort effort, double[] horizons)
    {
        var (start, first) = (starts[0].Value, effort with { Horizon = horizons.FirstOrDefault(1) });
        var point = region.Evaluate(start, first);
        for (var k = 1; k < starts.Length && !point.IsFinite; k++)
        {
            point = region.Evaluate(start = starts[k].Value, first);
        }

        foreach (var (k, horizon) in horizons.Index())
        {
            start = region
                .Continue(start, effort with { Horizon = horizon, MostSteps = 15, Target = double.PositiveInfinity }, point)
                .Onward;
            point = region.Evaluate(start, effort with { Horizon = k + 1 < horizons.Length ? horizons[k + 1] : 1 });
        }

        return region.Continue(start, effort, point);
    }

    private (Lazy<ShootingStart>[] Starts, bool IsFresh, double[] Lengthens) Plan(int index)
    {
        var starts = Enumerable
            .Range(0, GuessesPerStart)
            .Select(k => new Lazy<ShootingStart>(() => ShootingStart.From(guesses.At(index + k * Redrawn), posterior, scales)))
            .ToArray();

        if (index >= StartsBeforeHops && index / 2 % 2 == 0 && Pool.Best is not null)
        {
            var optima = Pool.Basins.ConvertAll(basin => basin.Best);
            return ([new(hops.Next(optima, starts[0].Value)), starts[1]], false, []);
        }

        var spare = scales.Problem.ValueCount / (RowsPerUnknown * posterior.Layout.Count + 1.0);
        return (
            starts,
            true,
            (index % 8 is 2 or 7 || (scales.Problem.Model.NeedsHistory && index % 4 < 3)) && spare >= 1
                ? [.. new[] { 1.0 / 32, 1.0 / 16, 1.0 / 8, 1.0 / 4, 1.0 / 2 }.Where(share => share * spare >= 0.4)]
                : []
        );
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
                descents[job - 1] = descend(region, job - 1);
                idle.Add(region);
            }
        });
        return descents;
    }

    /// <summary>Each gap between rows may hold an optimum of a switch's time, so that is tried in those near by and across the record.</summary>
    private IEnumerable<ShootingStart> Sweeps(ShootingStart best) =>
        from i in Enumerable
            .Range(0, posterior.Layout.Count)
            .Where(i => posterior.Layout.ParameterAt(i) is var p && p < posterior.Parameters && scales.Roles.IsSwitchTime[p])
            .Take(MostExchanges)
        let rows = Sorted.Union([
            .. scales.Problem.Experiments[Math.Max(posterior.Layout.ExperimentAt(i), 0)] is var experiment
                ? experiment.Series.Select(series => series.Times).Append([experiment.Start, experiment.End])
                : [],
        ])
        let here = Sorted.LowerBound(rows, best.Unknowns[i])
        from gap in Enumerable.Range(1, rows.Length - 1)
        where gap != here && (Math.Abs(gap - here) <= NearGaps || gap % (1 + rows.Length / FarGaps) == 0)
        let time = (rows[gap - 1] + rows[gap]) / 2
        where time > posterior.Layout[i].Lower && time < posterior.Layout[i].Upper
        select best.At(best.Unknowns.Select((value, k) => k == i ? time : value));

    /// <summary>Data often cannot tell which of two linked states is the fast one, so each pair of rates is tried the other way round.</summary>
    private IEnumerable<ShootingStart> Exchanges(ShootingStart best)
    {
        var (rates, values) = (scales.Roles.DecayParameters.Select(p => posterior.Layout.IndexOf(p, 0)).ToList(), best.Unknowns);
        var pairs =
            from a in rates
            from b in rates
            let ratio = values[a] / values[b]
            where ratio is > LeastRatio and < FarFactor * FarFactor && best.IsDivisor(a) == best.IsDivisor(b)
            orderby ratio
            select best.At(
                values.Select(
                    (value, i) =>
                        i == a ? values[b]
                        : i == b ? values[a]
                        : value
                )
            );
        return pairs.Take(MostExchanges);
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
            (record, TriedAtGain) = (deviance, Tried);
        }
    }
}
