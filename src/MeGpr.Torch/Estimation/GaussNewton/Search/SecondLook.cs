using MeGpr.Torch.Diagnostics;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>Tries the <see cref="Mirrors"/> of a search's best optimum, and enters what it finds in the race.</summary>
internal sealed class SecondLook(Workbench bench, Race race)
{
    private const int MostMirrors = 4;

    private readonly double budget = 2 * bench.Optimiser.Work + 1;

    /// <summary>Fits with one rate held near the instant that the data do not rule out. They need not be optima.</summary>
    public List<Candidate> Instants { get; } = [];

    public void Run()
    {
        foreach (var mirror in race.Best is { } first ? new Mirrors(first).Exchanges().Take(MostMirrors) : [])
        {
            Follow(mirror);
        }

        if (race.Best is not { } best)
        {
            return;
        }

        foreach (var (index, factor, steps) in new Mirrors(best).Quickenings().Take(MostMirrors))
        {
            // A rate that is well known has a high wall around it, and a refit on that would be slow.
            var precision = bench.Optimiser.Precision(best, index);
            if (
                precision < 20
                && Walk(best, index, factor, steps) is { } instant
                && instant.Deviance < best.Deviance + Freedom.Pooled(bench.Problem.Source, bench.Problem.Noise).ProfileThreshold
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
        var (here, parameter) = (from, bench.Problem.ParameterAt(index));
        for (var step = 0; step < steps; step++)
        {
            here = bench.Continuation.Refit(
                here,
                index,
                Math.Clamp(here.Point.Parameters[index] * factor, parameter.Lower, parameter.Upper)
            );
            if (
                here.Standing != Standing.Converged
                || here.Deviance > from.Deviance + 2 * Race.AsGood
                || bench.Optimiser.Work > budget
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
        race.Enter(start);
        while (race.Next(budget) is { } next)
        {
            race.Advance(next);
        }
    }
}
