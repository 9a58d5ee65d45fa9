using MeGpr.Torch.Models;

namespace MeGpr.Torch;

/// <summary>A system of differential equations with what is known about it. Immutable.</summary>
public sealed class Model
{
    internal Model()
    {
    }

    /// <summary>The text that the model was read from.</summary>
    public string Text { get; internal init; } = "";

    /// <summary>The states in order. A second-order equation for <c>u</c> has the states <c>u</c> and <c>u'</c>.</summary>
    public IReadOnlyList<string> StateNames => [.. States.Select(state => state.Name)];

    /// <summary>The parameters to estimate.</summary>
    public IReadOnlyList<string> ParameterNames => [.. Parameters.Select(parameter => parameter.Name)];

    internal string? File { get; init; }

    internal IReadOnlyList<StateEquation> States { get; init; } = [];

    internal IReadOnlyList<Parameter> Parameters { get; init; } = [];

    internal IReadOnlyList<string> Inputs { get; init; } = [];

    internal IReadOnlyList<KnownValue> KnownValues { get; init; } = [];

    internal IReadOnlyList<Observable> Observables { get; init; } = [];

    internal IReadOnlyList<NoiseStatement> Noise { get; init; } = [];

    /// <summary>In order of time.</summary>
    internal IReadOnlyList<Jump> Jumps { get; init; } = [];
}
