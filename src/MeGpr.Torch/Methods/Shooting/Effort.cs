namespace MeGpr.Torch.Methods.Shooting;

/// <summary>How closely a trust region is to find an optimum.</summary>
/// <param name="Gain">It has converged when a step promises less deviance than this.</param>
/// <param name="Precision">The solver's tolerance over the data's relative standard error. Errors in the deviance are some ten times this.</param>
/// <param name="LoosestTolerance">The solver's, however noisy the data.</param>
/// <param name="MostSteps">Of the trust region.</param>
/// <param name="StepBudget">The solver's steps for one experiment, at a first point.</param>
internal sealed record Effort(double Gain, double Precision, double LoosestTolerance, int MostSteps, int StepBudget)
{
    /// <summary>For racing starts: enough to tell optima apart.</summary>
    public static Effort Rough { get; } = new(5e-3, 3e-3, 1e-3, 200, 3_000);

    /// <summary>For an optimum that may be reported: within a hundredth of a standard error.</summary>
    public static Effort Fine { get; } = new(1e-4, 3e-5, 1e-6, 300, 2_000_000) { IsFinal = true };

    /// <summary>Whether unknowns may land on their bounds, and the steps go on for a moment past the deadline.</summary>
    public bool IsFinal { get; init; }

    /// <summary>A start that cannot reach this deviance at its present pace is given up.</summary>
    public double Target { get; init; } = double.PositiveInfinity;

    /// <summary>Whether the parameters that act on the noise alone keep their values, so that none can explain a column away.</summary>
    public bool HoldsNoise { get; init; }

    /// <summary>The share of each record that counts.</summary>
    public double Horizon { get; init; } = 1;

    /// <inheritdoc cref="Problems.Accuracy.IsRobust"/>
    public bool IsRobust { get; init; }
}
