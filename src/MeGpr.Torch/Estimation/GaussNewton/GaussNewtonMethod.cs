namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>The default method: search from several starts, check the best against the ODE solver, and describe it.</summary>
internal sealed class GaussNewtonMethod : IDisposable
{
    /// <summary>The numbers that the eliminated rows of all knots may take: a gigabyte.</summary>
    private const double MostStoredNumbers = 1 << 27;
    private const int MostRivals = 6;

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

        // A start that is going nowhere can ask for knots without end, so only the best may have all that memory allows.
        continuation = new(survey, optimiser, cancellation) { MostIntervals = Math.Min(12 * first + 300, MostIntervals) };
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
        continuation.MostIntervals = Math.Min(16 * continuation.MostIntervals, MostIntervals);
        if (best.Standing == Standing.TooManyKnots)
        {
            best.Standing = Standing.Searching;
            continuation.Finish(best);
        }

        var rivals = search.Finished.Skip(1).Where(other => other.Standing == Standing.Converged && other.Deviance < best.Deviance + MultiStart.AsGood);
        return Describe(best) with { Rivals = [.. rivals.Take(MostRivals).Select(other => other.Point.Parameters)] };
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
