using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Output;

/// <summary>Prints what a run of trials showed.</summary>
internal static class TrialReport
{
    /// <summary>Returns the exit code.</summary>
    public static int Show(TrialSummary summary, bool asJson, Terminal terminal)
    {
        terminal.Output.WriteLine(asJson ? summary.ToJson() : Text(summary));
        terminal.Warn(
            summary.Warnings.Select(warning => new Torch.FitWarning(
                warning.Key,
                $"In {warning.Value:N0} of {Display.Count(summary.Trials, "trial")}."
            ))
        );
        if (summary.Missing.Count > 0)
        {
            terminal.Say(
                $"warning: These shards are missing or unfinished: {string.Join(", ", summary.Missing)}. Run each again with --shard; finished trials are kept."
            );
        }

        return summary.Missing.Count > 0 || (summary.Trials > 0 && summary.Failures == summary.Trials)
            ? ExitCode.Unreliable
            : ExitCode.Success;
    }

    private static string Text(TrialSummary summary)
    {
        var table = new TextTable(
            ["Parameter", "Truth", "Mean", "Bias", "SD", "RMSE", "95% coverage"],
            [
                .. summary
                    .Parameters.Concat(summary.Derived)
                    .Select(entry =>
                        (string[])
                            [
                                entry.Key,
                                Display.Number(entry.Value.Truth),
                                Display.Beside(entry.Value.Mean, entry.Value.Sd),
                                Display.Number(entry.Value.Bias, 2),
                                Display.Number(entry.Value.Sd, 3),
                                Display.Number(entry.Value.Rmse, 3),
                                double.IsNaN(entry.Value.Coverage) ? Display.Missing : $"{100 * entry.Value.Coverage:F1}%",
                            ]
                    ),
            ]
        );
        var done =
            summary.Trials == summary.Settings.Trials
                ? Display.Count(summary.Trials, "trial")
                : $"{summary.Trials:N0} of {Display.Count(summary.Settings.Trials, "trial")}";
        var note =
            summary.Stopped > 0 ? $" ({summary.Stopped:N0} only ran out of steps, and are in the figures)"
            : summary.Failures > 0 ? " (left out of the figures)"
            : "";
        return $"{done}, {Display.Count(summary.Failures, "failure")}{note}\n\n{table}";
    }
}
