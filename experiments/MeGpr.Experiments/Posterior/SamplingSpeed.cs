using System.Text.Json.Nodes;
using MathNet.Numerics.Statistics;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

internal sealed class SamplingSpeed()
    : Experiment("sampling-speed", "The whole megpr sample process, with no options, on the 41-row FitzHugh–Nagumo benchmark.")
{
    protected override string Run(Settings settings)
    {
        var (system, data) = (StandardSystems.FitzHughNagumo, Path.Combine(settings.Folder, "data.csv"));
        var runs = Enumerable
            .Range(0, settings.TrialsOr(10))
            .Select(seed =>
            {
                var arguments = Programs.Arguments(system, settings.Folder);
                File.WriteAllText(
                    data,
                    ChildProcess.Run([Programs.Megpr, "simulate", .. arguments, "--seed", $"{seed}"]).Require().Output
                );
                var process = ChildProcess.Run(Programs.Megpr, "sample", arguments[0], data, "--json").Require(1);
                return (
                    process.Seconds,
                    process.ExitCode,
                    Ess: JsonNode.Parse(process.Output)!["posterior"]!.AsObject().Min(pair => (double)pair.Value!["ess"]!)
                );
            })
            .ToList();
        var table = new MarkdownTable("Converged", "Least ESS, median", "Least ESS, worst", "Median s", "Longest s");
        table.Add(
            $"{runs.Count(run => run.ExitCode == 0)} of {runs.Count}",
            Figure(runs.Select(run => run.Ess).Median()),
            Figure(runs.Min(run => run.Ess)),
            Figure(runs.Select(run => run.Seconds).Median()),
            Figure(runs.Max(run => run.Seconds))
        );
        return table.ToString();
    }
}
