using System.Text.Json.Nodes;
using MeGpr.Torch.Problems;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

internal sealed class TrialMemory()
    : Experiment("trial-memory", "Peak memory of megpr trials as the number of trials grows to 10,000.")
{
    protected override string Run(Settings settings)
    {
        var table = new MarkdownTable("Trials", "Failures", "Seconds", "Fits a second", "Peak MB");
        var most = settings.TrialsOr(10_000);
        foreach (var count in new[] { most / 100, most / 10, most }.Where(count => count > 0))
        {
            var folder = Directory.CreateTempSubdirectory("megpr-trials-").FullName;
            var process = ChildProcess
                .Run([
                    Programs.Megpr,
                    "trials",
                    .. Programs.Arguments(StandardSystems.FitzHughNagumo, folder),
                    "--trials",
                    $"{count}",
                    "--out",
                    folder,
                    "--json",
                ])
                .Require();
            Directory.Delete(folder, recursive: true);
            table.Add(
                $"{count:N0}",
                JsonNode.Parse(process.Output)!["failures"]!,
                Figure(process.Seconds),
                Figure(count / process.Seconds),
                Figure(process.PeakMegabytes)
            );
        }

        return table.ToString();
    }
}
