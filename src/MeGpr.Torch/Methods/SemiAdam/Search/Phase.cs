namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The kinds of round. Of those that trials wait for, the earliest runs first, which keeps a batch in step.</summary>
internal enum RoundKind
{
    Sizing,
    Adam,
    Survey,
}

/// <summary>What a stretch of a fit maximises, and what it may change.</summary>
/// <param name="Name">For progress reports.</param>
/// <param name="Objective">The likelihood.</param>
/// <param name="MovesParameters">And the noise.</param>
/// <param name="MovesKernel">Its hyperparameters, but for frozen ones.</param>
/// <param name="Steps">In a round of Adam.</param>
internal sealed record Phase(string Name, Objective Objective, bool MovesParameters, bool MovesKernel, int Steps)
{
    /// <summary>
    /// Whether the parameters ignore the likelihood's determinant. Under a tight constraint it is only the volume of the
    /// prior on the initial values, which a widened kernel makes arbitrary; where the data say little it pulls the estimates
    /// by standard errors, and further with each widening.
    /// </summary>
    public bool HoldsVolume { get; init; }

    /// <summary>A round of Adam changes a duration by up to about a quarter.</summary>
    public Fidelity Fidelity => !MovesParameters ? Fidelity.Fair : Fidelity.Faithful with { Margin = MovesKernel ? 1.25 : 1 };
}
