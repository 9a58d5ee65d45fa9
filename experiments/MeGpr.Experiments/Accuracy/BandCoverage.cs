using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Storage;

namespace MeGpr.Experiments;

/// <summary>
/// How often a 95% band holds the truth: for a hidden state in the middle of the record, and for it and the measured
/// state a quarter of the record past its end. A fit that does not converge counts as a miss.
/// </summary>
internal sealed class BandCoverage() : Experiment("bands", "How often the 95% bands cover a hidden state and a forecast.")
{
    private const int PointsAlong = 21;

    private static readonly (SimulatedSystem System, string Hidden)[] Cases =
    [
        (
            new(
                "Epidemic",
                "S' = -beta*S*I/5000\nI' = beta*S*I/5000 - gamma*I\nS(0) = 4995\nI(0) = 5\nparam beta, gamma > 0",
                TimeGrid.Between(4, 28, 25),
                Sd: 40
            )
            {
                Truth = new() { ["beta"] = 0.9, ["gamma"] = 0.3 },
                Observed = ["I"],
            },
            "S"
        ),
        (StandardSystems.VanDerPol, "u'"),
        (PaperSystems.FitzHughNagumo().Declaring("param c > 0").Measured(81, sd: 0.2) with { Observed = ["V"] }, "R"),
    ];

    protected override string Run(Settings settings)
    {
        var trials = settings.TrialsOr(100);
        var table = new MarkdownTable(
            "System",
            "Method",
            "Hidden state",
            "Forecast, measured",
            "Forecast, hidden",
            "Hidden, whole record",
            "Not converged"
        );
        foreach (var method in Enum.GetValues<FitMethod>())
        {
            foreach (
                var (system, hidden) in Cases.Where(one => settings.Includes($"{one.System.Name} {ResultJson.NameOf(method)}"))
            )
            {
                var counts = Count(system, hidden, method, trials);
                table.Add([
                    $"{system.Name} from `{system.Observed[0]}`",
                    $"`{ResultJson.NameOf(method)}`",
                    .. counts.Select(count => $"{count:0.#}"),
                ]);
            }
        }

        return $"Of {trials} trials:\n\n{table}";
    }

    private static double[] Count(SimulatedSystem system, string hidden, FitMethod method, int trials)
    {
        var (scenario, start, end) = (system.Solve(), system.Times[0], system.Times[^1]);
        double[] times = [.. TimeGrid.Between(start, end, PointsAlong), end + (end - start) / 4];
        var truth = Simulator.Simulate(scenario.Model, system.Design with { Times = times, Observe = [], Noise = 0 }).Columns;
        var counts = new double[5];
        DataSet[] tables = [.. Enumerable.Range(0, trials).Select(trial => scenario.Draw(trial).ToDataSet())];
        var fits =
            method == FitMethod.SemiAdam
                ? SemiAdamFit.RunMany(scenario.Model, tables).Select(fit => fit.Result)
                : tables.Select((table, trial) => Estimator.Fit(scenario.Model, table, new() { Seed = trial }));
        foreach (var fit in fits)
        {
            var prediction = fit.Predict(times, derivatives: 0);
            double Covers(string name, int i) =>
                fit.Status == FitStatus.Converged
                && prediction[name].Lower[i] <= truth[name][i]
                && truth[name][i] <= prediction[name].Upper[i]
                    ? 1
                    : 0;

            counts[0] += Covers(hidden, PointsAlong / 2);
            counts[1] += Covers(system.Observed[0], PointsAlong);
            counts[2] += Covers(hidden, PointsAlong);
            counts[3] += Enumerable.Range(0, PointsAlong).Average(i => Covers(hidden, i));
            counts[4] += fit.Status == FitStatus.Converged ? 0 : 1;
        }

        return counts;
    }
}
