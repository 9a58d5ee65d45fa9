using MeGpr.Torch;
using MeGpr.Torch.Simulation;
using static MeGpr.Benchmarks.MarkdownTable;

namespace MeGpr.Benchmarks;

/// <summary>The paper's systems from no guess: error against the least possible, coverage, failures and warnings.</summary>
internal sealed class Efficiency()
    : Benchmark("accuracy", "Error against the Cramér-Rao bound, and coverage, on the paper's systems.")
{
    private static readonly SimulatedSystem Neuron = StandardSystems.FitzHughNagumo with
    {
        Name = "FitzHugh-Nagumo (0.2, 0.2, 3)",
        Text = "param a, b, c\nV' = c*(V - V^3/3 + R)\nR' = -(V - a + b*R)/c",
        Times = TimeGrid.Between(0, 20, 250),
        Sd = 0.3,
    };

    private static readonly SimulatedSystem[] Systems =
    [
        new(
            "Chain (1, 1)",
            "x' = -k1*x\ny' = k1*x - k2*y\nz' = k2*y\nx(0) = 1\ny(0) = 0\nz(0) = 0",
            TimeGrid.Between(0, 10, 100),
            Sd: 0.01
        )
        {
            Truth = new() { ["k1"] = 1, ["k2"] = 1 },
            Observed = ["y"],
        },
        StandardSystems.VanDerPol with
        {
            Name = "Van der Pol (0.5)",
            Text = "u'' = mu*(1 - u^2)*u' - u",
        },
        Neuron,
        Neuron with
        {
            Name = "FitzHugh-Nagumo (5, 1, 0.5)",
            Truth = new()
            {
                ["a"] = 5,
                ["b"] = 1,
                ["c"] = 0.5,
            },
            Sd = 0.1,
        },
    ];

    protected override string Run(Settings settings)
    {
        var trials = settings.TrialsOr(100);
        var table = new MarkdownTable("System", "Rows", "sd", "RMSE", "Bound", "Ratio", "Covered", "Failed", "Warned");
        foreach (var system in Systems.Where(system => settings.Includes(system.Name)))
        {
            var scenario = system.Solve();
            List<FitResult> all =
            [
                .. Enumerable
                    .Range(0, trials)
                    .Select(trial => Estimator.Fit(scenario.Model, scenario.Draw(trial).ToDataSet(), new() { Seed = trial })),
            ];
            var fits = all.FindAll(fit => fit.Status == FitStatus.Converged);
            var bounds = CramerRao.Bounds(scenario.Model, system.Design);
            var errors = bounds
                .Keys.Select(name => Math.Sqrt(fits.Average(fit => Math.Pow(fit.Parameters[name].Value - system.Truth[name], 2))))
                .ToList();
            var covered = bounds.Keys.Select(name =>
                fits.Count(fit =>
                    fit.Parameters[name].Lower <= system.Truth[name] && system.Truth[name] <= fit.Parameters[name].Upper
                )
            );
            table.Add(
                system.Name,
                system.Times.Length,
                system.Sd,
                Figures(errors),
                Figures(bounds.Values),
                string.Join(", ", errors.Zip(bounds.Values, (error, bound) => $"{error / bound:F2}")),
                string.Join(", ", covered),
                trials - fits.Count,
                all.Count(fit => fit.Warnings.Count > 0)
            );
        }

        return $"Of {trials} trials:\n\n{table}";
    }
}
