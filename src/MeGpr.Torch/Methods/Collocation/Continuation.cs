using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Takes a candidate through stages in which the constraint tightens, until the equation holds.</summary>
internal sealed class Continuation(
    CollocationProblem problem,
    DataScales scales,
    LevenbergMarquardt optimiser,
    Deadline deadline,
    CancellationToken cancellation
)
{
    // In deviance. Only the last stages must be exact.
    private const double FirstTolerance = 0.3,
        StageTolerance = 0.1,
        FinalTolerance = 1e-4;

    private readonly int firstIntervals = scales.Meshes.Sum(mesh => mesh.Intervals);

    public ConvergenceTest Convergence { get; } = new(problem, optimiser.System, cancellation);

    /// <summary>The intervals that memory allows.</summary>
    public required int MostIntervals { get; init; }

    /// <summary>Whether the search is over, so that the one candidate left may have more knots.</summary>
    public bool IsGenerous { get; set; }

    public void Finish(Candidate candidate)
    {
        while (candidate.Status == CandidateStatus.Searching && !deadline.IsPast)
        {
            Advance(candidate);
        }
    }

    /// <summary>Runs one stage.</summary>
    public void Advance(Candidate candidate)
    {
        var settling = candidate.Stages > 0 && ConvergenceTest.IsTight(candidate);
        if (candidate.Stages > 0)
        {
            UpdateNoise(candidate);
            candidate.Level += settling ? 0 : 1;
            candidate.SettlingStages += settling ? 1 : 0;
        }

        var (before, devianceBefore) = (candidate.Point, candidate.Deviance);
        candidate.LastSteps = 0;
        if (candidate.Stages == 0)
        {
            PlacePath(candidate);
        }

        var reached = Solve(candidate, settling);

        candidate.Stages++;
        candidate.Deviance =
            problem.Noise.Deviance(candidate.Misfit.Squares)
            + candidate.Misfit.Normaliser
            + ParameterPenalty.Priors(problem.Layout, candidate.Point.Parameters);
        if (!double.IsFinite(candidate.Misfit.Total + candidate.Deviance) || candidate.Curvature is null)
        {
            (candidate.Status, candidate.Deviance) = (CandidateStatus.Undefined, double.PositiveInfinity);
            return;
        }

        if (!settling)
        {
            candidate.StageOptima[candidate.Level] = new(candidate.Point.Parameters, candidate.Deviance, candidate.Curvature);
        }

        if (candidate.Status == CandidateStatus.Searching)
        {
            candidate.Status = Convergence.Of(candidate, before.Parameters, devianceBefore, settling, reached);
        }
    }

    /// <summary>From a finished candidate, the best fit with one parameter held at a nearby value.</summary>
    public Candidate Refit(Candidate from, int index, double value)
    {
        var candidate = from.Branch(index);
        var settle = SubproblemOf(candidate, settling: true);
        optimiser.Drag(candidate, settle, value);
        optimiser.Minimise(candidate, settle with { Tolerance = 0.01, Movable = Movable.All });
        Finish(candidate);
        return candidate;
    }

    /// <summary>The subproblem of the candidate's present level, with the pull anchored where it stands.</summary>
    public Subproblem SubproblemOf(Candidate candidate, bool settling)
    {
        var pull = settling ? 1e-4 : 0.3 * Math.Pow(4, -Math.Min(candidate.Stages, 5));
        var penalty = new ParameterPenalty(problem.Layout, candidate.Point.Parameters, candidate.ParameterSizes, pull);
        var tolerance =
            settling ? FinalTolerance
            : candidate.Stages == 0 ? FirstTolerance
            : StageTolerance;
        return new(
            PenaltyWeights.For(scales, candidate),
            new(candidate),
            penalty,
            settling ? Movable.AllToBounds : Movable.All,
            tolerance,
            settling ? 60 : 40
        );
    }

    /// <summary>A start that is going nowhere can ask for knots without end. One that obeys its equations has earned them.</summary>
    private long KnotBudget(Candidate candidate) =>
        Math.Min(
            (12L * firstIntervals + 300)
                * (IsGenerous || (candidate.Level >= 3 && candidate.Misfit is { Constraint: < 1 }) ? 16 : 1),
            MostIntervals
        );

    /// <summary>Solves for the hidden states at the starting parameters, or, for a start at a tight level, for the whole path.</summary>
    private void PlacePath(Candidate candidate)
    {
        var first = candidate.Level;
        for (
            candidate.Level = Math.Min(first, 0);
            candidate.Level <= first && (problem.Source.HasHiddenStates || first > 0);
            candidate.Level++
        )
        {
            candidate.Damping = 1;
            optimiser.Minimise(
                candidate,
                SubproblemOf(candidate, settling: false) with
                {
                    Movable = first > 0 ? Movable.Path : Movable.HiddenStates,
                    Tolerance = 3,
                    MostSteps = 4,
                }
            );
        }

        (candidate.Level, candidate.Damping) = (first, 1);
    }

    /// <summary>While the constraint is slack the residuals understate the noise, so the sds wait.</summary>
    private void UpdateNoise(Candidate candidate)
    {
        if (candidate.Misfit.Constraint < 0.3 * candidate.Misfit.Data || candidate.Level >= 3)
        {
            var sds = problem.Noise.Estimate(candidate.Misfit.Squares);
            candidate.Sds = [.. sds.Select((sd, slot) => Math.Max(sd, candidate.Sds[slot] / 10))];
        }
    }

    private bool Solve(Candidate candidate, bool settling)
    {
        var subproblem = SubproblemOf(candidate, settling);
        candidate.Damping = Math.Min(candidate.Damping, 1);

        // A tighter constraint magnifies what the knots leave unresolved by a known factor, so refine before solving.
        var (reached, misfit) = (false, candidate.Stages == 0 ? null : optimiser.Evaluate(candidate.Point, subproblem.Weights));
        for (var round = 0; round < 12 && !(round > 0 && deadline.IsPast); round++)
        {
            var allowance =
                misfit is null || settling
                    ? ConvergenceTest.Negligible
                    : Math.Max(
                        ConvergenceTest.Negligible,
                        0.05 * (round == 0 ? candidate.Misfit.Constraint : misfit.Total - misfit.Data - misfit.Normaliser)
                    );
            var refined =
                misfit?.TotalUnresolved > (round == 0 ? 1 : 2) * allowance
                    ? MeshRefinement.Refine(candidate.Point, misfit, allowance)
                    : null;
            if (refined?.Intervals > KnotBudget(candidate))
            {
                candidate.Status = CandidateStatus.TooManyKnots;
                break;
            }

            if (refined is null && round > 0)
            {
                break;
            }

            if (refined is not null)
            {
                candidate.Point = refined;
                subproblem = subproblem with { Weights = PenaltyWeights.For(scales, candidate), Guard = new(candidate) };
            }

            reached = optimiser.Minimise(candidate, subproblem);
            misfit = candidate.Misfit;
            if (!reached && !settling && round > 0)
            {
                break;
            }
        }

        return reached;
    }
}
