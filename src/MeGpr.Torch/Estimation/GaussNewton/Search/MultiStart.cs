namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// Runs starts in rounds, and goes on for as long as the best optimum is in doubt. A start is dropped when it joins
/// another's road, or when even its loose fit is worse than the best tight one.
/// </summary>
internal sealed class MultiStart(Survey survey, Optimiser optimiser, Continuation continuation, FitOptions options)
{
    /// <summary>Two optima whose deviances differ by less than this fit the data as well as each other.</summary>
    public const double AsGood = 4;

    private const int MostStarts = 400;
    private const double WorkWhenInDoubt = 1.5;
    private const double WorkWhenLost = 6;

    private readonly Starts starts = new(survey, options.Seed);
    private readonly List<Candidate> followed = [];
    private int tried;

    /// <summary>The candidates that ran to an end, the best first.</summary>
    public List<Candidate> Finished { get; } = [];

    private Candidate? Best => Finished.Count > 0 && Finished[0].Standing == Standing.Converged ? Finished[0] : null;

    public void Run()
    {
        var hidden = survey.Problem.HasHiddenStates;
        Round(hidden ? Starts.Plain : 2, 3);
        var firstRound = optimiser.Work;
        while (tried < MostStarts)
        {
            var fit = Best is null ? Adequacy.Poor : AdequacyCheck.Of(survey, Best);
            var votes = Best?.Votes ?? 0;
            var settled = fit switch
            {
                Adequacy.Good => true,
                Adequacy.Unclear => tried >= (hidden ? 2 : 1) * Starts.Plain && votes >= 4,
                _ => tried >= (hidden ? 8 : 3) * Starts.Plain && votes >= (hidden ? 24 : 8),
            };
            if (settled || optimiser.Work > Math.Max(fit == Adequacy.Poor ? WorkWhenLost : WorkWhenInDoubt, (Best is null ? 5 : 2) * firstRound))
            {
                return;
            }

            Round(tried < Starts.Plain ? Starts.Plain - tried : Starts.Plain, Starts.Plain);
        }
    }

    /// <summary>Ranks a candidate that has run to an end. One that did not converge comes first only if it fits far better.</summary>
    public void Rank(Candidate candidate)
    {
        Finished.Remove(candidate);
        var place = Finished.FindIndex(other => Score(other) > Score(candidate) + 0.01);
        Finished.Insert(place < 0 ? Finished.Count : place, candidate);

        static double Score(Candidate one) => one.Deviance + (one.Standing == Standing.Converged ? 0 : one.Misfit.Constraint < 1 && one.Level >= 3 ? AsGood : 1e9);
    }

    private void Round(int count, int mostFollowed)
    {
        var distinct = new List<Candidate>();
        for (var i = 0; i < count; i++, tried++)
        {
            options.Progress?.Report(new($"trying start {tried + 1}", null));
            var candidate = starts.Next();
            Continuation.Trace?.Invoke($"start {tried} {string.Join(" ", candidate.Point.Parameters.Take(14).Select(v => $"{v:G4}"))} | {string.Join(" ", candidate.StateSizes.Select(v => $"{v:G3}"))}");
            continuation.Advance(candidate);
            if (candidate.Standing == Standing.Undefined && Finished.Count == 0)
            {
                Finished.Add(candidate);
            }

            if (candidate.Standing != Standing.Undefined && !Joins(candidate, followed) && !Joins(candidate, distinct))
            {
                distinct.Add(candidate);
            }
        }

        foreach (var (rank, candidate) in distinct.OrderBy(candidate => candidate.Deviance + candidate.Misfit.Constraint).Index())
        {
            if (rank < mostFollowed || Best is null)
            {
                Follow(candidate);
            }
        }
    }

    private void Follow(Candidate candidate)
    {
        Continuation.Trace?.Invoke($"follow {candidate.Deviance:F2} work {optimiser.Work:F3}");
        while (candidate.Standing == Standing.Searching && !IsBeaten(candidate))
        {
            options.Progress?.Report(new($"tightening the equation, stage {candidate.Stages + 1}", null));
            continuation.Advance(candidate);
            if (Joins(candidate, followed))
            {
                return;
            }
        }

        followed.Add(candidate);
        if (candidate.Standing == Standing.Converged && Finished.Find(other => IsSameOptimum(candidate, other)) is { } twin)
        {
            twin.Votes += candidate.Votes;
        }
        else if (candidate.Standing is not (Standing.Searching or Standing.Undefined))
        {
            Rank(candidate);
        }
    }

    private bool IsBeaten(Candidate candidate) =>
        Best is { } best && candidate.Stages > 1 && candidate.Deviance > best.Deviance + (candidate.LastSteps < 30 ? 3 * AsGood : 10 * AsGood);

    private static bool IsSameOptimum(Candidate candidate, Candidate other) =>
        other.Standing == Standing.Converged && Math.Abs(other.Deviance - candidate.Deviance) < 0.1
        && candidate.Point.Parameters.Select((value, i) => Math.Abs(value - other.Point.Parameters[i]) <= 0.02 * Math.Abs(value)).All(near => near);

    private bool Joins(Candidate candidate, List<Candidate> others)
    {
        if (candidate.SettlingStages > 0 || candidate.Standing != Standing.Searching)
        {
            return false;
        }

        foreach (var other in others)
        {
            if (other.Road.TryGetValue(candidate.Level, out var there) && Math.Abs(there.Deviance - candidate.Deviance) < 1 + 0.01 * candidate.Misfit.Data)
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
