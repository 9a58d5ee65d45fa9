using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>What a call of the optimiser may move.</summary>
internal enum Movable
{
    /// <summary>The path, at fixed parameters.</summary>
    Path,

    /// <summary>The states that no channel measures directly.</summary>
    HiddenStates,

    /// <summary>Everything, with parameters approaching a bound by at most tenfold a step.</summary>
    All,

    /// <summary>Everything, and parameters may land on a bound.</summary>
    AllToBounds,
}

/// <summary>What to minimise, and how closely.</summary>
internal sealed record Subproblem(
    Weights Weights,
    ScaleGuard Guard,
    ParameterPenalty Penalty,
    Movable Movable,
    double Tolerance,
    int MostSteps
);
