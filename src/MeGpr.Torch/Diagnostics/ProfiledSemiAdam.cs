using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>semi-Adam from end to end: the fits, and then the profiles of their own likelihood if those are asked for.</summary>
internal static class ProfiledSemiAdam
{
    private static readonly FitWarning NoDerivedProfile = new(
        "not-profiled",
        "semi-adam does not profile derived quantities, so their intervals are from their standard errors. Use the default method, gauss-newton."
    );

    public static IEnumerable<FittedProcess> Fit(
        IReadOnlyList<Problem> problems,
        IReadOnlyList<long> seeds,
        FitOptions options,
        CancellationToken cancellation
    ) =>
        SemiAdamMethod
            .Fit(problems, seeds, options, cancellation)
            .Select(fit =>
                options.Profile && fit.Solution.Failure is null
                    ? fit with
                    {
                        Solution = WithProfiles(fit, options, cancellation),
                    }
                    : fit
            );

    private static Solution WithProfiles(FittedProcess fit, FitOptions options, CancellationToken cancellation)
    {
        var (problem, solution, profiles) = (fit.Trial.Problem, fit.Solution, new OrderedDictionary<string, Profile>());
        var (layout, best) = (problem.Layout, ProfilePoint.Of(fit, options, cancellation));
        if (!best.IsConverged)
        {
            return solution with
            {
                Failure =
                    "The likelihood has no steady optimum to profile. Leave out the profile, or use the default method, gauss-newton.",
            };
        }

        for (var i = 0; i < layout.Count; i++)
        {
            options.Progress?.Report(new($"profiling {layout.NameAt(i)}", (double)i / layout.Count));
            var profiler = new Profiler<ProfilePoint>(best, i, DegreesOfFreedom.Pooled(problem).ProfileThreshold);
            profiles[layout.NameAt(i)] = profiler.Run(
                layout[i],
                fit.Trial.ParameterSizes[i],
                Math.Sqrt(solution.Covariance(i, i))
            );
            if (profiler.Better is { } better)
            {
                return solution with
                {
                    Failure = FormattableString.Invariant(
                        $"A profile met a better fit, with {layout.NameAt(i)} = {better.Parameters[i]:G4}. Give that as a start, or use the default method, gauss-newton."
                    ),
                };
            }
        }

        return solution with
        {
            Profiles = profiles,
            Warnings = problem.Model.Derived.Count > 0 ? [.. solution.Warnings, NoDerivedProfile] : solution.Warnings,
        };
    }
}
