using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>How to move: the metric, and the step in its whitened coordinates.</summary>
internal sealed record Tuning(Ellipsoid Shape, double Step);

/// <summary>What one transition did, as CmdStan records it.</summary>
/// <param name="Acceptance">The mean acceptance probability along the path. A step that had to be split counts as 0.</param>
/// <param name="Step">Before any splitting.</param>
/// <param name="Depth">How often the path doubled.</param>
/// <param name="Gradients">How many were computed.</param>
/// <param name="HasDiverged">Whether the path met a place that even the shortest step could not cross.</param>
/// <param name="Energy">At the state chosen.</param>
internal readonly record struct Transition(
    double Acceptance,
    double Step,
    int Depth,
    int Gradients,
    bool HasDiverged,
    double Energy
);

/// <summary>
/// The No-U-Turn sampler, with multinomial draws from the path. A step across which the energy varies too much is split
/// in 2, 4, 8… so a narrow neck of the density needs no smaller step elsewhere. The path ends where the way back would
/// be split differently, which keeps the chain reversible.
/// </summary>
internal sealed class Nuts(IDensity density, RandomSource random, int mostDepth)
{
    private const double Slack = 2; // In energy, across one step. A well-tuned step on a normal density rarely nears it.
    private const double Divergence = 1000; // As in Stan. The shortest steps may err by this much, so a cliff can be crossed.
    private const int MostHalvings = 8;

    private Ellipsoid shape = null!;
    private double firstEnergy,
        acceptance;
    private int steps,
        gradients;
    private bool hasDiverged;

    public (Site Site, Transition Transition) Move(Site from, Tuning tuning)
    {
        (shape, acceptance, steps, gradients, hasDiverged) = (tuning.Shape, 0, 0, 0, false);
        var start = new Phase(from, Array.ConvertAll(from.Position, _ => random.Next()), shape.WhitenGradient(from.Gradient));
        firstEnergy = start.Energy;
        var (path, direction, depth) = (new Path(start, start, start.Momentum, 0, start), 1, 0);
        while (depth < mostDepth)
        {
            if (random.Uniform() < 0.5)
            {
                (path, direction) = (path with { First = path.Last, Last = path.First }, -direction);
            }

            if (Grow(path.Last, direction * tuning.Step, depth) is not { } further)
            {
                break;
            }

            // The new half is favoured, which moves the chain further than a draw from the whole path would.
            var joined = Join(path, further, further.LogWeight - path.LogWeight);
            (var hasTurned, path) = (HasTurned(path, further, joined), joined);
            depth++;
            if (hasTurned)
            {
                break;
            }
        }

        return (path.Chosen.Site, new(acceptance / steps, tuning.Step, depth, gradients, hasDiverged, path.Chosen.Energy));
    }

    private static double[] Sum(double[] a, double factor, double[] b)
    {
        var sum = new double[a.Length];
        for (var i = 0; i < sum.Length; i++)
        {
            sum[i] = a[i] + factor * b[i];
        }

        return sum;
    }

    private static double LogSum(double a, double b) => Math.Max(a, b) + double.LogP1(Math.Exp(-Math.Abs(a - b)));

    // Each half is also tested with one state of the other, since a turn can hide at the seam.
    private static bool HasTurned(Path near, Path far, Path whole) =>
        Opposes(near.First, far.Last, whole.Momenta)
        || (
            !ReferenceEquals(far.First, far.Last)
            && (
                Opposes(near.First, far.First, Sum(near.Momenta, 1, far.First.Momentum))
                || Opposes(near.Last, far.Last, Sum(far.Momenta, 1, near.Last.Momentum))
            )
        );

    private static bool Opposes(Phase one, Phase other, double[] momenta) =>
        ParameterCovariance.Dot(one.Momentum, momenta) <= 0 || ParameterCovariance.Dot(other.Momentum, momenta) <= 0;

    private Path Join(Path near, Path far, double logChanceOfFar) =>
        new(
            near.First,
            far.Last,
            Sum(near.Momenta, 1, far.Momenta),
            LogSum(near.LogWeight, far.LogWeight),
            random.Uniform() < Math.Exp(logChanceOfFar) ? far.Chosen : near.Chosen
        );

    /// <summary>The next 2^depth states, or null if they turn back or cannot be reached.</summary>
    private Path? Grow(Phase from, double step, int depth)
    {
        if (depth == 0)
        {
            return Step(from, step) is { } to ? new(to, to, to.Momentum, firstEnergy - to.Energy, to) : null;
        }

        if (Grow(from, step, depth - 1) is not { } near || Grow(near.Last, step, depth - 1) is not { } far)
        {
            return null;
        }

        var joined = Join(near, far, far.LogWeight - LogSum(near.LogWeight, far.LogWeight));
        return HasTurned(near, far, joined) ? null : joined;
    }

    private Phase? Step(Phase from, double step)
    {
        steps++;
        for (var halvings = 0; halvings <= MostHalvings; halvings++)
        {
            if (Leapfrog(from, step, halvings, halvings < MostHalvings ? Slack : Divergence) is not { } to)
            {
                continue;
            }

            for (var fewer = halvings - 1; fewer >= 0; fewer--)
            {
                if (Leapfrog(to, -step, fewer, Slack) is not null)
                {
                    return null;
                }
            }

            acceptance += halvings == 0 ? Math.Min(Math.Exp(firstEnergy - to.Energy), 1) : 0;
            return to;
        }

        hasDiverged = true;
        return null;
    }

    /// <summary>Null once the energy has varied by more than a limit. That test gives the same answer from either end.</summary>
    private Phase? Leapfrog(Phase phase, double step, int halvings, double limit)
    {
        var (lowest, highest, length) = (phase.Energy, phase.Energy, Math.ScaleB(step, -halvings));
        for (var part = 0; part < 1 << halvings; part++)
        {
            var momentum = Sum(phase.Momentum, length / 2, phase.Force);
            var site = density.At(shape.Move(phase.Site.Position, length, momentum));
            gradients++;
            if (!site.IsFinite)
            {
                return null;
            }

            var force = shape.WhitenGradient(site.Gradient);
            ParameterCovariance.AddTo(momentum, length / 2, force);
            phase = new(site, momentum, force);
            (lowest, highest) = (Math.Min(lowest, phase.Energy), Math.Max(highest, phase.Energy));
            if (!(highest - lowest <= limit))
            {
                return null;
            }
        }

        return phase;
    }

    /// <summary>A position with its momentum and its gradient, both whitened.</summary>
    private sealed record Phase(Site Site, double[] Momentum, double[] Force)
    {
        public double Energy { get; } = ParameterCovariance.Dot(Momentum, Momentum) / 2 - Site.LogDensity;
    }

    /// <summary>A run of states in the order in which they were reached: its ends, its sums, and a state drawn from it.</summary>
    private sealed record Path(Phase First, Phase Last, double[] Momenta, double LogWeight, Phase Chosen);
}
