namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>Draws starts in rounds for as long as the best optimum is in doubt, and always advances the most promising one.</summary>
internal sealed class MultiStart(Workbench bench)
{
    private const int MostStarts = 400;
    private const int MostReviews = 3;
    private const int FollowedFirst = 3;

    private readonly Optimiser optimiser = bench.Optimiser;
    private readonly Starts starts = new(bench.Survey, bench.Options.Seed);
    private readonly bool isHard = bench.Problem.HasRemoteStates;
    private (Candidate? Of, List<double[]> Rivals, int Count) review = (null, [], 0);
    private List<Candidate> instants = [];
    private int tried;

    /// <summary>The work after which no more starts are drawn, in the optimiser's units.</summary>
    private double budget;

    public Race Race { get; } = new(bench);

    private int StartsWhenLost => (isHard ? 8 : 3) * Starts.Plain;

    /// <summary>The parameters of the optima, and of the instant limits, that fit about as well as a given deviance.</summary>
    public IEnumerable<double[]> RivalsOf(double deviance) =>
        (review.Of == Race.Best ? review.Rivals : []).Concat(
            Race.Finished.Skip(1)
                .Concat(instants)
                .Where(other => other.Standing == Standing.Converged && other.Deviance < deviance + Race.AsGood)
                .Select(other => other.Point.Parameters)
        );

    public void Run()
    {
        Draw(isHard ? Starts.Plain : 1);
        budget = isHard ? Math.Max(6, 10 * optimiser.Work) : Math.Max(3, 20 * optimiser.Work);
        var reserve = Race.Waiting.OrderBy(candidate => candidate.Prospect).Skip(FollowedFirst).ToList();
        Race.Waiting.RemoveAll(reserve.Contains);
        Follow();
        while (!IsSettled() || (Race.Finished.Count == 0 && reserve.Count > 0))
        {
            Race.Waiting.AddRange(reserve);
            reserve.Clear();
            DrawRound();
            Follow();
        }

        LookAgain();
    }

    /// <summary>Looks for an optimum better than a known one. With no work to spend, it tries only the mirrors.</summary>
    public void Challenge(Candidate known, double work)
    {
        Race.Enter(known);
        Follow();
        budget = work;
        while (work > 0 && (tried == 0 || !IsSettled()))
        {
            DrawRound();
            Follow();
        }

        LookAgain();
    }

    private Adequacy AdequacyOf(Candidate? candidate) =>
        candidate is null ? Adequacy.Poor : AdequacyCheck.Of(bench.Survey, candidate);

    private bool IsSettled()
    {
        var votes = Race.Best?.Votes ?? 0;
        return tried >= MostStarts
            || AdequacyOf(Race.Best) switch
            {
                Adequacy.Good => true,
                Adequacy.Unclear => (tried >= (isHard ? 2 : 1) * Starts.Plain && votes >= 4) || optimiser.Work > budget / 4,
                _ => (tried >= StartsWhenLost && votes >= (isHard ? 24 : 8)) || optimiser.Work > budget,
            };
    }

    private void DrawRound() => Draw(Starts.Plain - tried % Starts.Plain);

    private void Draw(int count)
    {
        for (var i = 0; i < count; i++, tried++)
        {
            bench.Options.Progress?.Report(new($"trying start {tried + 1}", null));
            Race.Enter(starts.Next());
        }
    }

    private void Follow()
    {
        while (Race.Next(budget) is { } next)
        {
            if (
                next.Stages > 1
                && tried < StartsWhenLost
                && optimiser.Work < budget / 3
                && AdequacyOf(next) == Adequacy.Poor
                && AdequacyOf(Race.Best) == Adequacy.Poor
            )
            {
                // Even the most promising one has given up the data. New starts cost less than following it to its end.
                DrawRound();
            }
            else
            {
                bench.Options.Progress?.Report(new($"tightening the equation, stage {next.Stages + 1}", null));
                Race.Advance(next);
            }
        }

        ReviewExperiments();
    }

    private void LookAgain()
    {
        var look = new SecondLook(bench, Race);
        look.Run();
        instants = look.Instants;
        ReviewExperiments();
    }

    private void ReviewExperiments()
    {
        while (
            ExperimentReview.Applies(bench.Problem) && Race.Best is { } best && best != review.Of && review.Count < MostReviews
        )
        {
            var reviewer = new ExperimentReview(bench, best);
            if (reviewer.Run(optimiser.Work + budget / 2) is { } improved)
            {
                bench.Continuation.Finish(improved);
                improved.Votes = best.Votes;
                Race.Rank(improved);
            }

            // Once the shared parameters have moved, experiments that were held in a poor optimum may get free.
            review = (Race.Best?.Deviance < best.Deviance - Race.AsGood ? null : Race.Best, reviewer.Rivals, review.Count + 1);
        }
    }
}
