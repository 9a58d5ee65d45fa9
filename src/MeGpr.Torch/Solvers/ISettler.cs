namespace MeGpr.Torch.Solvers;

/// <summary>Takes an experiment's initial values to the rest from which it starts. For one thread.</summary>
internal interface ISettler
{
    /// <summary>Null if the model starts from its initial values as they are.</summary>
    static ISettler? Of(Protocol protocol, VectorLayout layout) =>
        protocol.Model.KnownValues.FirstOrDefault(known => known.Settles) is not { } first ? null
        : protocol.Model.Settlings.Count > 0 ? new Preequilibration(protocol, layout, first.Time)
        : new SteadyState(protocol.Compiled.Settling, protocol.InputsAt(first.Time), layout, first.Time, first.Line);

    /// <summary>Moves a vector to rest. False if there is none, which the solution is then told.</summary>
    /// <param name="vector">The states to settle from, with any sensitivities.</param>
    /// <param name="parameters">The model's.</param>
    /// <param name="settings">Their scales.</param>
    /// <param name="span">That of the record, as a first guess of the time that it takes.</param>
    /// <param name="solution">Told of the steps too.</param>
    /// <param name="shared">What other experiments found at the same parameters.</param>
    bool Settle(
        double[] vector,
        double[] parameters,
        OdeSettings settings,
        double span,
        OdeSolution solution,
        SettledStates? shared = null
    );
}

/// <summary>Steady states by the inputs that led to them. Many experiments usually start from the same one.</summary>
internal sealed class SettledStates : Dictionary<string, (VectorLayout? Layout, double[]? Vector)>;
