namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>A finished candidate of the search.</summary>
internal sealed class KnotOptimum(Workbench bench, Candidate candidate) : IOptimum
{
    private FusedAlgebra Algebra => field ??= bench.Algebra as FusedAlgebra ?? new FusedAlgebra(bench.Problem);

    public double[] Parameters => candidate.Point.Parameters;

    public double[] Squares => candidate.Misfit.Squares;

    public double Deviance => candidate.Deviance;

    public bool IsConverged => candidate.Standing == Standing.Converged;

    public IOptimum Refit(int index, double value) => new KnotOptimum(bench, bench.Continuation.Refit(candidate, index, value));

    public IOptimum Release()
    {
        var released = candidate.Branch();
        bench.Continuation.Finish(released);
        return new KnotOptimum(bench, released);
    }

    public Curvature CurvatureAt(double[] sds) => CurvatureAt(candidate.Weights with { Sds = sds });

    /// <summary>
    /// For each parameter, about the share of its precision that comes from the knots and not the data. One that moves a
    /// sharp feature gains that from the residual which the knots cannot resolve, so its variance follows that residual's weight.
    /// </summary>
    public double[] FalsePrecision()
    {
        var (usual, eased) = (
            CurvatureAt(candidate.Weights),
            CurvatureAt(candidate.Weights with { Relief = 1 - (1 - candidate.Weights.Relief) / 3 })
        );
        return [.. Parameters.Select((_, i) => 1 - usual.Covariance(i, i) / eased.Covariance(i, i))];
    }

    public Solution Describe(double[] sds)
    {
        var curvature = CurvatureAt(sds);
        return new Solution
        {
            Failure = Advice(candidate.Standing),
            Parameters = Parameters,
            Covariance = curvature.Covariance,
            NoiseSds = sds[..^1],
            Fitted = candidate.Fitted,
            Defect = IsConverged ? candidate.Defect : null,
            Trajectories = new Posterior(candidate.Point, curvature, Algebra).Trajectories(),
            Iterations = bench.Optimiser.Steps,
        };
    }

    public static string? Advice(Standing standing) =>
        standing switch
        {
            Standing.Converged or Standing.OutsideDomain => null,
            Standing.Undefined =>
                "The equations give an infinite or undefined value at every start. Look for a division by zero, and give bounds such as `param k > 0` or a `start`.",
            Standing.TooManyKnots =>
                "The best path found changes faster than its knots can follow. Give bounds that rule out very fast rates, or a `start`, or fit a shorter stretch of time.",
            Standing.Slack =>
                "No path was found that both follows the data and obeys the equations. Check the equations and the known initial values, or give a `start`.",
            _ =>
                "The search was still moving when its steps ran out, which often means that the data cannot fix some parameter. Give bounds, a prior or a `start`, or measure more states.",
        };

    private Curvature CurvatureAt(Weights weights)
    {
        var elimination = Algebra.Eliminate(
            candidate.Point,
            weights,
            KnotPenalty.Damping(Optimiser.StateDamping(candidate, Optimiser.LeastDamping))
        );
        var priors = new ParameterPenalty(bench.Problem, Parameters, candidate.ParameterSizes, 0).Linearised(
            Parameters,
            Optimiser.LeastDamping
        );
        return new(bench.Problem, elimination, priors, Algebra.LogDeterminant());
    }
}
