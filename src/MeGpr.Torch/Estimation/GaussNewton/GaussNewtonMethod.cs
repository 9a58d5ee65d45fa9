using MeGpr.Torch.Diagnostics;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>The default method: search from several starts, check the best against the ODE solver, and describe it.</summary>
internal sealed class GaussNewtonMethod : IDisposable
{
    /// <summary>The numbers that the eliminated rows of all knots may take: a gigabyte.</summary>
    private const double MostStoredNumbers = 1 << 27;
    private const int MostRivals = 6;
    private const int MostRestarts = 8;

    /// <summary>Past this many parameters only the shared ones are profiled, since the cost grows as their square.</summary>
    private const int MostProfiled = 100;

    private readonly CompiledProblem problem;
    private readonly FitOptions options;
    private readonly CancellationToken cancellation;
    private readonly Survey survey;
    private readonly IBlockAlgebra algebra;
    private readonly Optimiser optimiser;
    private readonly Continuation continuation;

    private GaussNewtonMethod(Problem source, FitOptions options, CancellationToken cancellation)
    {
        (problem, this.options, this.cancellation) = (new(source), options, cancellation);
        survey = new(problem);
        var first = survey.Meshes.Sum(mesh => mesh.Intervals);
        if (first > MostIntervals)
        {
            throw new InputException(
                $"The data need {first} knots, and a model of this size may have {MostIntervals}.", "Fit a shorter stretch of the data, or a smaller model.");
        }

        algebra = options.Device != ComputeDevice.Cpu || options.TensorsOnCpu ? TensorAlgebra.On(options.Device, problem) : new FusedAlgebra(problem);
        optimiser = new(problem, algebra, cancellation);
        continuation = new(survey, optimiser, cancellation) { MostIntervals = MostIntervals };
    }

    private int MostIntervals => (int)(MostStoredNumbers / (1.5 * problem.Block * problem.Columns));

    public static Solution Solve(Problem problem, FitOptions options, CancellationToken cancellation)
    {
        using var method = new GaussNewtonMethod(problem, options, cancellation);
        return method.Solve();
    }

    public void Dispose() => algebra.Dispose();

    private Solution Solve()
    {
        var search = new MultiStart(survey, optimiser, continuation, options);
        search.Run();
        var best = search.Finished[0];
        continuation.IsGenerous = true;
        if (best.Standing == Standing.TooManyKnots)
        {
            best.Standing = Standing.Searching;
            continuation.Finish(best);
        }

        var profiles = options.Profile ? Profiles(search) : [];
        best = search.Finished[0];
        var rivals = search.Finished.Skip(1).Where(other => other.Standing == Standing.Converged && other.Deviance < best.Deviance + MultiStart.AsGood);
        return Describe(best) with { Rivals = [.. rivals.Take(MostRivals).Select(other => other.Point.Parameters)], Profiles = profiles };
    }

    /// <summary>A profile can come upon a better optimum. The profiles then begin again from there.</summary>
    private OrderedDictionary<string, Profile> Profiles(MultiStart search)
    {
        var (layout, profiles) = (problem.Layout, new OrderedDictionary<string, Profile>());
        var count = layout.Count <= MostProfiled ? layout.Count : layout.Shared.Length;
        for (var attempt = 0; attempt < MostRestarts && profiles.Count < count && search.Finished[0] is { Standing: Standing.Converged } best; attempt++)
        {
            var (covariance, profiler) = (Describe(best).Covariance, new Profiler(optimiser, continuation, best, Intervals.ProfileThreshold(problem.Source, problem.Noise)));
            for (var i = 0; i < count && profiler.Better is null; i++)
            {
                options.Progress?.Report(new($"profiling {layout.NameAt(i)}", (double)i / count));
                profiles[layout.NameAt(i)] = profiler.Run(i, Math.Sqrt(covariance(i, i)));
            }

            if (profiler.Better?.Branch() is { } released)
            {
                profiles.Clear();
                continuation.Finish(released);
                search.Rank(released);
            }
        }

        return profiles;
    }

    private Solution Describe(Candidate candidate)
    {
        var sds = problem.Noise.Unbiased(candidate.Misfit.Squares, problem.Source.UnknownCount);
        var posterior = new Posterior(candidate, sds, algebra as FusedAlgebra ?? new FusedAlgebra(problem));
        return new Solution
        {
            Failure = Advice(candidate.Standing),
            Parameters = candidate.Point.Parameters,
            Covariance = posterior.Covariance,
            NoiseSds = sds[..^1],
            Fitted = candidate.Fitted,
            Defect = candidate.Standing == Standing.Converged ? candidate.Defect : null,
            Trajectories = posterior.Trajectories,
            Iterations = optimiser.Steps,
        };
    }

    private static string? Advice(Standing standing) => standing switch
    {
        Standing.Converged => null,
        Standing.Undefined => "The equations give an infinite or undefined value at every start. Look for a division by zero, and give bounds such as `param k > 0` or a `start`.",
        Standing.TooManyKnots => "The best path found changes faster than its knots can follow. Give bounds that rule out very fast rates, or a `start`, or fit a shorter stretch of time.",
        Standing.Slack => "No path was found that both follows the data and obeys the equations. Check the equations and the known initial values, or give a `start`.",
        _ => "The search was still moving when its steps ran out, which often means that the data cannot fix some parameter. Give bounds, a prior or a `start`, or measure more states.",
    };
}
