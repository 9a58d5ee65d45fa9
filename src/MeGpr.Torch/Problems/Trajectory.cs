using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>
/// The fitted path of one experiment, as states at anchor times. The equations carry it from an anchor to any other
/// time, and their sensitivities carry its covariance. Many anchors, not one, keep a chaotic path on its data.
/// </summary>
/// <param name="Experiment">The experiment's name.</param>
/// <param name="Parameters">The values that hold in this experiment, in the model's order.</param>
/// <param name="Protocol">Its inputs and breaks.</param>
/// <param name="Anchors">In strictly rising time, from the experiment's start to its end.</param>
internal sealed record Trajectory(string Experiment, double[] Parameters, Protocol Protocol, IReadOnlyList<Anchor> Anchors)
{
    /// <summary>For a path under changed conditions, the one that was fitted, which shows the scales of the states and of time.</summary>
    public Trajectory? Fitted { get; init; }

    /// <summary>Whether only the first anchor serves. With unknown functions it alone has a covariance, since each is large.</summary>
    public bool IsFollowedFromStart => Protocol.Model.NeedsHistory || Protocol.Model.IsExpanded;

    /// <summary>A state's largest magnitude at the anchors.</summary>
    public double Peak(int state) => Anchors.Max(anchor => Math.Abs(anchor.States[state]));

    /// <summary>The last anchor at or before a time, or the first if the path has a memory that anchors do not hold.</summary>
    public Anchor AnchorFor(double time)
    {
        var (low, high) = (0, IsFollowedFromStart ? 0 : Anchors.Count - 1);
        while (low < high)
        {
            var middle = (low + high + 1) / 2;
            (low, high) = Anchors[middle].Time <= time ? (middle, high) : (low, middle - 1);
        }

        return Anchors[low];
    }

    /// <summary>The same path for the model as it was stated, without a problem's further states and parameters.</summary>
    public Trajectory AsStated(Model stated)
    {
        var (states, all) = (stated.States.Count, Anchors[0].States.Length);
        int[] kept = [.. Enumerable.Range(0, states), .. Enumerable.Range(all, stated.Parameters.Count)];
        return new(
            Experiment,
            Parameters[..stated.Parameters.Count],
            new(stated, Protocol.Inputs) { Rows = Protocol.Rows },
            [
                .. Anchors.Select(anchor => new Anchor(
                    anchor.Time,
                    anchor.States[..states],
                    anchor.Covariance.Length == 0
                        ? []
                        : [.. kept.SelectMany(i => kept.Select(j => anchor.Covariance[i * (all + Parameters.Length) + j]))]
                )),
            ]
        );
    }

    /// <summary>Carries the states from an anchor, with their derivatives in the anchor's states and the parameters.</summary>
    public OdeSolver Solver(CancellationToken cancellation) => new(Protocol, Parameters, Settings(cancellation));

    public OdeSettings Settings(CancellationToken cancellation)
    {
        var whole = Fitted ?? this;
        var peaks = Anchors[0].States.Select((_, d) => whole.Peak(d)).ToArray();
        var smallest = peaks.Where(peak => peak > 0).DefaultIfEmpty(1).Min();
        return new(Array.ConvertAll(peaks, peak => 1e-6 * (peak > 0 ? peak : smallest)))
        {
            Sensitivities = true,
            StepBudget = 2_000_000,
            LongestForcedStep = (whole.Anchors[^1].Time - Anchors[0].Time) is > 0 and var span
                ? span / 200
                : double.PositiveInfinity,
            Cancellation = cancellation,
        };
    }
}

/// <summary>The states at one time, before any jump at that time.</summary>
/// <param name="Time">The time.</param>
/// <param name="States">In the model's order.</param>
/// <param name="Covariance">The joint covariance of the states and then the parameters, square and row by row.</param>
internal sealed record Anchor(double Time, double[] States, double[] Covariance)
{
    /// <summary>That of a quantity with this gradient in the states and the parameters.</summary>
    public double Sd(double[] gradient) => Math.Sqrt(Math.Max(CovarianceOf(gradient, gradient), 0));

    /// <summary>Zeros are skipped, so that a parameter without a variance spoils only the quantities that depend on it.</summary>
    public double CovarianceOf(double[] first, double[] second)
    {
        var sum = 0.0;
        for (var i = 0; i < first.Length; i++)
        {
            for (var j = 0; j < first.Length && first[i] != 0; j++)
            {
                sum += second[j] == 0 ? 0 : first[i] * Covariance[i * first.Length + j] * second[j];
            }
        }

        return sum;
    }
}
