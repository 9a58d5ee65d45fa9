namespace MeGpr.Torch;

/// <summary>What to simulate, and how to measure it.</summary>
public sealed record SimulationOptions
{
    /// <summary>The time of each row, in any order.</summary>
    public required IReadOnlyList<double> Times { get; init; }

    /// <summary>The value of every parameter, and of any input that is constant.</summary>
    public IReadOnlyDictionary<string, double> Parameters { get; init; } = new Dictionary<string, double>();

    /// <summary>
    /// States at the start, which is the earliest of <see cref="Times"/> and of the model's known values. They add
    /// to the values that the model gives for that time, or replace them.
    /// </summary>
    public IReadOnlyDictionary<string, double> Initial { get; init; } = new Dictionary<string, double>();

    /// <summary>A table of one experiment with a column for each input that <see cref="Parameters"/> does not set.</summary>
    public DataSet? Inputs { get; init; }

    /// <summary>The states and observables to report. When empty, all of them.</summary>
    public IReadOnlyList<string> Observe { get; init; } = [];

    /// <summary>The sd of the noise added to each column; of its logarithm, or its scale or size, as its family has it. Zero gives exact values. An argument that the model gives, other than a number as an sd, takes its place.</summary>
    public double Noise { get; init; }

    /// <summary>The sd of any columns that differ from <see cref="Noise"/>. Zero gives exact values under any family.</summary>
    public IReadOnlyDictionary<string, double> NoiseByColumn { get; init; } = new Dictionary<string, double>();

    /// <summary>For some columns, the limit below which a value is reported only as below it.</summary>
    public IReadOnlyDictionary<string, double> LowerLimits { get; init; } = new Dictionary<string, double>();

    /// <summary>The same for values above a limit.</summary>
    public IReadOnlyDictionary<string, double> UpperLimits { get; init; } = new Dictionary<string, double>();

    /// <summary>Seeds the noise. The same seed gives the same numbers.</summary>
    public long Seed { get; init; }
}
