using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// Runs rounds. A round is a stretch of tensor work on a batch that ends in one read back to the host, so a GPU waits
/// only there. Each is reported as progress.
/// </summary>
internal sealed class RoundRunner(FitOptions options, CancellationToken cancellation)
{
    public Device Device { get; } = Devices.Resolve(options.Device);

    public CancellationToken Cancellation => cancellation;

    public void Report(string stage) => options.Progress?.Report(new(stage, null));

    /// <summary>Gives, for each of so many entries, the values of each tensor that the work returns.</summary>
    public double[][][] Run(string stage, int count, Func<Tensor[]> work)
    {
        Report(stage);
        cancellation.ThrowIfCancellationRequested();
        using var scope = NewDisposeScope();
        using var recording = enable_grad();
        return Float64.ReadTogether(count, work());
    }

    /// <summary>A round on each batch of the trials, whose values are then handed to each.</summary>
    public void Run(string stage, IEnumerable<Trial> trials, Func<Batch, Tensor[]> work, Action<Trial, double[][]> absorb)
    {
        foreach (var alike in Batches(trials))
        {
            foreach (var (trial, values) in alike.Zip(Run(stage, alike.Length, () => work(new(alike, Device)))))
            {
                absorb(trial, values);
            }
        }
    }

    /// <summary>
    /// Trials of one design share a batch however many sines and constraint points each has. Inducing points must agree.
    /// Where memory calls for several batches, like sizes go together.
    /// </summary>
    public List<Trial[]> Batches(IEnumerable<Trial> trials) =>
        [
            .. trials
                .GroupBy(trial =>
                    (
                        trial.Design,
                        trial.NeedsJitter,
                        FormOf(trial),
                        trial.Design.Options.Linearisation == FixedPoints.MonteCarlo ? FormOf(trial.Plain) : null
                    )
                )
                .SelectMany(alike =>
                    alike
                        .OrderBy(trial => trial.Rank)
                        .Chunk(
                            Support.BatchSize(
                                alike.Key.Design,
                                alike.Max(trial => trial.ConstraintPoints),
                                alike.Max(trial => trial.Rank),
                                options.Device
                            )
                        )
                ),
        ];

    private static string? FormOf(Trial? trial) =>
        trial is null ? null
        : trial.Sines.Length > 0 ? "sines"
        : string.Join(',', trial.Ranks);
}
