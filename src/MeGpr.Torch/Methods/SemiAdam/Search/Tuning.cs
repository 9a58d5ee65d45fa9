using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The settings of one trial that scale with its data: σ_v, the kernel's width and the number of constraint points.</summary>
internal sealed class Tuning(Trial trial)
{
    private const int FewestConstraintPoints = 64;

    // A kernel that holds fewer half-waves may hold only a simpler solution, such as a pure sine, and one widening would not show it.
    private const double LeastResolution = 28;
    private const double Gentle = 0.85;

    private readonly Design design = trial.Design;
    private readonly SemiAdamOptions options = trial.Design.Options;

    /// <summary>The widenings before the present one.</summary>
    public int Level { get; set; }

    /// <summary>Each adds half again to the constraint points.</summary>
    public int Refinements { get; set; }

    /// <summary>In the dense form, a wider rough kernel would only add to what escapes between the constraint points.</summary>
    public bool CanWiden => !design.Choices.AreAllFrozen && !(trial.IsRough && options.Dense);

    private double ToLeastResolution => Math.Min(Gentle, trial.Resolutions.Max() / LeastResolution);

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
                    design.HasOwnSds(channel)
                        ? trial.Problem.Experiments.SelectMany(run => run.Series[channel].Sds ?? []).Average()
                        : Math.Exp(trial.Packed[design.NoiseAt + design.Channels[channel].NoiseGroup])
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

        // A state that is solved for divides by others, and so magnifies the slack where those are small.
        unseen *= design.Options is { Formulation: Formulation.PerState, Latent: null } ? 1 : 0.3;
        var share =
            options.Likelihood == Objective.Joint ? Math.Clamp(0.5 * noise, 0.01, 0.3) : Math.Clamp(unseen * noise, 1e-4, 1e-2);
        trial.Slack = [.. trial.Rates.Select(rate => options.ConstraintSd ?? share * rate)];
        trial.KnownShare = 1e-5;
    }

    /// <summary>Enough that no path which the kernel holds can slip between them. A higher derivative slips sooner.</summary>
    public void SetConstraintPoints()
    {
        var enough =
            Math.Max(FewestConstraintPoints, (1 + 0.5 * design.Form.HighestOrder) * trial.Resolutions.Max())
            * Math.Pow(1.5, Refinements)
            * (options.Sampler == ConstraintSampler.Rejection ? 2 : 1);
        trial.ConstraintPoints = options.ConstraintPoints ?? Math.Min((int)enough, design.Timeline.Resolution);
    }

    /// <summary>Takes the kernel to this level, with σ_v to suit.</summary>
    public void Widen()
    {
        // A shorter length scale needs a larger basis, so it shrinks boldly only where gentle steps have not been enough.
        var shortening =
            Level == 0 ? ToLeastResolution
            : Level == 1 ? Gentle
            : 0.75;
        Rescale(Level == 0 ? 10 : 2, shortening);
        SetSlack();
    }

    /// <summary>
    /// Shortens a kernel that still holds too few half-waves, and says whether it did. One cut is not enough where the
    /// resolution grows more slowly than the length falls, as for an envelope about a carrier wave.
    /// </summary>
    public bool ShortenIfTooSmooth() => trial.Resolutions.Max() < LeastResolution && Rescale(1, ToLeastResolution);

    /// <summary>Returns whether a duration changed. Past the record's length, a cut in one would change nothing that the data see.</summary>
    private bool Rescale(double amplitude, double durations)
    {
        var isShorter = false;
        for (var latent = 0; latent < design.Latents && CanWiden; latent++)
        {
            var raw = Processes.Rescaled(options.Kernel, trial.Hyperparameters(latent), amplitude, durations, index =>
                design.Choices.IsFrozen(latent, index)
            );
            for (var index = 1; index < raw.Length; index++)
            {
                if (
                    options.Kernel.Hyperparameters[index - 1].Kind == HyperparameterKind.Duration
                    && !design.Choices.IsFrozen(latent, index)
                )
                {
                    (raw[index], isShorter) = (Math.Min(raw[index], Math.Log(durations)), true);
                }
            }

            raw.CopyTo(trial.Packed, design.KernelAt(latent));
        }

        return isShorter;
    }
}
