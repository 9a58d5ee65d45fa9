using MeGpr.Torch.Diagnostics;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>The default method: search from several starts, finish the best, and describe it.</summary>
internal sealed class GaussNewtonMethod(Workbench bench)
{
    private const int MostRestarts = 8;

    /// <summary>Past this many parameters only the shared ones are profiled, since the cost grows as their square.</summary>
    private const int MostProfiled = 100;

    private readonly CompiledProblem problem = bench.Problem;
    private readonly List<FitWarning> warnings = [];

    public static Solution Solve(Problem problem, FitOptions options, CancellationToken cancellation)
    {
        var logs = new LogChannels(problem);
        using var bench = new Workbench(logs.Restated, options, cancellation);
        return logs.Restore(new GaussNewtonMethod(bench).Solve());
    }

    private Solution Solve()
    {
        var search = new MultiStart(bench);
        search.Run();
        bench.Continuation.IsGenerous = true;
        if (search.Race.Finished[0] is { Standing: Standing.TooManyKnots } starved)
        {
            starved.Standing = Standing.Searching;
            bench.Continuation.Finish(starved);
            search.Race.Rank(starved);
        }

        var winner = search.Race.Finished[0];
        var (best, profiles) = (Finish(winner), new OrderedDictionary<string, Profile>());
        var (leverage, restarts) = (Leverage.Of(problem, best), 0);
        while (bench.Options.Profile && best.IsConverged && restarts <= MostRestarts)
        {
            if (AddProfiles(best, leverage, winner.ParameterSizes, profiles) is not { } better)
            {
                break;
            }

            // The profiles begin again from the better optimum.
            best = better.Release();
            (leverage, restarts) = (Leverage.Of(problem, best), restarts + 1);
            profiles.Clear();
        }

        var solution = best.Describe(leverage.Sds);
        return solution with
        {
            Failure = restarts > MostRestarts ? KnotOptimum.Advice(Standing.Stalled) : solution.Failure,
            Freedoms = leverage.Freedoms,
            Rivals = [.. search.RivalsOf(best.Deviance)],
            Profiles = profiles,
            Warnings = warnings,
        };
    }

    /// <summary>An optimum that is tied to its knots is finished on the solver's path, unless that fails and finds nothing better.</summary>
    private IOptimum Finish(Candidate winner)
    {
        var onKnots = new KnotOptimum(bench, winner);
        if (!onKnots.IsConverged)
        {
            return Rescue(winner) ?? (IOptimum)onKnots;
        }

        var falsePrecision = onKnots.FalsePrecision();
        if (
            Array.Exists(falsePrecision, share => share > 0.04)
            && SolverOptimum.From(bench, winner, Race.AsGood) is { } solved
            && (solved.IsConverged || solved.Deviance < winner.Deviance - 1)
        )
        {
            return solved;
        }

        if (
            falsePrecision.Index().Where(share => share.Item > 0.3).Select(share => problem.Layout.NameAt(share.Index)).ToList()
            is [_, ..] tied
        )
        {
            warnings.Add(
                new(
                    "sharp-feature",
                    $"A sharp turn of the path moves with {EstimateWarnings.List(tied)}, and the ODE solver could not confirm the fit there, so the intervals may be too narrow. Make any switch smoother, or use --profile."
                )
            );
        }

        return onKnots;
    }

    /// <summary>A front that is sharper than the rows creeps across knots, and the search stalls. Only a sound fit is taken in its place.</summary>
    private SolverOptimum? Rescue(Candidate stalled) =>
        stalled.Standing is Standing.Stalled or Standing.Slack or Standing.TooManyKnots
        && SolverOptimum.From(bench, stalled, double.PositiveInfinity) is { IsConverged: true } solved
        && solved.Deviance < stalled.Deviance + Race.AsGood
        && AdequacyCheck.Of(bench.Survey, solved.Fitted, solved.Squares) != Adequacy.Poor
            ? solved
            : null;

    /// <summary>Returns a point that fits better than the optimum, if a profile meets one.</summary>
    private IOptimum? AddProfiles(IOptimum best, Leverage leverage, double[] sizes, OrderedDictionary<string, Profile> profiles)
    {
        var layout = problem.Layout;
        var (count, curvature) = (
            layout.Count <= MostProfiled ? layout.Count : layout.Shared.Length,
            best.CurvatureAt(leverage.Sds)
        );
        for (var i = 0; i < count; i++)
        {
            bench.Options.Progress?.Report(new($"profiling {layout.NameAt(i)}", (double)i / count));
            var profiler = new Profiler(best, i, leverage.Freedoms[i].ProfileThreshold);
            profiles[layout.NameAt(i)] = profiler.Run(problem.ParameterAt(i), sizes[i], Math.Sqrt(curvature.Covariance(i, i)));
            if (profiler.Better is not null)
            {
                return profiler.Better;
            }
        }

        return null;
    }
}
