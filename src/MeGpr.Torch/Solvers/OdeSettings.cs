namespace MeGpr.Torch.Solvers;

/// <summary>How accurately to solve.</summary>
/// <param name="Scales">For each state, the size below which it counts as zero: a step may err by Tolerance × (scale + |x|).</param>
/// <param name="Tolerance">The relative error allowed in a step.</param>
internal sealed record OdeSettings(double[] Scales, double Tolerance = 1e-8)
{
    /// <summary>Whether to carry the derivatives in the starting states and the parameters.</summary>
    public bool Sensitivities { get; init; }

    /// <summary>The relative error allowed in them, if that is looser. They only feed steps and standard errors, which need few digits.</summary>
    public double SensitivityTolerance { get; init; } = 1e-7;

    /// <summary>The steps that one call may try, beyond a few for each time asked for and each corner.</summary>
    public int StepBudget { get; init; } = 100_000;

    /// <summary>Limits the step where the equations contain <c>t</c>, whose brief pulses a long step could miss.</summary>
    public double LongestForcedStep { get; init; } = double.PositiveInfinity;

    public CancellationToken Cancellation { get; init; }
}
