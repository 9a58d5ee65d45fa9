namespace MeGpr.Torch;

/// <summary>What to change in a fitted model before predicting. What is not changed keeps its estimate and its uncertainty.</summary>
public sealed record WhatIf
{
    /// <summary>Values to hold from the start: of parameters, constants and inputs, or the initial value of a state.</summary>
    public IReadOnlyDictionary<string, double> Set { get; init; } = new Dictionary<string, double>();

    /// <summary>Other values of some inputs. A table that begins after the first measurement takes over at its first row.</summary>
    public DataSet? Inputs { get; init; }

    /// <summary>Further lines of the model, such as <c>at 30: gut += 100</c>. They may bring no new state, parameter or input.</summary>
    public IReadOnlyList<string> Add { get; init; } = [];
}
