using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;

namespace MeGpr.Experiments;

/// <summary>A fit of one simulated table.</summary>
/// <param name="Fit">The result.</param>
/// <param name="Shortfall">Its deviance less that of the true path. The global optimum's is at most zero.</param>
internal sealed record Attempt(FitResult Fit, double Shortfall)
{
    public bool IsRecovered => Fit.Status == FitStatus.Converged && Shortfall < 1;

    public bool IsSilentlyWrong => !IsRecovered && Fit.Status == FitStatus.Converged && Fit.Warnings.Count == 0;
}

/// <summary>A system, and whether its columns take turns to be measured.</summary>
internal sealed record ZooEntry(SimulatedSystem System, bool Alternates)
{
    /// <summary>Residuals under this share of a column's size are the solvers' own error.</summary>
    private const double Resolution = 1e-5;

    public Scenario Scenario => field ??= System.Solve();

    public Attempt Try(int trial, FitEngine engine)
    {
        var table = Scenario.Draw(trial);
        var columns = table
            .Columns.Index()
            .ToDictionary(
                column => column.Item.Key,
                column =>
                    column
                        .Item.Value.Select(
                            (value, row) => Alternates && row % table.Columns.Count != column.Index ? double.NaN : value
                        )
                        .ToArray()
            );
        var problem = ProblemBuilder.Build(Scenario.Model, DataSet.FromColumns(System.Times, columns));
        var fit = Estimator.Fit(
            problem,
            new()
            {
                Seed = trial,
                Engine = engine,
                Threads = 1,
            },
            default
        );
        var noise = new NoiseModel(problem);
        double[] fitted = new double[noise.Slots],
            truth = new double[noise.Slots];
        foreach (var (series, channel) in fit.Series.Zip(problem.Channels))
        {
            var exact = Scenario.Exact[Scenario.Columns.ToList().FindIndex(column => column.Name == series.Name)];
            foreach (var (row, time) in series.Times.Index())
            {
                fitted[channel.NoiseGroup] += Square(series.Fitted[row]);
                truth[channel.NoiseGroup] += Square(exact[Array.IndexOf(Scenario.Times, time)]);
                double Square(double value) =>
                    Math.Max(
                        Math.Pow(channel.Family.Link(series.Observed[row]) - channel.Family.Link(value), 2),
                        System.Sd > 0 ? 0 : Math.Pow(Resolution * exact.Max(Math.Abs), 2)
                    );
            }
        }

        return new(fit, noise.Deviance(fitted) - noise.Deviance(truth));
    }
}
