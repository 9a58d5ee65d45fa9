using MeGpr.Torch.Kernels;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The settings of one trial that scale with its data: σ_v, the kernel's width, the basis and the number of constraint points.</summary>
internal sealed class Tuning(Trial trial, Device device)
{
    public const int FewestConstraintPoints = 64;

    private const int SmallestRank = 48;
    private const int MostExtraShortenings = 7;
    private const double BoldShortening = 0.55;

    private readonly Design design = trial.Design;
    private readonly SemiAdamOptions options = trial.Design.Options;
    private int[] ranks = [];
    private bool isRough;

    /// <summary>The widenings before the present one.</summary>
    public int Level { get; set; }

    /// <summary>Each adds half again to the constraint points.</summary>
    public int Refinements { get; set; }

    /// <summary>
    /// σ_v is small enough that the slack it leaves in the path is well under the noise. The joint objective gets more:
    /// it must cover the error of linearising about noisy data, and the smaller σ_v is, the more log p(v = 0) weighs.
    /// </summary>
    public void SetSlack()
    {
        var noise = Enumerable
            .Range(0, design.Channels.Count)
            .Min(channel =>
                (
                    trial.Run.Series[channel].Sds?.Average()
                    ?? Math.Exp(trial.Packed[design.NoiseAt + design.Channels[channel].NoiseGroup])
                ) / trial.Signal(channel)
            );

        // Slack adds up over the record's time scales, more values see less of it, and growth from a small start magnifies it.
        var timeScales = design.Form.Constraints.Max(each =>
            Math.Pow(trial.Rates[each.Latent] / trial.Unit(each.Latent, each.Order), 1.0 / each.Order)
        );
        var unseen = trial
            .KnownSizes.Select(known => known.Share)
            .Append(0.1)
            .Append(25 / (timeScales * Math.Sqrt(trial.Problem.ValueCount)))
            .Min();
        var share =
            options.Objective == Objective.Joint ? Math.Clamp(0.5 * noise, 0.01, 0.3) : Math.Clamp(unseen * noise, 1e-4, 1e-2);
        trial.Slack = [.. trial.Rates.Select(rate => options.ConstraintSd ?? share * rate)];
        trial.KnownShare = 1e-5;
    }

    /// <summary>
    /// Takes the low-rank form where what it leaves out is small beside σ_v, and enough constraint points to hold it.
    /// A rough kernel has no such form, and its paths escape between any finite set of constraint points. The conditional
    /// objective then takes a basis that holds the solution, which is the dense form's limit as the points grow many.
    /// </summary>
    public void ChooseSize(bool kernelMoves)
    {
        using var scope = NewDisposeScope();
        Process[] processes =
        [
            .. Enumerable
                .Range(0, design.Latents)
                .Select(latent =>
                    Processes.Of(
                        options.Kernel,
                        Processes.Rescaled(options.Kernel, trial.Hyperparameters(latent), 1, kernelMoves ? 0.9 : 1),
                        device
                    )
                ),
        ];
        int?[] faithful = [.. processes.Select((process, latent) => isRough ? null : FaithfulRank(process, latent))];
        isRough = faithful.Contains(null);
        ranks =
        [
            .. faithful.Zip(processes, (rank, process) =>
                rank ?? Basis.RankFor(process, 0, 1e-5 * Math.Pow(0.2, Level)) ?? Basis.Ranks[^1]
            ),
        ];
        var times = trial.Run.Series.SelectMany(series => series.Times).Distinct().Count();
        var enough =
            Math.Max(Math.Clamp(times, FewestConstraintPoints, 256), 2 * ranks.Max())
            * Math.Pow(1.5, Refinements)
            * (options.Sampler == ConstraintSampler.Rejection ? 2 : 1);
        trial.ConstraintPoints = options.ConstraintPoints ?? Math.Min((int)enough, design.Grid);
        trial.Ranks = options.Dense || (isRough && options.Objective == Objective.Joint) ? [] : ranks;
    }

    /// <summary>Takes the kernel to this level, with σ_v and the sizes to suit.</summary>
    public void Widen()
    {
        // A shorter length scale needs a larger basis, so it shrinks boldly only while the basis is small.
        Rescale(
            Level == 0 ? 10 : 2,
            ranks.Max() <= 64 && ranks.Sum() <= 200 ? BoldShortening
                : Level < 2 ? 0.85
                : 0.75
        );
        SetSlack();
        ChooseSize(kernelMoves: false);

        // A narrow kernel may hold only a simpler solution, such as a pure sine, and one widening would not show it.
        for (var extra = 0; Level == 0 && extra < MostExtraShortenings && ranks.Max() < SmallestRank; extra++)
        {
            Rescale(1, BoldShortening);
            ChooseSize(kernelMoves: false);
        }
    }

    private int? FaithfulRank(Process process, int latent)
    {
        var order = design.Form.Constraints[latent].Order;
        var share = 0.01 * Math.Pow(trial.Slack[latent] / trial.Rates[latent] / Math.Exp(trial.Hyperparameters(latent)[0]), 2);
        var roundingFloor = Math.Pow(10, order - 10);
        return Basis.RankFor(process, order, Math.Max(Math.Min(share, 1e-5), roundingFloor));
    }

    private void Rescale(double amplitude, double durations)
    {
        // In the dense form, a wider rough kernel would only add to what escapes between the constraint points.
        for (var latent = 0; latent < design.Latents && !(isRough && options.Dense); latent++)
        {
            Processes
                .Rescaled(options.Kernel, trial.Hyperparameters(latent), amplitude, durations)
                .CopyTo(trial.Packed, design.KernelAt(latent));
        }
    }
}
