using System.Diagnostics;
using MeGpr.Torch;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Tests;

public class StoppedShardTests : ToolTest
{
    private const string Design = "trials m.ode --set k=0.5 --initial y=10 --times 0:5:12 --noise 0.2 --threads 1";

    public StoppedShardTests() => File.WriteAllText("m.ode", "y' = -k*y");

    [Theory]
    [InlineData(FitMethod.GaussNewton)]
    [InlineData(FitMethod.SemiAdam)]
    public void A_trial_is_in_the_folder_as_soon_as_it_is_finished_and_stays_there_when_the_run_stops(FitMethod method)
    {
        using var stop = new CancellationTokenSource();
        List<int> saved = [];
        var listener = new Listener(() =>
        {
            saved.Add(new TrialFolder("run").Merge().Trials);
            if (saved.Count == 2)
            {
                stop.Cancel();
            }
        });
        var scenario = new Scenario(
            Model.Load("m.ode"),
            new()
            {
                Times = [0, 1, 2, 3, 4, 5, 6, 7],
                Parameters = new Dictionary<string, double> { ["k"] = 0.5 },
                Initial = new Dictionary<string, double> { ["y"] = 10 },
                Noise = 0.2,
            }
        );
        var runner = new TrialRunner(scenario, new() { Method = method, Progress = listener }, 4, Shard.Whole, "run");

        Assert.ThrowsAny<OperationCanceledException>(() => runner.Run(1, stop.Token));
        Assert.Equal([1, 2], saved);
        Assert.Equal(2, new TrialFolder("run").Merge().Trials);
        Assert.Empty(Directory.GetFiles("run", "*.jsonl"));
    }

    [LinuxFact]
    public void A_signal_loses_no_trial_that_a_merge_has_seen()
    {
        foreach (var signal in new[] { "TERM", "KILL" })
        {
            var seen = 0;
            Run(new ProcessStartInfo(Executable, $"{Design} --trials 1000000 --out {signal}"), process =>
            {
                SpinWait.SpinUntil(() =>
                    process.HasExited
                    || (
                        Directory.Exists(signal)
                        && Directory.GetFiles(signal, "shard*").Length > 1
                        && (seen = new TrialFolder(signal).Merge().Trials) > 0
                    )
                );
                Run(new ProcessStartInfo("sh", ["-c", $"kill -{signal} {process.Id}"]));
            });

            Assert.InRange(new TrialFolder(signal).Merge().Trials, Math.Max(seen, 1), 999_999);
        }

        Assert.Empty(Directory.GetFiles("TERM", "*.jsonl"));
    }

    [Fact]
    public void A_line_that_a_kill_cut_short_is_run_again()
    {
        Megpr($"{Design} --trials 2 --shard 1/2 --out run");
        var line = File.ReadAllText("run/shard-1-of-2-from-1.json");
        File.Delete("run/shard-1-of-2-from-1.json");
        File.WriteAllText("run/shard-1-of-2-killed.jsonl", $"{line}\n{line[..40]}");

        Assert.Equal(1, (int)Megpr("merge run --json").Json["trials"]!);
        Assert.Equal(Megpr($"{Design} --trials 2 --json"), Megpr($"{Design} --trials 2 --json --out run"));
    }

    [Fact]
    public void Batches_for_a_gpu_start_small_and_hold_every_trial_once()
    {
        List<int> trials = [.. Enumerable.Range(1, 800)];
        var batches = TrialRunner.Batches(trials, ComputeDevice.Cuda).ToList();

        Assert.Equal([16, 32, 64, 128, 256, 256, 48], batches.Select(batch => batch.Length));
        Assert.Equal(trials, batches.SelectMany(batch => batch));
    }

    private sealed class Listener(Action heard) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => heard();
    }
}
