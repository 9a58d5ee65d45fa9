using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>The paper's systems from no guess: error against the least possible, coverage, failures and warnings.</summary>
internal sealed class Efficiency()
    : Experiment("accuracy", "Error against the Cramér-Rao bound, and coverage, on the paper's systems.")
{
    private static readonly SimulatedSystem[] Systems =
    [
        PaperSystems.Chain,
        PaperSystems.VanDerPol,
        PaperSystems.FitzHughNagumo().Declaring("param a, b, c"),
        PaperSystems.FitzHughNagumo(5, 1, 0.5).Declaring("param a, b, c").Measured(250, sd: 0.1),
    ];

    protected override string Run(Settings settings)
    {
        var trials = settings.TrialsOr(100);
        var table = new MarkdownTable("System", "Rows", "sd", "RMSE", "Bound", "Ratio", "Covered", "Failed", "Warned");
        foreach (var system in Systems.Where(system => settings.Includes(Label(system))))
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
                Label(system),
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

    private static string Label(SimulatedSystem system) => $"{system.Name} ({string.Join(", ", system.Truth.Values)})";
}
