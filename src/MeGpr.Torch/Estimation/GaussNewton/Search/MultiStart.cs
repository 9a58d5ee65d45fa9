using MeGpr.Torch.Diagnostics;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// Draws starts in rounds for as long as the best optimum is in doubt, and always advances the most promising one.
/// A start is dropped when it joins another's road, or when even its loose fit is worse than the best tight one.
/// </summary>
internal sealed class MultiStart(Workbench bench)
{
    /// <summary>Two optima whose deviances differ by less than this fit the data as well as each other.</summary>
    private const double AsGood = 6;
    private const int MostStarts = 400;
    private const int MostMirrors = 4;
    private const int MostReviews = 3;
    private const int FollowedFirst = 3;

    private readonly Survey survey = bench.Survey;
    private readonly Optimiser optimiser = bench.Optimiser;
    private readonly Starts starts = new(bench.Survey, bench.Options.Seed);
    private readonly bool isHard = bench.Problem.HasRemoteStates;

    // Every candidate that joined no other, and those of them that are still on their way.
    private readonly List<Candidate> distinct = [];
    private readonly List<Candidate> waiting = [];
    private readonly List<Candidate> instants = [];
    private (Candidate? Of, List<double[]> Rivals, int Count) review = (null, [], 0);
    private int tried;

    /// <summary>The work after which no more starts are drawn, in the optimiser's units.</summary>
    private double budget;

    /// <summary>The candidates that ran to an end, the best first.</summary>
    public List<Candidate> Finished { get; } = [];

    public Candidate? Best => Finished.Count > 0 && Finished[0].Standing == Standing.Converged ? Finished[0] : null;

    /// <summary>The parameters of other optima, and of instant limits, that fit about as well as the best.</summary>
    public IEnumerable<double[]> Rivals => (review.Of == Best ? review.Rivals : []).Concat(Finished.Skip(1).Concat(instants)
        .Where(other => other.Standing == Standing.Converged && other.Deviance < Finished[0].Deviance + AsGood).Select(other => other.Point.Parameters));

    private int StartsWhenLost => (isHard ? 8 : 3) * Starts.Plain;

    public void Run()
    {
        Draw(isHard ? Starts.Plain : 1);
        budget = isHard ? Math.Max(6, 10 * optimiser.Work) : Math.Max(3, 20 * optimiser.Work);
        var reserve = waiting.OrderBy(candidate => candidate.Prospect).Skip(FollowedFirst).ToList();
        waiting.RemoveAll(reserve.Contains);
        Follow();
        while (!IsSettled() || (Finished.Count == 0 && reserve.Count > 0))
        {
            waiting.AddRange(reserve);
            reserve.Clear();
            DrawRound();
            Follow();
        }

        TryMirrors();
    }

    /// <summary>Looks for an optimum better than a known one. With no work to spend, it tries only the mirrors.</summary>
    public void Challenge(Candidate known, double work)
    {
        Enter(known);
        Follow();
        budget = work;
        while (work > 0 && (tried == 0 || !IsSettled()))
        {
            DrawRound();
            Follow();
        }

        TryMirrors();
    }

    /// <summary>Ranks a candidate that has run to an end. One that did not converge comes first only if it fits far better and nearly solves the equations.</summary>
    public void Rank(Candidate candidate)
    {
        Finished.Remove(candidate);
        if (candidate.Standing is not (Standing.Converged or Standing.OutsideDomain) && candidate.Level >= 3 && candidate.Misfit.Constraint < 1)
        {
            bench.Continuation.Check(candidate);
        }

        var score = Score(candidate);
        var place = Finished.FindIndex(other => Score(other) > score + 0.01);
        Finished.Insert(place < 0 ? Finished.Count : place, candidate);
    }

    /// <summary>Removing the last of the slack would raise the deviance by twice the equation's term.</summary>
    private static double Score(Candidate candidate) => candidate.Deviance + (candidate.Standing == Standing.Converged
        ? 2 * candidate.Misfit.Constraint - 0.1 * Mirrors.ShareInUsualOrder(candidate.Point)
        : candidate.Defect is { IsLarge: false } ? AsGood : 1e9);

    private bool IsSettled()
    {
        var (fit, votes) = (Best is null ? Adequacy.Poor : AdequacyCheck.Of(survey, Best), Best?.Votes ?? 0);
        return tried >= MostStarts || fit switch
        {
            Adequacy.Good => true,
            Adequacy.Unclear => (tried >= (isHard ? 2 : 1) * Starts.Plain && votes >= 4) || optimiser.Work > budget / 4,
            _ => (tried >= StartsWhenLost && votes >= (isHard ? 24 : 8)) || optimiser.Work > budget,
        };
    }

    private void TryMirrors()
    {
        budget = 2 * optimiser.Work + 1;
        foreach (var mirror in Best is null ? [] : new Mirrors(Best).Exchanges().Take(MostMirrors))
        {
            Enter(mirror);
            Follow(mayDraw: false);
        }

        foreach (var (index, factor, steps) in Best is null ? [] : new Mirrors(Best).Quickenings().Take(MostMirrors))
        {
            // A rate that is well known has a high wall around it, and a refit on that would be slow.
            var (from, precision) = (Best!, optimiser.Precision(Best!, index));
            if (precision < 20 && Walk(from, index, factor, steps) is { } instant
                && instant.Deviance < from.Deviance + Intervals.ProfileThreshold(bench.Problem.Source, bench.Problem.Noise))
            {
                instants.Add(instant);
            }

            if (precision < 6)
            {
                Walk(from, index, Math.Pow(factor, -0.6), 2);
            }
        }
    }

    /// <summary>Moves a parameter in steps that the knots can follow. If the fit is still good at the end, that is a new start.</summary>
    private Candidate? Walk(Candidate from, int index, double factor, int steps)
    {
        var (here, parameter) = (from, bench.Problem.ParameterAt(index));
        for (var step = 0; step < steps; step++)
        {
            here = bench.Continuation.Refit(here, index, Math.Clamp(here.Point.Parameters[index] * factor, parameter.Lower, parameter.Upper));
            if (here.Standing != Standing.Converged || here.Deviance > from.Deviance + 2 * AsGood || optimiser.Work > budget)
            {
                return null;
            }
        }

        Enter(here.Branch());
        Follow(mayDraw: false);
        return here;
    }

    private void DrawRound() => Draw(Starts.Plain - tried % Starts.Plain);

    private void Draw(int count)
    {
        for (var i = 0; i < count; i++, tried++)
        {
            bench.Options.Progress?.Report(new($"trying start {tried + 1}", null));
            Enter(starts.Next());
        }
    }

    private void Enter(Candidate candidate)
    {
        distinct.Add(candidate);
        waiting.Add(candidate);
        Advance(candidate);
    }

    private void Follow(bool mayDraw = true)
    {
        while (waiting.MinBy(candidate => candidate.Prospect) is { } next)
        {
            if (IsBeaten(next) || (Best is not null && HasRunAway(next)) || IsUnaffordable(next))
            {
                waiting.Remove(next);
            }
            else if (mayDraw && next.Stages > 1 && tried < StartsWhenLost && optimiser.Work < budget / 3 && IsLost(next))
            {
                // Even the most promising one has given up the data. New starts cost less than following it to its end.
                DrawRound();
            }
            else
            {
                bench.Options.Progress?.Report(new($"tightening the equation, stage {next.Stages + 1}", null));
                Advance(next);
            }
        }

        while (ExperimentReview.Applies(bench.Problem) && Best is { } best && best != review.Of && review.Count < MostReviews)
        {
            var reviewer = new ExperimentReview(bench, best);
            if (reviewer.Run(optimiser.Work + budget / 2) is { } improved)
            {
                bench.Continuation.Finish(improved);
                improved.Votes = best.Votes;
                Rank(improved);
            }

            // Once the shared parameters have moved, experiments that were held in a poor optimum may get free.
            review = (Best?.Deviance < best.Deviance - AsGood ? null : Best, reviewer.Rivals, review.Count + 1);
        }
    }

    /// <summary>Past the budget, only a candidate that is well on its way, or already ahead, goes on.</summary>
    private bool IsUnaffordable(Candidate candidate) =>
        Finished.Count > 0 && candidate.Stages < 3 && optimiser.Work > (Best is null ? 2 : 1) * budget && candidate.Prospect > Finished[0].Deviance - AsGood;

    /// <summary>A hidden state has all but vanished while a parameter soared to make up for it. That buys slack, not fit.</summary>
    private bool HasRunAway(Candidate candidate)
    {
        var (point, best) = (candidate.Point, Best!.Point);
        return point.Parameters.Where((value, i) => Math.Abs(value) > 1e5 * Math.Max(Math.Abs(best.Parameters[i]), candidate.ParameterSizes[i])).Any()
            && candidate.StateSizes.Where((size, d) => point.Problem.IsHiddenDriver[d] && Extent.Of(point, d, size).Size < 1e-5 * size).Any();
    }

    private bool IsLost(Candidate candidate) => AdequacyCheck.Of(survey, candidate) == Adequacy.Poor && (Best is null || AdequacyCheck.Of(survey, Best) == Adequacy.Poor);

    private void Advance(Candidate candidate)
    {
        bench.Continuation.Advance(candidate);
        candidate.Held = candidate.Stages < 2 ? candidate.Held : -1;
        if (Joins(candidate))
        {
            distinct.Remove(candidate);
        }
        else if (candidate.Standing == Standing.Searching)
        {
            return;
        }
        else if (candidate.Standing == Standing.Converged && Finished.Find(other => IsSameOptimum(candidate, other)) is { } twin)
        {
            twin.Votes += candidate.Votes;
        }
        else if (candidate.Standing != Standing.Undefined || Finished.Count == 0)
        {
            Rank(candidate);
        }

        waiting.Remove(candidate);
    }

    private bool IsBeaten(Candidate candidate) =>
        Best is { } best && candidate.Stages > 1 && candidate.Deviance > best.Deviance + (candidate.LastSteps < 30 ? 2 * AsGood : 7 * AsGood);

    private static bool IsSameOptimum(Candidate candidate, Candidate other) =>
        other.Standing == Standing.Converged && Math.Abs(other.Deviance - candidate.Deviance) < 0.1
        && candidate.Point.Parameters.Select((value, i) => Math.Abs(value - other.Point.Parameters[i]) <= 0.02 * Math.Abs(value)).All(near => near);

    private bool Joins(Candidate candidate)
    {
        if (candidate.SettlingStages > 0 || candidate.Standing != Standing.Searching)
        {
            return false;
        }

        foreach (var other in distinct)
        {
            if (other != candidate && other.Road.TryGetValue(candidate.Level, out var there) && Math.Abs(there.Deviance - candidate.Deviance) < 1 + 0.01 * candidate.Misfit.Data)
            {
                double[] change = [.. there.Parameters.Select((value, i) => value - candidate.Point.Parameters[i])];
                if (optimiser.System.Distance(there.Curvature, change) < 0.5)
                {
                    other.Votes += candidate.Votes;
                    return true;
                }
            }
        }

        return false;
    }
}
