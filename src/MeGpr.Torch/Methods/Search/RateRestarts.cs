using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>Tries the <see cref="RateExchanges"/> of a search's best optimum, and enters what it finds in the pool.</summary>
internal sealed class RateRestarts(CollocationEngine engine, CandidatePool pool)
{
    private const int MostMirrors = 4; // Each costs about as much as a start.

    private readonly double budget = 2 * engine.Optimiser.Work + 1;

    /// <summary>Fits with one rate held near the instant that the data do not rule out. They need not be optima.</summary>
    public List<Candidate> Instants { get; } = [];

    public void Run()
    {
        foreach (var mirror in pool.Best is { } first ? new RateExchanges(first).Exchanges().Take(MostMirrors) : [])
        {
            Follow(mirror);
        }

        if (pool.Best is not { } best)
        {
            return;
        }

        foreach (var (index, factor, steps) in new RateExchanges(best).Quickenings().Take(MostMirrors))
        {
            // A rate that is well known has a high wall around it, and a refit on that would be slow.
            var precision = engine.Optimiser.Precision(best, index);
            if (
                precision < 20
                && Walk(best, index, factor, steps) is { } instant
                && instant.Deviance < best.Deviance + DegreesOfFreedom.Pooled(engine.Problem.Source).ProfileThreshold
            )
            {
                Instants.Add(instant);
            }

            if (precision < 6)
            {
                Walk(best, index, Math.Pow(factor, -0.6), 2);
            }
        }
    }

    /// <summary>Moves a parameter in steps that the knots can follow. If the fit is still good at the end, that is a new start.</summary>
    private Candidate? Walk(Candidate from, int index, double factor, int steps)
    {
        var (here, parameter) = (from, engine.Problem.Layout[index]);
        for (var step = 0; step < steps; step++)
        {
            here = engine.Continuation.Refit(
                here,
                index,
                Math.Clamp(here.Point.Parameters[index] * factor, parameter.Lower, parameter.Upper)
            );
            if (
                here.Status != CandidateStatus.Converged
                || here.Deviance > from.Deviance + 2 * CandidatePool.AsGood
                || engine.Optimiser.Work > budget
                || engine.Deadline.IsPast
            )
            {
                return null;
            }
        }

        Follow(here.Branch());
        return here;
    }

    private void Follow(Candidate start)
    {
        pool.Enter(start);
        while (pool.Next(budget) is { } next)
        {
            pool.Advance(next);
        }
    }
}
