using MathNet.Numerics.Statistics;
using MeGpr.Torch.Problems;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

internal sealed class StartUp()
    : Experiment("start-up", "The whole megpr fit process against a program that only loads TorchSharp.")
{
    protected override string Run(Settings settings)
    {
        var example = Path.Combine(ChildProcess.Repository, "examples", "epidemic");
        string[] fit = [Programs.Megpr, "fit", $"{example}.ode", $"{example}.csv"];
        (string Name, string[] Command)[] programs =
        [
            ("Load TorchSharp and stop", [Programs.LoadOnly]),
            ("`megpr fit`", fit),
            ("`megpr fit --out`", [.. fit, "--out", Path.Combine(settings.Folder, "fit")]),
        ];

        // In turn, so that a change in the machine's load falls on all alike. The first round fills the disk cache.
        var rounds = Enumerable
            .Range(0, settings.TrialsOr(20) + 1)
            .Select(_ => Array.ConvertAll(programs, program => ChildProcess.Run(program.Command).Require()))
            .ToList()[1..];
        double Seconds(int program) => rounds.Select(round => round[program].Seconds).Median();
        var table = new MarkdownTable("Process", "Median s", "Ratio", "Peak MB");
        foreach (var (index, program) in programs.Index())
        {
            table.Add(
                program.Name,
                Figure(Seconds(index)),
                Figure(Seconds(index) / Seconds(0)),
                Figure(rounds.Max(round => round[index].PeakMegabytes))
            );
        }

        return table.ToString();
    }
}
