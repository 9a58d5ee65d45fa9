using MeGpr.Torch.Checks;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Decides whether a candidate has converged, has failed, or should go on.</summary>
internal sealed class ConvergenceTest(CollocationProblem problem, ParameterSystem system, CancellationToken cancellation)
{
    /// <summary>A term of the objective this small moves no estimate by a noticeable share of its standard error.</summary>
    public const double Negligible = 0.05;

    private const int TightestLevel = 20; // The slack is 1e-10 noise sds, near float64's limit.
    private const int MostSettlingStages = 25; // The noise and the parameters have agreed long before, if they ever do.
    private const int MostStuckStages = 3;

    public static bool IsTight(Candidate candidate) =>
        candidate.Weights.Smoothness is null
        && candidate.Misfit.Constraint - candidate.Misfit.TotalUnresolved < 2 * Allowance(candidate);

    public Defect Check(Candidate candidate) =>
        candidate.Defect = SolverCheck.Run(
            problem.Source,
            [.. candidate.Point.Outline()],
            candidate.Fitted,
            candidate.Sds,
            cancellation
        );

    /// <summary>Where a candidate stands after a stage that began at the given parameters and deviance.</summary>
    public CandidateStatus Of(Candidate candidate, double[] before, double devianceBefore, bool settling, bool reached)
    {
        // An optimum at infinity is never reached, but once a whole stage of bold steps gains little, nothing is left to gain.
        if (
            candidate.SettlingStages >= 3
            && candidate.Damping < 1
            && Math.Abs(devianceBefore - candidate.Deviance) < 4 * Negligible
        )
        {
            (before, reached) = (candidate.Point.Parameters, true);
        }

        if (!IsTight(candidate))
        {
            candidate.StuckStages =
                reached || candidate.Damping < 1e3 || candidate.Level < 4 || candidate.Misfit.Constraint < 1
                    ? 0
                    : candidate.StuckStages + 1;
            return candidate.Level >= TightestLevel || candidate.StuckStages >= MostStuckStages
                ? CandidateStatus.Slack
                : CandidateStatus.Searching;
        }

        double[] change = [.. candidate.Point.Parameters.Select((value, i) => value - before[i])];
        var noiseShift = problem
            .Noise.Estimate(candidate.Misfit.Squares)
            .Select((sd, slot) => Math.Abs(Math.Log(sd / candidate.Sds[slot])))
            .Max();
        var atRest = noiseShift < 0.01 && system.Distance(candidate.Curvature!, change) < Negligible;
        return settling && reached && atRest && candidate.Misfit.TotalUnresolved < 10 * Negligible ? Verify(candidate)
            : candidate.SettlingStages
            >= (
                reached ? MostSettlingStages
                : candidate.Damping < 1 ? 8
                : 4
            )
                ? CandidateStatus.Stalled
            : CandidateStatus.Searching;
    }

    /// <summary>Slack can be cheap and still matter, where the equation amplifies it. Only the solver shows that.</summary>
    private CandidateStatus Verify(Candidate candidate)
    {
        if (
            Validity.DomainFault(candidate.Point.Outline()) is not null
            || Validity.ImpossibleChannel(problem.Source, candidate.Fitted) is not null
        )
        {
            return CandidateStatus.OutsideDomain;
        }

        var previous = candidate.Defect?.Total ?? double.PositiveInfinity;
        var defect = Check(candidate);
        if (defect.IsNegligible)
        {
            return CandidateStatus.Converged;
        }

        if (candidate.Level + 2 > TightestLevel || (++candidate.FailedChecks > 2 && !(defect.Total < previous / 3)))
        {
            return defect.RefutesExactFit ? CandidateStatus.Slack : CandidateStatus.Converged;
        }

        (candidate.Level, candidate.Resolution, candidate.SettlingStages) = (candidate.Level + 2, candidate.Resolution + 2, 0);
        return CandidateStatus.Searching;
    }

    /// <summary>
    /// With few rows the slack must be smaller still, or it would show in the sum of squares. Over thousands of cycles
    /// it cannot all be removed in float64, and what is left only widens the intervals.
    /// </summary>
    private static double Allowance(Candidate candidate) =>
        Math.Max(
            Math.Clamp(5e-4 * candidate.Misfit.Data, 1e-3, Negligible),
            candidate.Level >= 10 ? 5e-5 * candidate.Misfit.Data : 0
        );
}
