using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Search;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>The default method from end to end: the search, then the degrees of freedom and profiles of its optimum.</summary>
internal static class GaussNewtonMethod
{
    /// <summary>Profiles that keep meeting better optima show a search that has not ended.</summary>
    private const int MostRestarts = 8;

    /// <summary>Past this many parameters only the shared ones are profiled, since the cost grows as their square.</summary>
    private const int MostProfiled = 100;

    public static Solution Solve(Problem given, FitOptions options, CancellationToken cancellation)
    {
        var logs = new LogChannels(given);
        var problem = logs.Restated;
        var deadline = new Deadline(options.TimeLimit, options.Interruption);
        using var search = new OptimumSearch(
            problem,
            options,
            deadline,
            fitted => given.LogLikelihood(logs.Restore(fitted)),
            cancellation
        );
        var (best, profiles) = (search.Run(), new OrderedDictionary<string, Profile>());
        var (leverage, restarts) = (Leverage.Of(problem, best), 0);

        // The likelihood has a corner wherever a switch passes a row, so its curvature says little of such a time. Of a
        // threshold that only decides on which side of a jump the rows fall, it says nothing.
        var curvature = search.Roles.HasCliffs && best.IsConverged ? best.CovarianceAt(leverage.Sds) : null;
        var times = Enumerable
            .Range(0, Math.Min(problem.Layout.Count, MostProfiled))
            .Where(i =>
                search.Roles.IsSwitchTime[problem.Layout.ParameterAt(i)]
                || (
                    search.Roles.IsTrigger[problem.Layout.ParameterAt(i)]
                    && !(curvature?.Covariance(i, i) < Math.Pow(best.Parameters[i], 2))
                )
            )
            .ToList();
        while (
            (options.Profile || times.Count > 0) && best.IsConverged && restarts <= MostRestarts && AddProfiles() is { } better
        )
        {
            best = better.Release();
            (leverage, restarts) = (Leverage.Of(problem, best), restarts + 1);
            profiles.Clear();
        }

        var solution = best.Describe(leverage.Sds);
        if (options.Profile && best.IsConverged)
        {
            AddDerivedProfiles();
        }

        return logs.Restore(
            solution with
            {
                Failure =
                    restarts > MostRestarts ? Solution.StillMoving
                    : solution.Failure is not null && deadline.WasMet
                        ? "The search was ended before it reached an optimum. Allow it more time."
                    : solution.Failure,
                Freedoms = leverage.Freedoms,
                Rivals = [.. search.RivalsOf(best)],
                OtherOptima = [.. search.OptimaBelow(best.Deviance + Solution.NotableDeviance)],
                ParameterSizes = best.ParameterSizes,
                Profiles = options.Profile ? profiles : [],
                ProfiledIntervals = times
                    .Where(i => profiles.ContainsKey(problem.Layout.NameAt(i)))
                    .ToDictionary(i => i, i => profiles[problem.Layout.NameAt(i)]),
                Starts = [.. search.StartsBehind(best)],
                Deviance = best.Deviance,
                Iterations = search.Steps,
                Warnings = [.. search.Warnings, .. deadline.WasMet ? [deadline.Warning] : Array.Empty<FitWarning>()],
            }
        );

        void AddDerivedProfiles()
        {
            var profiler = new DerivedProfiler(problem, best, solution, deadline, cancellation);
            var threshold = leverage
                .Freedoms.DefaultIfEmpty(DegreesOfFreedom.Pooled(problem))
                .Max(freedom => freedom.ProfileThreshold);
            foreach (
                var (name, quantity, e) in DerivedEstimates.Each(problem).Take(MostProfiled).TakeWhile(_ => !deadline.IsPast)
            )
            {
                options.Progress?.Report(new($"profiling {name}", null));
                if (profiler.Run(quantity, e, threshold) is { } profile)
                {
                    profiles[name] = profile;
                }
            }
        }

        // Returns a point that fits better than the optimum, if a profile meets one.
        IOptimum? AddProfiles()
        {
            var (layout, covariance) = (problem.Layout, best.CovarianceAt(leverage.Sds));
            var count = layout.Count <= MostProfiled ? layout.Count : layout.Shared.Length;
            foreach (var i in (options.Profile ? Enumerable.Range(0, count) : times).TakeWhile(_ => !deadline.IsPast))
            {
                options.Progress?.Report(new($"profiling {layout.NameAt(i)}", (double)i / count));
                var profiler = new Profiler<IOptimum>(best, i, leverage.Freedoms[i].ProfileThreshold);
                profiles[layout.NameAt(i)] = profiler.Run(
                    layout[i],
                    best.ParameterSizes[i],
                    Math.Sqrt(covariance.Covariance(i, i))
                );
                if (deadline.IsPast)
                {
                    // Refits that were cut short would pass for an open end.
                    profiles.Remove(layout.NameAt(i));
                }
                else if (profiler.Better is not null)
                {
                    return profiler.Better;
                }
            }

            return null;
        }
    }
}
