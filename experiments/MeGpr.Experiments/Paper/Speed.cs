using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json;
using MeGpr.Torch;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Storage;
using MeGpr.Torch.Tensors;
using TorchSharp;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>A step beside the same step in Python's PyTorch, and a batch of fits beside a loop, on one thread.</summary>
internal static class Speed
{
    private const int Repeats = 5;
    private const int MostFits = 16;

    private static readonly Phase Joint = new("", Objective.Joint, MovesParameters: true, MovesKernel: true, 20);
    private static readonly JsonSerializerOptions Json = new(JsonSerializerDefaults.Web);

    public static string Run(Settings settings)
    {
        var device = Devices.Resolve(settings.Device);
        torch.set_num_threads(1);
        (string Name, Setup Setup)[] systems =
        [
            ("chain", PaperSetups.Chain(100, 0.05)),
            ("van-der-pol", PaperSetups.VanDerPol(100)),
            ("fitzhugh-nagumo", PaperSetups.FitzHughNagumo(0.2, 0.2, 3, 0.3)),
        ];
        var fits = Math.Min(settings.Trials, MostFits);
        return MarkdownTable.Of(
                [
                    "Milliseconds a step",
                    "Rows",
                    "PyTorch",
                    "PyTorch, gradient in K by hand",
                    "Dense",
                    "Low rank",
                    "Dense loss differs by",
                    "Gradient differs by",
                ],
                systems.Select(system => Steps(system.Name, system.Setup, settings, device))
            )
            + "\n"
            + MarkdownTable.Of(
                [$"Seconds for {fits} fits", "Loop", "Batch", "Ratio"],
                systems.Select(system => Fits(system.Name, system.Setup, fits, settings))
            );
    }

    /// <summary>The paper's step: the joint objective with a free kernel, and as many constraint points as rows.</summary>
    private static string[] Steps(string name, Setup setup, Settings settings, torch.Device device)
    {
        var model = name == "chain" ? Model.Parse("x2'' = -(k1 + k2)*x2' - k1*k2*x2") : setup.Model;
        var problem = ProblemBuilder.Build(model, setup.Draw(1).ToDataSet());
        var trial = new Trial(new(problem, new() { Objective = Objective.Joint }), problem, 1);
        Start.Prepare(trial, device, CancellationToken.None);

        // Asking for the first round sets σ_v and the ranks.
        _ = new Schedule(trial, device).Rounds().First();
        var (start, ranks) = (trial.Packed, trial.Ranks);
        (trial.ConstraintPoints, trial.Ranks) = (setup.Design.Times.Count, []);
        var (loss, gradient) = LossAndGradient(trial, device);
        var peer = RunPeer(name, trial, settings);
        double RoundSeconds(int[] form, int steps) =>
            Fastest(() =>
            {
                (trial.Packed, trial.Ranks) = (start, form);
                Round.Run([trial], Joint with { Steps = steps }, device, CancellationToken.None);
            });

        // The difference of two rounds leaves out what a round does once.
        double[] own =
        [
            .. new[] { [], ranks }.Select(form => (RoundSeconds(form, Joint.Steps + 2) - RoundSeconds(form, 2)) / Joint.Steps),
        ];
        return
        [
            name,
            $"{trial.Design.Rows(trial.ConstraintPoints)}",
            .. peer.Seconds.Concat(own).Select(seconds => Figure(1000 * seconds)),
            $"{Math.Abs(loss / peer.Loss - 1):0e0}",
            $"{gradient.Zip(peer.Gradient, (a, b) => Math.Abs(a - b)).Max() / gradient.Max(Math.Abs):0e0}",
        ];
    }

    private static string[] Fits(string name, Setup setup, int count, Settings settings)
    {
        var method = Method.Conditional(settings);
        _ = method.Fit(setup, 1, 2, settings.Device).ToArray();
        var loop = Seconds(() =>
            _ = Enumerable.Range(1, count).SelectMany(trial => method.Fit(setup, trial, 1, settings.Device)).ToArray()
        );
        var batch = Seconds(() => _ = method.Fit(setup, 1, count, settings.Device).ToArray());
        return [name, Figure(loop), Figure(batch), $"{loop / batch:F2}"];
    }

    private static (double Loss, double[] Gradient) LossAndGradient(Trial trial, torch.Device device)
    {
        using var scope = torch.NewDisposeScope();
        var batch = new Batch([trial], device);
        var packed = batch.Gather(each => each.Packed).requires_grad_();
        var rows = batch.Linearise(packed, batch.GatherPaths(each => each.FixedPath), batch.EvenPoints(trial.ConstraintPoints));
        var loss = batch.PriorAt(packed, tabulate: false).Condition(rows).Loss(Objective.Joint);
        loss.sum().backward();
        return (loss.ToDoubles()[0], packed.grad!.ToDoubles());
    }

    /// <summary>The peer works in the data's units, and each of its latents has an amplitude and a length.</summary>
    private static PeerStep RunPeer(string name, Trial trial, Settings settings)
    {
        var (design, file) = (trial.Design, $"speed-{name}.json");
        settings.Write(
            file,
            JsonSerializer.Serialize(
                new
                {
                    System = name,
                    design.Parameters,
                    Start = trial
                        .Packed[..design.KernelAt(0)]
                        .Concat(
                            Enumerable
                                .Range(0, design.Latents)
                                .SelectMany(latent =>
                                    trial
                                        .Hyperparameters(latent)
                                        .Zip([trial.Scales[latent], trial.Span], (raw, unit) => raw + Math.Log(unit))
                                )
                        ),
                    Grid = trial.SiteTimes[..design.Grid],
                    Path = trial.FixedPath.Chunk(design.Form.Variables).Take(design.Grid),
                    trial.Slack,
                    trial.Run.Series[0].Times,
                    Columns = trial.Run.Series.Select(series => series.Values),
                    Sites = Sampler.Spread(design.Grid, trial.ConstraintPoints, () => 0.5),
                },
                Json
            )
        );
        string[] arguments =
        [
            Path.Combine(AppContext.BaseDirectory, "step_pytorch.py"),
            Path.Combine(settings.Folder, file),
            $"{Joint.Steps}",
        ];
        try
        {
            var python = Environment.GetEnvironmentVariable("PYTHON") ?? "/usr/bin/python3";
            using var process = System.Diagnostics.Process.Start(
                new ProcessStartInfo(python, arguments)
                {
                    RedirectStandardOutput = true,
                    Environment = { ["OMP_NUM_THREADS"] = "1" },
                }
            )!;
            return JsonSerializer.Deserialize<PeerStep>(process.StandardOutput.ReadToEnd(), Json)!;
        }
        catch (Exception fault) when (fault is Win32Exception or JsonException)
        {
            throw new InputException(
                "The PyTorch peer did not run.",
                "Run experiments/peers/install, or set PYTHON to a Python that has torch."
            );
        }
    }

    private static double Fastest(Action work) => Enumerable.Range(0, Repeats).Min(_ => Seconds(work));

    private static double Seconds(Action work)
    {
        var clock = Stopwatch.StartNew();
        work();
        return clock.Elapsed.TotalSeconds;
    }

    private sealed record PeerStep(double Loss, double[] Gradient, double[] Seconds);
}
