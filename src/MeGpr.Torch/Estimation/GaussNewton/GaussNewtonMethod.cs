using MeGpr.Torch.Diagnostics;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>The default method: search from several starts, check the best against the ODE solver, and describe it.</summary>
internal sealed class GaussNewtonMethod(Workbench bench)
{
    private const int MostRestarts = 8;

    /// <summary>Past this many parameters only the shared ones are profiled, since the cost grows as their square.</summary>
    private const int MostProfiled = 100;

    private readonly CompiledProblem problem = bench.Problem;
    private readonly Continuation continuation = bench.Continuation;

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
        continuation.IsGenerous = true;
        if (search.Race.Finished[0] is { Standing: Standing.TooManyKnots } starved)
        {
            starved.Standing = Standing.Searching;
            continuation.Finish(starved);
            search.Race.Rank(starved);
        }

        var profiles = bench.Options.Profile ? Profiles(search) : [];
        return Describe(search.Race.Finished[0]) with { Rivals = [.. search.Rivals], Profiles = profiles };
    }

    /// <summary>A profile can come upon a better optimum. The profiles then begin again from there.</summary>
    private OrderedDictionary<string, Profile> Profiles(MultiStart search)
    {
        var (layout, profiles) = (problem.Layout, new OrderedDictionary<string, Profile>());
        var count = layout.Count <= MostProfiled ? layout.Count : layout.Shared.Length;
        for (var attempt = 0; attempt < MostRestarts && profiles.Count < count && search.Race.Best is { } best; attempt++)
        {
            var (covariance, profiler) = (Describe(best).Covariance, new Profiler(continuation, best, Intervals.ProfileThreshold(problem.Source, problem.Noise)));
            for (var i = 0; i < count && profiler.Better is null; i++)
            {
                bench.Options.Progress?.Report(new($"profiling {layout.NameAt(i)}", (double)i / count));
                profiles[layout.NameAt(i)] = profiler.Run(i, Math.Sqrt(covariance(i, i)));
            }

            if (profiler.Better?.Branch() is { } released)
            {
                profiles.Clear();
                continuation.Finish(released);
                search.Race.Rank(released);
            }
        }

        return profiles;
    }

    private Solution Describe(Candidate candidate)
    {
        var sds = problem.Noise.Unbiased(candidate.Misfit.Squares, problem.Source.UnknownCount);
        var posterior = new Posterior(candidate, sds, bench.Algebra as FusedAlgebra ?? new FusedAlgebra(problem));
        return new Solution
        {
            Failure = Advice(candidate.Standing),
            Parameters = candidate.Point.Parameters,
            Covariance = posterior.Covariance,
            NoiseSds = sds[..^1],
            Fitted = candidate.Fitted,
            Defect = candidate.Standing == Standing.Converged ? candidate.Defect : null,
            Trajectories = posterior.Trajectories,
            Iterations = bench.Optimiser.Steps,
        };
    }

    private static string? Advice(Standing standing) => standing switch
    {
        Standing.Converged or Standing.OutsideDomain => null,
        Standing.Undefined => "The equations give an infinite or undefined value at every start. Look for a division by zero, and give bounds such as `param k > 0` or a `start`.",
        Standing.TooManyKnots => "The best path found changes faster than its knots can follow. Give bounds that rule out very fast rates, or a `start`, or fit a shorter stretch of time.",
        Standing.Slack => "No path was found that both follows the data and obeys the equations. Check the equations and the known initial values, or give a `start`.",
        _ => "The search was still moving when its steps ran out, which often means that the data cannot fix some parameter. Give bounds, a prior or a `start`, or measure more states.",
    };
}
