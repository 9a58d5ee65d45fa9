using MeGpr.Torch.Methods.Collocation;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// The candidates of one search. One is dropped when it joins another's road, or when even its loose fit is worse than
/// the best tight one.
/// </summary>
/// <param name="engine">What moves them.</param>
/// <param name="finish">Takes one that nearly solves the equations to its optimum by other means, and gives the deviance there; null if it cannot.</param>
internal sealed class CandidatePool(CollocationEngine engine, Func<Candidate, double?>? finish)
{
    private const int OfferLevel = 2,
        MostOffers = 2; // The slack is then a tenth of the noise. If a second offer fails too, the path is chaotic.
    private const double OfferShare = 0.05; // Of the data's term: the equation's term then hardly bends the path.

    // What the permitted slack leaves between two runs to one optimum.
    private const double SameDeviance = 0.1,
        SameShare = 0.02;

    private const double SamePath = 0.5; // In squared standard errors: stages that end this close do not part again.

    /// <summary>Two optima whose deviances differ by less than this fit the data as well as each other.</summary>
    public const double AsGood = 6;

    // Every candidate that joined no other.
    private readonly List<Candidate> distinct = [];

    /// <summary>The candidates that are still on their way.</summary>
    public List<Candidate> Waiting { get; } = [];

    /// <summary>The candidates that ran to an end, the best first.</summary>
    public List<Candidate> Finished { get; } = [];

    public Candidate? Best => Finished.Count > 0 && Finished[0].Status == CandidateStatus.Converged ? Finished[0] : null;

    public void Enter(Candidate candidate)
    {
        distinct.Add(candidate);
        Waiting.Add(candidate);
        Advance(candidate);
    }

    /// <summary>The most promising candidate that is worth another stage, or null.</summary>
    /// <param name="budget">Past this work, only one that is well on its way, or already ahead, goes on.</param>
    public Candidate? Next(double budget)
    {
        var isSpent = Finished.Count > 0 && engine.Optimiser.Work > (Best is null ? 2 : 1) * budget;
        while (!engine.Deadline.IsPast && Waiting.MinBy(candidate => candidate.Prospect) is { } next)
        {
            if (!IsBeaten(next) && !(isSpent && next.Stages < 3 && next.Prospect > Finished[0].Deviance - AsGood))
            {
                return next;
            }

            Waiting.Remove(next);
        }

        return null;
    }

    public void Advance(Candidate candidate)
    {
        engine.Continuation.Advance(candidate);
        candidate.Held = candidate.Stages < 2 ? candidate.Held : -1;
        if (Joins(candidate))
        {
            distinct.Remove(candidate);
        }
        else if (candidate.Status == CandidateStatus.Searching && !HandsOver(candidate))
        {
            return;
        }
        else if (
            candidate.Status == CandidateStatus.Converged
            && Finished.Find(other => IsSameOptimum(candidate, other)) is { } twin
        )
        {
            twin.Votes += candidate.Votes;
        }
        else if (candidate.Status != CandidateStatus.Undefined || Finished.Count == 0)
        {
            Rank(candidate);
        }

        Waiting.Remove(candidate);
    }

    /// <summary>Ranks a candidate that has run to an end. One that did not converge comes first only if it fits far better and nearly solves the equations.</summary>
    public void Rank(Candidate candidate)
    {
        Finished.Remove(candidate);
        if (
            candidate.Status is not (CandidateStatus.Converged or CandidateStatus.OutsideDomain)
            && candidate.Level >= 3
            && candidate.Misfit.Constraint < 1
        )
        {
            engine.Continuation.Convergence.Check(candidate);
        }

        var score = Score(candidate);
        var place = Finished.FindIndex(other => Score(other) > score + 0.01);
        Finished.Insert(place < 0 ? Finished.Count : place, candidate);
    }

    /// <summary>Removing the last of the slack would raise the deviance by twice the equation's term.</summary>
    private static double Score(Candidate candidate) =>
        candidate.Deviance
        + (
            candidate.Status == CandidateStatus.Converged
                ? (candidate.IsHandedOver ? 0 : 2 * candidate.Misfit.Constraint) - 0.1 * UsualOrder.ShareOf(candidate.Point)
            : candidate.Defect is { IsLarge: false } ? AsGood
            : 1e9
        );

    private static bool IsSameOptimum(Candidate candidate, Candidate other) =>
        other.Status == CandidateStatus.Converged
        && Math.Abs(other.Deviance - candidate.Deviance) < SameDeviance
        && candidate
            .Point.Parameters.Select((value, i) => Math.Abs(value - other.Point.Parameters[i]) <= SameShare * Math.Abs(value))
            .All(near => near);

    /// <summary>The last stages cost as much as all before them, and shooting needs two or three solves in their place.</summary>
    private bool HandsOver(Candidate candidate)
    {
        var isReady =
            candidate is { Level: >= OfferLevel, Stages: > 2, Held: < 0, Offers: < MostOffers }
            && candidate.Misfit.Constraint < Math.Max(1, OfferShare * candidate.Misfit.Data) / Math.Pow(30, candidate.Offers);
        if (finish is null || !isReady || IsBeaten(candidate))
        {
            return false;
        }

        candidate.Offers++;
        if (finish(candidate) is { } deviance)
        {
            (candidate.Status, candidate.Deviance, candidate.IsHandedOver) = (CandidateStatus.Converged, deviance, true);
        }

        return candidate.IsHandedOver;
    }

    private bool IsBeaten(Candidate candidate) =>
        Best is { } best
        && candidate.Stages > 1
        && candidate.Deviance > best.Deviance + (candidate.LastSteps < 30 ? 2 : 7) * AsGood;

    private bool Joins(Candidate candidate)
    {
        if (candidate.SettlingStages > 0 || candidate.Status != CandidateStatus.Searching)
        {
            return false;
        }

        foreach (var other in distinct)
        {
            if (
                other != candidate
                && other.StageOptima.TryGetValue(candidate.Level, out var there)
                && Math.Abs(there.Deviance - candidate.Deviance) < 1 + 0.01 * candidate.Misfit.Data
            )
            {
                double[] change = [.. there.Parameters.Select((value, i) => value - candidate.Point.Parameters[i])];
                if (engine.Optimiser.System.Distance(there.Curvature, change) < SamePath)
                {
                    other.Votes += candidate.Votes;
                    if (other.Status == CandidateStatus.Searching && !Waiting.Contains(other))
                    {
                        // It was set aside, and now stands for this one too.
                        Waiting.Add(other);
                    }

                    return true;
                }
            }
        }

        return false;
    }
}
