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
    /// <summary>A state's largest magnitude at the anchors.</summary>
    public double Peak(int state) => Anchors.Max(anchor => Math.Abs(anchor.States[state]));
}

/// <summary>The states at one time, before any jump at that time.</summary>
/// <param name="Time">The time.</param>
/// <param name="States">In the model's order.</param>
/// <param name="Covariance">The joint covariance of the states and then the parameters, square and row by row.</param>
internal sealed record Anchor(double Time, double[] States, double[] Covariance);
