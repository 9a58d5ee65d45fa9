using MeGpr.Torch.Simulation;

namespace MeGpr.Torch;

/// <summary>Solves a model at chosen parameters, and measures it with noise.</summary>
public static class Simulator
{
    /// <summary>Simulates one experiment.</summary>
    /// <exception cref="InputException">A value is missing or unknown, or the equations have no finite solution.</exception>
    public static SimulatedData Simulate(Model model, SimulationOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        return new Scenario(model, options, cancellationToken).Draw(options.Seed);
    }
}

/// <summary>A simulated table.</summary>
public sealed class SimulatedData
{
    internal SimulatedData(
        double[] times,
        OrderedDictionary<string, double[]> columns,
        Dictionary<string, Censoring[]> censoring
    ) => (Times, Columns, Censoring) = (times, columns, censoring);

    /// <summary>The time of each row.</summary>
    public IReadOnlyList<double> Times { get; }

    /// <summary>The measured columns in the order asked for, then the model's inputs.</summary>
    public IReadOnlyDictionary<string, double[]> Columns { get; }

    /// <summary>For each column that has limits, what its numbers say. A value beyond a limit is given as the limit.</summary>
    public IReadOnlyDictionary<string, Censoring[]> Censoring { get; }

    /// <summary>The table, ready to fit.</summary>
    public DataSet ToDataSet() => DataSet.FromCensoredColumns([.. Times], Columns, Censoring);
}
