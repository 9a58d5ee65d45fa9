using MathNet.Numerics.Distributions;
using MeGpr.Torch.Data;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Tests;

/// <summary>Short ways to make noisy columns and fit them.</summary>
internal static class Tables
{
    public const string FitzHughNagumo = "V' = c*(V - V^3/3 + R)\nR' = -(V - a + b*R)/c\n";

    public static double[] Grid(double start, double stop, int count) => TimeGrid.Between(start, stop, count);

    public static double[] Noisy(this IEnumerable<double> values, double sd, int seed = 1)
    {
        var noise = new Normal(0, sd, new Random(seed));
        return [.. values.Select(value => value + noise.Sample())];
    }

    public static IEnumerable<double> Less(this IEnumerable<double> values, double[] measured) =>
        values.Zip(measured, (value, other) => value - other);

    public static DataSet Table(double[] times, params (string Name, double[] Values)[] columns) =>
        DataSet.FromColumns(times, columns.ToDictionary(column => column.Name, column => column.Values));

    public static FitResult Fit(string model, DataSet table, FitOptions? options = null) =>
        Estimator.Fit(Model.Parse(model), table, options);

    public static FitResult Fit(string model, double[] times, params (string Name, double[] Values)[] columns) =>
        Fit(model, Table(times, columns));

    /// <summary>V and R for (a, b, c, V₀, R₀).</summary>
    public static double[][] Neuron(double[] p, double[] times) =>
        Reference.Integrate(
            (_, x) => [p[2] * (x[0] - x[0] * x[0] * x[0] / 3 + x[1]), -(x[0] - p[0] + p[1] * x[1]) / p[2]],
            p[3..],
            times
        );

    public static (double[] Times, double[] V, double[] R) NoisyNeuron(int seed, int rows = 41)
    {
        var times = Grid(0, 20, rows);
        var path = Neuron([0.2, 0.5, 3, -1, 1], times);
        return (times, path.Select(x => x[0]).Noisy(0.2, seed), path.Select(x => x[1]).Noisy(0.2, seed + 1000));
    }
}
