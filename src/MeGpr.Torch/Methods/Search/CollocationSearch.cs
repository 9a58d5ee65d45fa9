using MeGpr.Torch.Checks;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Starting;

namespace MeGpr.Torch.Methods.Search;

/// <summary>Draws starts in rounds for as long as the best optimum is in doubt, and always advances the most promising one.</summary>
internal sealed class CollocationSearch(CollocationEngine engine, Func<Candidate, double?>? finish = null)
{
    private const int MostStarts = 400; // An optimum that 1% of starts reach is then missed once in 50.
    private const int MostReviews = 3; // Each needs a clear gain from the last, so more are rare.

    // The best few first stages nearly always include the winner.

    private readonly LevenbergMarquardt optimiser = engine.Optimiser;
    private readonly StartGenerator starts = new(engine.Scales, engine.Options.Seed);
    private readonly bool isHard = engine.Problem.Source.HasRemoteStates;
    private (Candidate? Of, List<double[]> Rivals, int Count) review = (null, [], 0);
    private List<Candidate> instants = [];
    private IEnumerator<int>? progress;
    private int tried;

    /// <summary>The work after which no more starts are drawn, in the optimiser's units.</summary>
    private double budget;

    public CandidatePool Pool { get; } = new(engine, finish);

    public bool IsFinished { get; private set; }

    public int Tried => tried;

    private int StartsWhenLost => (isHard ? 8 : 3) * StartGenerator.Plain;

    /// <summary>The parameters of the optima, and of the instant limits, that fit about as well as a given deviance.</summary>
    public IEnumerable<double[]> RivalsOf(double deviance) =>
        (review.Of == Pool.Best ? review.Rivals : []).Concat(
            Pool.Finished.Concat(instants)
                .Where(other => other.Status == CandidateStatus.Converged && other.Deviance < deviance + CandidatePool.AsGood)
                .Select(other => other.Point.Parameters)
        );

    /// <summary>Goes on until it ends by itself or has done so much work in all.</summary>
    public void RunUntil(double work)
    {
        progress ??= Stages().GetEnumerator();
        while (!IsFinished && optimiser.Work <= work && !(tried > 0 && engine.Deadline.IsPast))
        {
            IsFinished = !progress.MoveNext();
        }
    }

    /// <summary>Draws no more starts, and takes the second looks at the best optimum so far.</summary>
    public void Conclude()
    {
        if (!IsFinished)
        {
            Pool.Waiting.Clear();
            LookAgain();
            IsFinished = true;
        }
    }

    /// <summary>Looks for an optimum better than a known one. With no work to spend, it tries only the mirrors.</summary>
    public void Challenge(Candidate known, double work)
    {
        Pool.Enter(known);
        _ = Follow().Count();
        budget = work;
        while (work > 0 && (tried == 0 || !IsSettled()) && !engine.Deadline.IsPast)
        {
            _ = DrawRound().Concat(Follow()).Count();
        }

        LookAgain();
    }

    /// <summary>The whole search, pausing after each stage of a candidate.</summary>
    private IEnumerable<int> Stages()
    {
        foreach (var stage in Draw(isHard ? StartGenerator.Plain : 1))
        {
            yield return stage;
        }

        budget = isHard ? Math.Max(6, 10 * optimiser.Work) : Math.Max(3, 20 * optimiser.Work);
        for (var stages = Follow(); stages is not null; stages = IsSettled() ? null : DrawRound().Concat(Follow()))
        {
            foreach (var stage in stages)
            {
                yield return stage;
            }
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

    private IEnumerable<int> DrawRound() => Draw(StartGenerator.Plain - tried % StartGenerator.Plain);

    private IEnumerable<int> Draw(int count)
    {
        for (var i = 0; i < count; i++)
        {
            tried++;
            Pool.Enter(StartingPath.From(starts.Next(), engine.Problem, engine.Scales));
            yield return tried;
        }
    }

    private IEnumerable<int> Follow()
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
                foreach (var stage in DrawRound())
                {
                    yield return stage;
                }
            }
            else
            {
                Pool.Advance(next);
                yield return tried;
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
            ExperimentReview.Applies(engine.Problem)
            && Pool.Best is { } best
            && best != review.Of
            && review.Count < MostReviews
            && !engine.Deadline.IsPast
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
