namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// Draws starts in rounds for as long as the best optimum is in doubt, and always advances the most promising one.
/// A start is dropped when it joins another's road, or when even its loose fit is worse than the best tight one.
/// </summary>
internal sealed class MultiStart(Survey survey, Optimiser optimiser, Continuation continuation, FitOptions options)
{
    /// <summary>Two optima whose deviances differ by less than this fit the data as well as each other.</summary>
    public const double AsGood = 6;

    private const int MostStarts = 400;
    private const int MostMirrors = 4;
    private const int FollowedFirst = 3;
    private const double WorkWhenLost = 6;

    private readonly Starts starts = new(survey, options.Seed);
    private readonly bool hasHiddenStates = survey.Problem.HasRemoteStates;

    // Every candidate that joined no other, and those of them that are still on their way.
    private readonly List<Candidate> distinct = [];
    private readonly List<Candidate> waiting = [];
    private int tried;

    /// <summary>The candidates that ran to an end, the best first.</summary>
    public List<Candidate> Finished { get; } = [];

    private Candidate? Best => Finished.Count > 0 && Finished[0].Standing == Standing.Converged ? Finished[0] : null;

    private int StartsWhenLost => (hasHiddenStates ? 8 : 3) * Starts.Plain;

    public void Run()
    {
        Draw(hasHiddenStates ? Starts.Plain : 2);
        var budget = Math.Max(WorkWhenLost, 12 * optimiser.Work);
        var reserve = waiting.OrderBy(candidate => candidate.Prospect).Skip(FollowedFirst).ToList();
        waiting.RemoveAll(reserve.Contains);
        while (true)
        {
            Follow(budget);
            if (IsSettled(budget) && (Finished.Count > 0 || reserve.Count == 0))
            {
                break;
            }

            waiting.AddRange(reserve);
            reserve.Clear();
            Draw(Starts.Plain - tried % Starts.Plain);
        }

        foreach (var mirror in Best is { } best ? Mirrors.Of(best).Take(MostMirrors) : [])
        {
            if (optimiser.Work < budget)
            {
                Enter(mirror);
                Follow(budget);
            }
        }
    }

    /// <summary>Ranks a candidate that has run to an end. One that did not converge comes first only if it fits far better and nearly solves the equations.</summary>
    public void Rank(Candidate candidate)
    {
        Finished.Remove(candidate);
        if (candidate.Standing != Standing.Converged && candidate.Level >= 3 && candidate.Misfit.Constraint < 1)
        {
            continuation.Check(candidate);
        }

        var score = Score(candidate);
        var place = Finished.FindIndex(other => Score(other) > score + 0.01);
        Finished.Insert(place < 0 ? Finished.Count : place, candidate);
    }

    /// <summary>Removing the last of the slack would raise the deviance by twice the equation's term.</summary>
    private static double Score(Candidate candidate) => candidate.Deviance + (candidate.Standing == Standing.Converged
        ? 2 * candidate.Misfit.Constraint - 0.1 * Mirrors.ShareInUsualOrder(candidate.Point)
        : candidate.Defect is { IsLarge: false } ? AsGood : 1e9);

    private bool IsSettled(double budget)
    {
        var (fit, votes) = (Best is null ? Adequacy.Poor : AdequacyCheck.Of(survey, Best), Best?.Votes ?? 0);
        return tried >= MostStarts || fit switch
        {
            Adequacy.Good => true,
            Adequacy.Unclear => (tried >= (hasHiddenStates ? 2 : 1) * Starts.Plain && votes >= 4) || optimiser.Work > budget / 4,
            _ => (tried >= StartsWhenLost && votes >= (hasHiddenStates ? 24 : 8)) || optimiser.Work > budget,
        };
    }

    private void Draw(int count)
    {
        for (var i = 0; i < count; i++, tried++)
        {
            options.Progress?.Report(new($"trying start {tried + 1}", null));
            var candidate = starts.Next();
            Continuation.Trace?.Invoke($"start {tried} {string.Join(" ", candidate.Point.Parameters.Take(14).Select(v => $"{v:G4}"))} | {string.Join(" ", candidate.StateSizes.Select(v => $"{v:G3}"))}");
            Enter(candidate);
        }
    }

    private void Enter(Candidate candidate)
    {
        distinct.Add(candidate);
        waiting.Add(candidate);
        Advance(candidate);
    }

    private void Follow(double budget)
    {
        while (waiting.MinBy(candidate => candidate.Prospect) is { } next)
        {
            if (IsBeaten(next) || (optimiser.Work > (Best is null ? 2 : 1) * budget && next.Prospect > Finished.FirstOrDefault()?.Deviance - (Best is null ? 0 : AsGood) && next.Stages < 3))
            {
                waiting.Remove(next);
            }
            else if (next.Stages > 1 && tried < StartsWhenLost && optimiser.Work < budget / 3 && IsLost(next))
            {
                // Even the most promising one has given up the data. New starts cost less than following it to its end.
                Draw(Starts.Plain - tried % Starts.Plain);
            }
            else
            {
                options.Progress?.Report(new($"tightening the equation, stage {next.Stages + 1}", null));
                Continuation.Trace?.Invoke($"follow {distinct.IndexOf(next)} {next.Prospect:F1} work {optimiser.Work:F3}");
                Advance(next);
            }
        }
    }

    private bool IsLost(Candidate candidate) => AdequacyCheck.Of(survey, candidate) == Adequacy.Poor && (Best is null || AdequacyCheck.Of(survey, Best) == Adequacy.Poor);

    private void Advance(Candidate candidate)
    {
        continuation.Advance(candidate);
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
