using System.Diagnostics;
using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// The default method's search. Collocation finds the optimum of a small model from almost anywhere, so it goes first
/// and often suffices. Shooting then finishes what it found and, while the best is in doubt, races starts of its own.
/// </summary>
internal sealed class OptimumSearch : IDisposable
{
    private const int MostStatesFirst = 6; // Above this a step of collocation costs more than a whole descent...
    private const int MostMeasuredStatesFirst = 24; // ...unless the data show every path, when one start is enough.
    private const double HeadStart = 0.1; // Collocation's work alone, in units of roughly a second: enough for an ordinary fit.
    private const int HeadStartSteps = 400; // Or as many steps, where the record is long.
    private const int StepsInStage = 40; // What a stage of collocation may take, and must be able to afford.
    private const double HarmfulFalsePrecision = 0.3; // Knots that supply this share of the precision shrink a standard error by 15%.
    private const double SideShare = 0.125; // Of shooting's work: near a fair fit, or with many unknowns, hops do more with it.
    private const double LongestStage = 2; // Beside hops, whose round must wait for it: added knots can make it cost 30 times this.
    private const int MostAdopted = 3; // Of collocation's finished candidates, at a time.

    private readonly DataScales scales;
    private readonly FitOptions options;
    private readonly Deadline deadline;
    private readonly CancellationToken cancellation;
    private readonly Func<double[][][], double> logLikelihood;
    private readonly ShootingSearch? shooting;
    private readonly bool mayCollocate;
    private readonly Dictionary<Candidate, Basin?> adopted = [];
    private long lastReport;
    private CollocationEngine? engine;
    private CollocationSearch? collocation;

    /// <param name="problem">The problem.</param>
    /// <param name="options">The engine, the seed and who hears of progress.</param>
    /// <param name="deadline">When to stop early.</param>
    /// <param name="logLikelihood">Of fitted values, as the user will see it.</param>
    /// <param name="cancellation">Ends everything, with an exception.</param>
    public OptimumSearch(
        Problem problem,
        FitOptions options,
        Deadline deadline,
        Func<double[][][], double> logLikelihood,
        CancellationToken cancellation
    )
    {
        (scales, this.options, this.deadline, this.logLikelihood, this.cancellation) = (
            new(problem),
            options,
            deadline,
            logLikelihood,
            cancellation
        );
        var posterior = options.Engine == FitEngine.Collocation ? null : new LogPosterior(problem);
        var refusal = CollocationEngine.Refusal(scales);
        shooting = posterior is { FitsInMemory: true } ? new(posterior, scales, options, deadline, cancellation) : null;
        mayCollocate = refusal is null && options.Engine != FitEngine.Shooting;
        if (!mayCollocate && (shooting is null || options.Device != ComputeDevice.Cpu))
        {
            throw refusal
                ?? new(
                    "The states and their sensitivities at every row would not fit in memory.",
                    "Use fewer rows, or leave out the engine."
                );
        }
    }

    public List<FitWarning> Warnings { get; } = [];

    /// <summary>The work, in units of roughly a second, after which any optimum will do: for a model that only stands in for another.</summary>
    public double MostWork { get; init; } = double.PositiveInfinity;

    public ParameterRoles Roles => scales.Roles;

    public int Steps => (engine?.Optimiser.Steps ?? 0) + (shooting?.Steps ?? 0);

    private double WorkOfStep => CollocationEngine.WorkOfStep(scales.Problem, scales.Meshes.Sum(mesh => mesh.Intervals));

    private CollocationSearch Collocation =>
        collocation ??= new(engine = new(scales, options, deadline, cancellation), shooting is null ? null : Finish);

    /// <summary>Collocation's best optimum, if the solver cannot follow it and has found nothing as good.</summary>
    private Candidate? Unfollowed =>
        collocation?.Pool.Best is { } best
        && !(
            shooting?.Pool.Best is { IsOutsideDomain: false } basin
            && (basin.Best.IsConverged || !basin.IsPolished || basin.Best.Deviance < best.Deviance - 1)
            && basin.Best.Deviance < best.Deviance + Leeway(best)
        )
            ? best
            : null;

    public IOptimum Run()
    {
        var states = scales.Problem.Model.States.Count;
        var goesFirst =
            mayCollocate
            && (
                shooting is null
                || options.Device != ComputeDevice.Cpu
                || states <= (scales.Problem.HasRemoteStates ? MostStatesFirst : MostMeasuredStatesFirst)
            );
        var (headStart, finished) = (Math.Max(HeadStart, HeadStartSteps * WorkOfStep), 0);
        while (goesFirst && !Collocation.IsFinished && !(Collocation.Tried > 0 && deadline.IsPast))
        {
            Collocation.RunUntil(engine!.Optimiser.Work);
            Report();

            // A first answer that leaves only noise is followed to the end of collocation's search. Any other calls for shooting.
            if (finished < Collocation.Pool.Finished.Count)
            {
                finished = Collocation.Pool.Finished.Count;
                headStart =
                    Collocation.Pool.Best is { } best && scales.AdequacyOf(best.Fitted) == Adequacy.Good
                        ? double.PositiveInfinity
                        : 0;
            }

            if (shooting is not null && engine.Optimiser.Work > Math.Min(headStart, MostWork))
            {
                break;
            }
        }

        if (shooting is not null)
        {
            Race(shooting, engine?.Optimiser.Work ?? 0);
        }

        return Choose();
    }

    /// <summary>The parameters of other optima that fit about as well.</summary>
    public IEnumerable<double[]> RivalsOf(IOptimum best) =>
        [
            .. (collocation?.RivalsOf(best.Deviance) ?? []).Except(
                adopted.Where(pair => pair.Value is not null).Select(pair => pair.Key.Point.Parameters)
            ),
            .. from basin in shooting?.Pool.Basins ?? []
            where
                basin is { Best.IsConverged: true, IsOutsideDomain: false }
                && basin.Best.Deviance < best.Deviance + CandidatePool.AsGood
            select shooting!.OptimumOf(basin.Best).Parameters,
            .. best is ShootingOptimum { IsConverged: true } shot && !IsVouchedFor(needsEnd: true)
                ? shooting!.Looks.FarRefits(shot)
                : [],
        ];

    /// <summary>Those of shooting, the best first. Rough solves may put one a little ahead of the optimum.</summary>
    public IEnumerable<SearchStart> StartsBehind(IOptimum best) =>
        from end in shooting?.Ends ?? []
        where double.IsFinite(end.Deviance - best.Deviance)
        orderby end.Deviance
        select new SearchStart(Math.Max(end.Deviance - best.Deviance, 0) / 2, end.IsFresh, end.IsConverged);

    /// <summary>The optima of either engine, each with its states at the start of every experiment.</summary>
    public IEnumerable<(double[] Parameters, double[][] States)> OptimaBelow(double deviance) =>
        [
            .. from basin in shooting?.Pool.Basins ?? []
            where !basin.IsOutsideDomain && basin.Best.Deviance < deviance
            select basin.Best.Start.Posterior.Unpack(basin.Best.Point.Unknowns),
            .. from candidate in collocation?.Pool.Finished ?? []
            where
                candidate.Status == CandidateStatus.Converged
                && candidate.Deviance < deviance
                && adopted.GetValueOrDefault(candidate) is null
            select (
                candidate.Point.Parameters,
                scales.Problem.Experiments.Select((_, e) => candidate.Point.StatesAtKnot(e, 0)).ToArray()
            ),
        ];

    public void Dispose() => engine?.Dispose();

    /// <summary>The slack that collocation leaves flatters its deviance, by about twice the equation's term.</summary>
    private static double Leeway(Candidate candidate) => CandidatePool.AsGood + 10 * candidate.Misfit.Constraint;

    private void Race(ShootingSearch search, double headStart)
    {
        Harvest(search);

        // No result may be worse than a start that the user gave, and collocation does not go downhill all the way.
        if (
            scales.Problem.Model.Parameters.Any(parameter => parameter.Start is not null)
            || (search.Pool.Best is null && deadline.IsPast)
        )
        {
            search.Round(null, count: 1);
        }

        while (true)
        {
            Report();
            if (deadline.IsPast || IsSettled(search))
            {
                if (IsVouchedFor(needsEnd: false) && !deadline.IsPast)
                {
                    Collocation.Conclude();
                    Harvest(search);
                }

                if (
                    !search.Confirm(
                        triesExchanges: scales.Problem.HasRemoteStates
                            && !(IsVouchedFor(needsEnd: true) && Assess().Adequacy == Adequacy.Good)
                    )
                )
                {
                    return;
                }
            }
            else if (Unfollowed is not null && !Collocation.IsFinished)
            {
                Collocation.RunUntil(engine!.Optimiser.Work + HeadStart);
            }
            else
            {
                // The engines get equal work while shooting is lost. Only then does collocation take up a model of many states.
                var isLost = Assess().Adequacy == Adequacy.Poor;
                var allowance = headStart + search.Work * (isLost && search.Islands is null ? 1 : SideShare);
                var stage = StepsInStage * WorkOfStep;
                var isAffordable = allowance > 4 * stage + 1 && (search.Islands is null || stage < LongestStage);
                var joins = mayCollocate && (headStart > 0 || (isAffordable && isLost)) && !Collocation.IsFinished;
                search.Round(joins ? () => Collocation.RunUntil(allowance) : null);
            }

            Harvest(search);
        }
    }

    private double? Finish(Candidate candidate)
    {
        if (
            shooting!.Adopt(candidate, 10 * Leeway(candidate)) is not { Best.IsConverged: true, IsOutsideDomain: false } basin
            || basin.Best.Deviance > candidate.Deviance + Leeway(candidate)
        )
        {
            return null;
        }

        adopted[candidate] = basin;
        return basin.Best.Deviance;
    }

    private bool IsSettled(ShootingSearch search)
    {
        var (adequacy, votes, fitted) = Assess();
        if (search.Work + (engine?.Optimiser.Work ?? 0) > (fitted is null ? 4 : 1) * MostWork && search.Tried > 0)
        {
            return true;
        }

        if (Unfollowed is not null && (adequacy != Adequacy.Poor || !Collocation.IsFinished))
        {
            return Collocation.IsFinished;
        }

        // Collocation may still see what shooting cannot, such as a cycle.
        return StoppingRule.IsSettled(search, adequacy, votes, IsVouchedFor(needsEnd: true))
            && (
                adequacy != Adequacy.Poor
                || collocation is not { IsFinished: false }
                || engine!.Optimiser.Work > (search.Islands is null ? 4 : 1) * search.Work + 10
                || Continue()
            );

        bool Continue()
        {
            Collocation.RunUntil(engine!.Optimiser.Work + HeadStart);
            return false;
        }
    }

    /// <summary>Whether collocation's best optimum is the best of all.</summary>
    private bool IsVouchedFor(bool needsEnd) =>
        collocation is { Pool.Best: { } best }
        && (collocation.IsFinished || !needsEnd)
        && (
            shooting?.Pool.Best is not { } basin
            || (adopted.GetValueOrDefault(best)?.Best.Deviance ?? best.Deviance) < basin.Best.Deviance + OptimumPool.Tie
        );

    private (Adequacy Adequacy, int Votes, double[][][]? Fitted) Assess()
    {
        var (fitted, votes) =
            Unfollowed is { } candidate ? (candidate.Fitted, candidate.Votes)
            : shooting?.Pool.Best is { IsOutsideDomain: false } basin
                ? (
                    basin.Best.Point.Fitted,
                    shooting.Pool.Votes + (IsVouchedFor(needsEnd: false) ? collocation!.Pool.Best!.Votes : 0)
                )
            : (null, 0);
        return (fitted is null ? Adequacy.Poor : scales.AdequacyOf(fitted), votes, fitted);
    }

    /// <summary>Each of collocation's answers is a start for shooting.</summary>
    private void Harvest(ShootingSearch search)
    {
        var finished = collocation?.Pool.Finished ?? [];
        var leading =
            finished.Count == 0 || deadline.IsPast
                ? collocation?.Pool.Waiting.OrderBy(candidate => candidate.Prospect).Take(deadline.IsPast ? 1 : 0) ?? []
                : [];
        foreach (
            var candidate in finished
                .Take(MostAdopted)
                .Concat(leading)
                .Where(candidate => !adopted.ContainsKey(candidate) && double.IsFinite(candidate.Deviance))
        )
        {
            var isExact = candidate.Status == CandidateStatus.Converged;
            if (
                !isExact
                || search.Pool.Best is not { IsOutsideDomain: false } best
                || candidate.Deviance < best.Best.Deviance + 1
            )
            {
                adopted[candidate] = search.Adopt(candidate, isExact ? 10 * Leeway(candidate) : double.PositiveInfinity);
            }
        }
    }

    private IOptimum Choose()
    {
        var basin = Unfollowed is null ? shooting?.UsualBest() : null;
        var candidate = collocation?.Pool.Finished.FirstOrDefault() ?? collocation?.Pool.Waiting.MinBy(each => each.Prospect);

        // In a tie, collocation's choice has the rates in their usual order.
        if (
            basin is not null
            && collocation?.Pool.Best is { } usual
            && adopted.GetValueOrDefault(usual) is { Best.IsConverged: true, IsOutsideDomain: false } own
            && own.Best.Deviance < basin.Best.Deviance + OptimumPool.Tie
        )
        {
            basin = own;
        }

        // A path that has not converged, yet follows the data where the solver's cannot, shows that the latter is no answer.
        var isShownUp =
            basin is not null
            && candidate is { Status: not CandidateStatus.Converged, Defect.IsLarge: false }
            && candidate.Deviance < basin.Best.Deviance - 10 * Leeway(candidate);
        if (basin is not null && !isShownUp)
        {
            return shooting!.OptimumOf(basin.Best);
        }

        if (candidate is null)
        {
            return new UndefinedOptimum(scales, options.Seed, shooting?.Obstacle() ?? Solution.Undefined);
        }

        if (candidate.Status == CandidateStatus.TooManyKnots)
        {
            (engine!.Continuation.IsGenerous, candidate.Status) = (true, CandidateStatus.Searching);
            engine.Continuation.Finish(candidate);
            Collocation.Pool.Rank(candidate);
            candidate = Collocation.Pool.Finished[0];
        }

        engine!.Continuation.IsGenerous = true;
        var onKnots = new CollocationOptimum(engine, candidate);
        List<string> tied =
        [
            .. (onKnots.IsConverged ? onKnots.FalsePrecision() : [])
                .Index()
                .Where(share => share.Item > HarmfulFalsePrecision)
                .Select(share => scales.Problem.Layout.NameAt(share.Index)),
        ];
        if (tied.Count > 0)
        {
            Warnings.Add(
                new(
                    "sharp-feature",
                    $"A sharp turn of the path moves with {Spelling.Series(tied)}, and the ODE solver could not confirm the fit there, so the intervals may be too narrow. Make any switch smoother, or use --profile or megpr sample."
                )
            );
        }

        return onKnots;
    }

    private void Report()
    {
        if (options.Progress is { } progress && Stopwatch.GetElapsedTime(lastReport).TotalSeconds > 0.1)
        {
            var ((_, votes, fitted), tried) = (Assess(), (collocation?.Tried ?? 0) + (shooting?.Tried ?? 0));
            var best = fitted is null
                ? ""
                : FormattableString.Invariant($", best log L {logLikelihood(fitted):G6}, found {Math.Max(votes, 1)}×");
            progress.Report(
                new($"{tried} {(tried == 1 ? "start" : "starts")}{best}", null)
                {
                    Best = shooting?.Pool.Best is { } basin ? shooting.OptimumOf(basin.Best).Parameters : null,
                }
            );
            lastReport = Stopwatch.GetTimestamp();
        }
    }
}
