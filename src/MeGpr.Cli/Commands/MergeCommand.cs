using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Commands;

internal sealed class MergeCommand : ToolCommand
{
    private readonly Argument<string> folder = new("DIR") { Description = "The folder that megpr trials was given as --out." };
    private readonly Option<bool> json = CommonOptions.Json();

    public MergeCommand()
        : base("merge", "Sum up the shards of a run of trials.")
    {
        Add(folder);
        Add(json);
    }

    public override string Examples =>
        """
            After megpr trials has run with --shard 1/2 and with --shard 2/2:
              megpr merge neuron-trials --json

            Exit code 0: every trial is there. 1: shards are missing, and the rest were summed up. 2: bad input.
            """;

    public override int Run(ParseResult parsed, Terminal terminal) =>
        TrialReport.Show(new TrialFolder(parsed.GetRequiredValue(folder)).Merge(), parsed.GetValue(json), terminal);
}
