using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Commands;

internal sealed class MergeCommand : ToolCommand
{
    private readonly Argument<string> folder = new("DIR")
    {
        Description = "The folder that megpr trials or megpr fit was given as --out.",
    };
    private readonly Option<bool> json = CommonOptions.Json();

    public MergeCommand()
        : base("merge", "Sum up the shards of a run of trials, or keep the best of a fit's.")
    {
        Add(folder);
        Add(json);
    }

    public override string Examples =>
        """
            After megpr trials has run with --shard 1/2 and with --shard 2/2:
              megpr merge neuron-trials --json

            After megpr fit with --shard, it also saves the best fit and its report in the folder.

            Exit code 0: every shard is there. 1: shards are missing and the rest were used, or the best fit did not converge. 2: bad input.
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        const int MostListed = 20;
        var path = parsed.GetRequiredValue(folder);
        var search = new SearchFolder(path);
        if (!search.HasShards)
        {
            return TrialReport.Show(new TrialFolder(path).Merge(), parsed.GetValue(json), terminal);
        }

        var merged = search.Merge();
        var (fit, count) = (merged.Fit, merged.Winner.Shard.Count);
        new OutputFolder(path).Write(ShardFiles.Merged(search, merged, parsed, terminal.Cancellation), terminal);
        terminal.Output.WriteLine(
            parsed.GetValue(json)
                ? fit.ToJson()
                : $"Shard {merged.Winner.Shard} found the best fit of {Display.Count(merged.Finished.Count, "shard")}.\n{FitSummary.Text(fit)}"
        );
        terminal.Warn(fit.Warnings);
        if (count - merged.Finished.Count is > 0 and var absent)
        {
            var missing = Enumerable
                .Range(1, count)
                .Where(number => !merged.Finished.Contains(number))
                .Take(MostListed)
                .Select(number => new Shard(number, count));
            terminal.Say(
                $"warning: These shards are missing or unfinished: {string.Join(", ", missing)}{(absent > MostListed ? $" and {absent - MostListed:N0} more" : "")}. Run each again with --shard."
            );
        }

        terminal.Tell($"Saved. The report is {Path.Combine(path, FitFiles.Report)}");
        return fit.Status == FitStatus.Converged && merged.Finished.Count == count ? ExitCode.Success : ExitCode.Unreliable;
    }
}
