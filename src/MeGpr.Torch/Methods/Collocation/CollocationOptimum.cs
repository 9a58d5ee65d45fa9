using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>A finished candidate of the search.</summary>
internal sealed class CollocationOptimum(CollocationEngine engine, Candidate candidate) : IOptimum
{
    private FusedAlgebra Algebra => field ??= engine.Algebra as FusedAlgebra ?? new FusedAlgebra(engine.Problem);

    public double[] Parameters => candidate.Point.Parameters;

    public double[] ParameterSizes => candidate.ParameterSizes;

    public double[] Squares => candidate.Misfit.Squares;

    public double[][][] Fitted => candidate.Fitted;

    public double Deviance => candidate.Deviance;

    public bool IsConverged => candidate.Status == CandidateStatus.Converged;

    public IOptimum Refit(int index, double value) =>
        new CollocationOptimum(engine, engine.Continuation.Refit(candidate, index, value));

    public IOptimum Release()
    {
        var released = candidate.Branch();
        engine.Continuation.Finish(released);
        return new CollocationOptimum(engine, released);
    }

    public ParameterCovariance CovarianceAt(double[] sds) => CovarianceAt(candidate.Weights with { Sds = sds });

    /// <summary>
    /// For each parameter, about the share of its precision that comes from the knots and not the data. One that moves a
    /// sharp feature gains that from the residual which the knots cannot resolve, so its variance follows that residual's weight.
    /// </summary>
    public double[] FalsePrecision()
    {
        var (usual, eased) = (
            CovarianceAt(candidate.Weights),
            CovarianceAt(candidate.Weights with { Relief = 1 - (1 - candidate.Weights.Relief) / 3 })
        );
        return [.. Parameters.Select((_, i) => 1 - usual.Covariance(i, i) / eased.Covariance(i, i))];
    }

    public Solution Describe(double[] sds)
    {
        var curvature = CovarianceAt(sds);
        return new Solution
        {
            Failure = Advice(candidate.Status),
            Parameters = Parameters,
            Covariance = curvature.Covariance,
            NoiseSds = sds[..^1],
            Fitted = candidate.Fitted,
            Unmoved = IsConverged ? Unmoved() : [],
            Defect = IsConverged ? candidate.Defect : null,
            Trajectories = new PathCovariance(candidate.Point, curvature, Algebra).Trajectories(),
            Iterations = engine.Optimiser.Steps,
        };
    }

    private static string? Advice(CandidateStatus status) =>
        status switch
        {
            CandidateStatus.Converged or CandidateStatus.OutsideDomain => null,
            CandidateStatus.Undefined => Solution.Undefined,
            CandidateStatus.TooManyKnots =>
                "The best path found changes faster than its knots can follow. Give bounds that rule out very fast rates, or a `start`, or fit a shorter stretch of time.",
            CandidateStatus.Slack =>
                "No path was found that both follows the data and obeys the equations. Check the equations and the known initial values, or give a `start`.",
            _ => Solution.StillMoving,
        };

    private List<int> Unmoved()
    {
        var priors = new ParameterPenalty(engine.Problem.Layout, Parameters, ParameterSizes, 0).Linearised(Parameters, 0);
        var idle = engine.Optimiser.System.Idle(candidate.Curvature!, priors, Parameters, i => Math.Abs(Parameters[i]));
        return [.. idle.Where(each => each.Score > DegreesOfFreedom.TellingScore).Select(each => each.Index)];
    }

    private ParameterCovariance CovarianceAt(Weights weights)
    {
        var elimination = Algebra.Eliminate(
            candidate.Point,
            weights with
            {
                ForErrors = true,
            },
            KnotPenalty.Damping(LevenbergMarquardt.StateDamping(candidate, LevenbergMarquardt.LeastDamping))
        );
        var priors = new ParameterPenalty(engine.Problem.Layout, Parameters, candidate.ParameterSizes, 0).Linearised(
            Parameters,
            LevenbergMarquardt.LeastDamping
        );
        return new(engine.Problem.Layout, elimination, priors, Algebra.LogDeterminant());
    }
}
