using System.Diagnostics;
using MeGpr.Torch;
using MeGpr.Torch.Solvers;

namespace MeGpr.Experiments;

/// <summary>How well unknown functions are recovered, whether a constant is recognised, and how the time grows with the rows. A fit that does not converge counts as a miss.</summary>
internal sealed class FunctionCoverage()
    : Experiment("functions", "Coverage of unknown functions, constant truths, and time against rows.")
{
    protected override string Run(Settings settings)
    {
        var trials = settings.Trials;
        MarkdownTable varying =
                new("System", "Function", "Band covers", "Error", "Intervals cover", "Warned", "Not converged", "CPU s a fit"),
            constant = new("System", "Flat", "Constant preferred", "Band covers", "Not converged"),
            rows = new("System", "Rows", "CPU s", "Factor");
        foreach (var system in PartlyKnownSystem.All.Where(system => settings.Includes($"varying {system.Name}")))
        {
            varying.Add(Varying(system, trials));
        }

        foreach (
            var system in PartlyKnownSystem.All.Where(system =>
                system.Constant is not null && settings.Includes($"constant {system.Name}")
            )
        )
        {
            constant.Add(Constant(system with { Formula = system.Constant! }, trials));
        }

        foreach (
            var system in PartlyKnownSystem.All.Where(system =>
                system.Inputs.Length == 0 && settings.Includes($"rows {system.Name}")
            )
        )
        {
            AddTimes(rows, system, settings.Quick ? [100, 1000] : [100, 1000, 10_000]);
        }

        return $"Of {trials} trials:\n\n{varying}\n{constant}\n{rows}";
    }

    private static double Seconds => Process.GetCurrentProcess().TotalProcessorTime.TotalSeconds;

    private static FitResult Fit(Model model, DataSet data, int trial) =>
        Estimator.Fit(model, data, new() { Seed = trial, Threads = 1 });

    private static object[] Varying(PartlyKnownSystem system, int trials)
    {
        var (model, truth, started) = (system.Unknown, system.Truth(), Seconds);
        List<FitResult> fits = [.. Enumerable.Range(0, trials).Select(trial => Fit(model, system.Draw(trial), trial))];
        var sound = fits.FindAll(fit => fit.Status == FitStatus.Converged);
        var functions = sound.ConvertAll(fit => fit.Functions[system.Function]);
        var error = Math.Sqrt(
            functions.Sum(each => each.At.Zip(each.Values, (at, value) => Math.Pow(value - truth(at), 2)).Sum())
                / functions.Sum(each => each.At.Sum(at => Math.Pow(truth(at), 2)))
        );
        return
        [
            system.Name,
            $"`{system.Function}({system.Argument})`",
            $"{100 * functions.Sum(each => Covered(each, truth)) / trials:F1}%",
            $"{100 * error:F1}%",
            string.Join(
                ", ",
                system.Design.Parameters.Select(pair =>
                    $"{pair.Key} {sound.Count(fit => fit.Parameters[pair.Key].Lower <= pair.Value && pair.Value <= fit.Parameters[pair.Key].Upper)}"
                )
            ),
            string.Join(
                ", ",
                sound
                    .SelectMany(fit => fit.Warnings.Select(warning => warning.Code).Distinct())
                    .CountBy(code => code)
                    .Select(pair => $"`{pair.Key}` {pair.Value}")
                    .DefaultIfEmpty("0")
            ),
            trials - sound.Count,
            $"{(Seconds - started) / trials:F2}",
        ];
    }

    private static object[] Constant(PartlyKnownSystem system, int trials)
    {
        var (model, rival, truth) = (system.Unknown, system.WithParameter, system.Truth());
        var comparisons = Enumerable
            .Range(0, trials)
            .Select(system.Draw)
            .Select(
                (data, trial) =>
                    Comparison.Of(
                        new Dictionary<string, FitResult>
                        {
                            ["function"] = Fit(model, data, trial),
                            ["constant"] = Fit(rival, data, trial),
                        }
                    )
            )
            .Where(comparison => comparison.Models.All(each => each.Weight is not null))
            .ToList();
        var functions = comparisons.ConvertAll(comparison =>
            comparison.Models.First(each => each.Name == "function").Fit.Functions[system.Function]
        );
        return
        [
            system.Name,
            functions.Count(each => each.Values.Max() - each.Values.Min() < 1e-3 * each.Values.Max()),
            comparisons.Count(comparison => comparison.Models[0].Name == "constant"),
            $"{100 * functions.Sum(each => Covered(each, truth)) / trials:F1}%",
            trials - comparisons.Count,
        ];
    }

    private static double Covered(FunctionEstimate function, Func<double, double> truth) =>
        function.At.Select((at, k) => function.Lower[k] <= truth(at) && truth(at) <= function.Upper[k] ? 1.0 : 0).Average();

    /// <summary>The mean of three tables at each size, after a fit that warms the code.</summary>
    private static void AddTimes(MarkdownTable table, PartlyKnownSystem system, int[] counts)
    {
        const int Tables = 3;
        var (model, times, before) = (system.Unknown, system.Design.Times, double.NaN);
        Fit(model, system.Draw(Tables), 0);
        foreach (var count in counts)
        {
            var dense = system with
            {
                Design = system.Design with { Times = TimeGrid.Between(times[^1] / count, times[^1], count) },
            };
            var (tables, started) = (Enumerable.Range(0, Tables).Select(dense.Draw).ToList(), Seconds);
            var failed = tables.Count(data => Fit(model, data, 0).Status != FitStatus.Converged);
            var each = (Seconds - started) / Tables;
            table.Add(
                system.Name + (failed > 0 ? $" ({failed} not converged)" : ""),
                count,
                MarkdownTable.Figure(each),
                MarkdownTable.Figure(each / before)
            );
            before = each;
        }
    }
}
