using MeGpr.Torch.Checks;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Starting;

namespace MeGpr.Torch.Methods.Search;

/// <summary>Draws starts in rounds for as long as the best optimum is in doubt, and always advances the most promising one.</summary>
internal sealed class MultiStart(CollocationEngine engine)
{
    private const int MostStarts = 400; // An optimum that 1% of starts reach is then missed once in 50.
    private const int MostReviews = 3; // Each needs a clear gain from the last, so more are rare.

    // The best few first stages nearly always include the winner.

    private readonly LevenbergMarquardt optimiser = engine.Optimiser;
    private readonly StartGenerator starts = new(engine.Scales, engine.Options.Seed);
    private readonly bool isHard = engine.Problem.Source.HasRemoteStates;
    private (Candidate? Of, List<double[]> Rivals, int Count) review = (null, [], 0);
    private List<Candidate> instants = [];
    private int tried;

    /// <summary>The work after which no more starts are drawn, in the optimiser's units.</summary>
    private double budget;

    public CandidatePool Pool { get; } = new(engine);

    private int StartsWhenLost => (isHard ? 8 : 3) * StartGenerator.Plain;

    /// <summary>The parameters of the optima, and of the instant limits, that fit about as well as a given deviance.</summary>
    public IEnumerable<double[]> RivalsOf(double deviance) =>
        (review.Of == Pool.Best ? review.Rivals : []).Concat(
            Pool.Finished.Skip(1)
                .Concat(instants)
                .Where(other => other.Status == CandidateStatus.Converged && other.Deviance < deviance + CandidatePool.AsGood)
                .Select(other => other.Point.Parameters)
        );

    public void Run()
    {
        Draw(isHard ? StartGenerator.Plain : 1);
        budget = isHard ? Math.Max(6, 10 * optimiser.Work) : Math.Max(3, 20 * optimiser.Work);

        Follow();
        while (!IsSettled())
        {
            DrawRound();
            Follow();
        }

        LookAgain();
    }

    /// <summary>Looks for an optimum better than a known one. With no work to spend, it tries only the mirrors.</summary>
    public void Challenge(Candidate known, double work)
    {
        Pool.Enter(known);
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
        candidate is null ? Adequacy.Poor : engine.Scales.AdequacyOf(candidate.Fitted);

    private bool IsSettled()
    {
        var votes = Pool.Best?.Votes ?? 0;
        return tried >= MostStarts
            || AdequacyOf(Pool.Best) switch
            {
                Adequacy.Good => true,
                Adequacy.Unclear => (tried >= (isHard ? 2 : 1) * StartGenerator.Plain && votes >= 4)
                    || optimiser.Work > budget / 4,
                _ => (tried >= StartsWhenLost && votes >= (isHard ? 24 : 8)) || optimiser.Work > budget,
            };
    }

    private void DrawRound() => Draw(StartGenerator.Plain - tried % StartGenerator.Plain);

    private void Draw(int count)
    {
        for (var i = 0; i < count; i++, tried++)
        {
            engine.Options.Progress?.Report(new($"trying start {tried + 1}", null));
            Pool.Enter(StartingPath.From(starts.Next(), engine.Problem, engine.Scales));
        }
    }

    private void Follow()
    {
        while (Pool.Next(budget) is { } next)
        {
            if (
                next.Stages > 1
                && tried < StartsWhenLost
                && optimiser.Work < budget / 3
                && AdequacyOf(next) == Adequacy.Poor
                && AdequacyOf(Pool.Best) == Adequacy.Poor
            )
            {
                // Even the most promising one has given up the data. New starts cost less than following it to its end.
                DrawRound();
            }
            else
            {
                engine.Options.Progress?.Report(new($"tightening the equation, stage {next.Stages + 1}", null));
                Pool.Advance(next);
            }
        }

        ReviewExperiments();
    }

    private void LookAgain()
    {
        var look = new RateRestarts(engine, Pool);
        look.Run();
        instants = look.Instants;
        ReviewExperiments();
    }

    private void ReviewExperiments()
    {
        while (
            ExperimentReview.Applies(engine.Problem) && Pool.Best is { } best && best != review.Of && review.Count < MostReviews
        )
        {
            var reviewer = new ExperimentReview(engine, best);
            if (reviewer.Run(optimiser.Work + budget / 2) is { } improved)
            {
                engine.Continuation.Finish(improved);
                improved.Votes = best.Votes;
                Pool.Rank(improved);
            }

            // Once the shared parameters have moved, experiments that were held in a poor optimum may get free.
            review = (
                Pool.Best?.Deviance < best.Deviance - CandidatePool.AsGood ? null : Pool.Best,
                reviewer.Rivals,
                review.Count + 1
            );
        }
    }
}
