using System.ComponentModel;
using System.Diagnostics;
using System.Text.Json;
using MeGpr.Torch;
using MeGpr.Torch.Kernels;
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
    private const int MostFits = 64;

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
                    "Sines",
                    "Dense loss differs by",
                    "Gradient differs by",
                ],
                systems.Select(system => Steps(system.Name, system.Setup, settings, device))
            )
            + "\n"
            + MarkdownTable.Of(
                [$"{fits} fits", "Loop, s", "Batch, s", "Tensors, one fit", "Tensors, batch", "Reads, one fit", "Reads, batch"],
                systems.Select(system => Fits(system.Name, system.Setup, fits, settings))
            );
    }

    /// <summary>The paper's step: the joint objective with a free kernel, and as many constraint points as rows.</summary>
    private static string[] Steps(string name, Setup setup, Settings settings, torch.Device device)
    {
        var model = name == "chain" ? Model.Parse("x2'' = -(k1 + k2)*x2' - k1*k2*x2") : setup.Model;
        var problem = ProblemBuilder.Build(model, setup.Draw(1).ToDataSet());
        var runner = new RoundRunner(new() { Device = settings.Device }, CancellationToken.None);
        var trial = Start.Prepare(runner, [new(new(problem, new() { Objective = Objective.Joint }), problem, 1)])[0][0];
        new Tuning(trial).SetSlack();
        Sizing.Run(runner, [trial], Joint.Fidelity);
        trial.ConstraintPoints = setup.Design.Times.Count;
        Survey.Run(runner, [trial], Joint);
        var (start, sines) = (trial.Packed, trial.Sines);
        trial.Sines = [];
        var (loss, gradient) = LossAndGradient(trial, device);
        var peer = RunPeer(name, trial, settings);
        double RoundSeconds(SineBasis[] form, int steps) =>
            Fastest(() =>
            {
                (trial.Packed, trial.Sines) = (start, form);
                AdamRound.Run(runner, [trial], Joint with { Steps = steps });
            });

        // The difference of two rounds leaves out what a round does once.
        double[] own =
        [
            .. new[] { [], sines }.Select(form => (RoundSeconds(form, Joint.Steps + 2) - RoundSeconds(form, 2)) / Joint.Steps),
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
        var loop = Work(() =>
            _ = Enumerable.Range(1, count).SelectMany(trial => method.Fit(setup, trial, 1, settings.Device)).ToArray()
        );
        var batch = Work(() => _ = method.Fit(setup, 1, count, settings.Device).ToArray());
        return
        [
            name,
            Figure(loop.Seconds),
            Figure(batch.Seconds),
            $"{loop.Tensors / count}",
            $"{batch.Tensors}",
            $"{loop.Reads / count}",
            $"{batch.Reads}",
        ];
    }

    private static (double Seconds, long Tensors, long Reads) Work(Action work)
    {
        var (tensors, reads) = (DisposeScopeManager.Statistics.TensorStatistics.CreatedInScopeCount, Float64.Reads);
        return (
            Seconds(work),
            DisposeScopeManager.Statistics.TensorStatistics.CreatedInScopeCount - tensors,
            Float64.Reads - reads
        );
    }

    private static (double Loss, double[] Gradient) LossAndGradient(Trial trial, torch.Device device)
    {
        using var scope = torch.NewDisposeScope();
        var batch = new Batch([trial], device);
        var packed = batch.Gather(each => each.Packed).requires_grad_();
        var rows = batch.Linearise(
            packed,
            batch.GatherPaths(each => each.FixedPath),
            batch.EvenPoints(each => each.ConstraintPoints)
        );
        var loss = batch.PriorAt(packed, tabulate: false).Condition(rows).Loss();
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
                    Grid = Enumerable.Range(0, design.Timeline.Grid).Select(site => design.Timeline[0, site].Time),
                    Path = trial.FixedPath.Chunk(design.Form.Variables).Take(design.Timeline.Grid),
                    trial.Slack,
                    trial.Problem.Experiments[0].Series[0].Times,
                    Columns = trial.Problem.Experiments[0].Series.Select(series => series.Values),
                    Sites = design.Timeline.Even(0, trial.ConstraintPoints),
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
        var before = Environment.CpuUsage.TotalTime;
        work();
        return (Environment.CpuUsage.TotalTime - before).TotalSeconds;
    }

    private sealed record PeerStep(double Loss, double[] Gradient, double[] Seconds);
}
