using MeGpr.Torch;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>How often the search finds an optimum at least as good as the truth, on each system of a file.</summary>
internal sealed class Recovery(string name, string description, string file, int usualTrials) : Experiment(name, description)
{
    protected override string Run(Settings settings)
    {
        var trials = settings.TrialsOr(usualTrials);
        var table = new MarkdownTable(
            "System",
            "States measured",
            "Recovered",
            "Missed but converged",
            "Missed with no warning",
            "Covered %",
            "Warned",
            "Median steps",
            "Mean ms",
            "Warnings"
        );
        var (all, covered) = (new List<Attempt>(), new List<bool>());
        foreach (var entry in Zoo.Load(file).Where(entry => settings.Includes(entry.System.Name)))
        {
            List<Attempt> attempts = [.. Enumerable.Range(0, trials).Select(trial => entry.Try(trial, settings.Engine))];
            List<bool> covers =
            [
                .. attempts.SelectMany(attempt =>
                    entry.System.Truth.Select(truth =>
                        attempt.Fit.Parameters[truth.Key] is var estimate
                        && estimate.Lower <= truth.Value
                        && truth.Value <= estimate.Upper
                    )
                ),
            ];
            table.Add(
                entry.System.Name,
                $"{entry.Scenario.Columns.Count} of {entry.Scenario.Model.StateNames.Count}",
                attempts.Count(attempt => attempt.IsRecovered),
                attempts.Count(attempt => !attempt.IsRecovered && attempt.Fit.Status == FitStatus.Converged),
                attempts.Count(attempt => attempt.IsSilentlyWrong),
                Percent(covers),
                attempts.Count(attempt => attempt.Fit.Warnings.Count > 0),
                attempts.Select(attempt => attempt.Fit.Iterations).Order().ElementAt(trials / 2),
                Math.Round(attempts.Average(attempt => 1e3 * attempt.Fit.Seconds)),
                string.Join(
                    ", ",
                    attempts
                        .SelectMany(attempt => attempt.Fit.Warnings)
                        .CountBy(warning => warning.Code)
                        .Select(code => $"{code.Key} {code.Value}")
                )
            );
            all.AddRange(attempts);
            covered.AddRange(covers);
        }

        return $"Of {trials} trials each:\n\n{table}\nIn all, {all.Count(attempt => attempt.IsRecovered)} of {all.Count} recovered, "
            + $"{all.Count(attempt => attempt.IsSilentlyWrong)} missed with no warning, and {Percent(covered)}% covered.\n";
    }

    private static string Percent(List<bool> outcomes) => Figure(outcomes.Average(outcome => outcome ? 100.0 : 0));
}
