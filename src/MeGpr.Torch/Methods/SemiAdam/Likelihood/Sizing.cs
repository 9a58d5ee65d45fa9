using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>How closely a basis must follow its kernel.</summary>
/// <param name="Tail">The share of its variance that the kernel may keep at the distance of the padding.</param>
/// <param name="Share">The share of the highest derivative's variance that may be left out; null for what σ_v hides.</param>
/// <param name="Margin">The factor by which durations may change before the next sizing.</param>
internal sealed record Fidelity(double Tail, double? Share, double Margin = 1)
{
    /// <summary>Enough for a start, which need only hold a smooth path.</summary>
    public static readonly Fidelity Rough = new(1e-2, 1e-3);

    /// <summary>Enough to tell the size of a kernel that will then be widened.</summary>
    public static readonly Fidelity Fair = new(1e-3, 1e-6, 1.1);

    /// <summary>Enough to match the dense log likelihood within 0.01.</summary>
    public static readonly Fidelity Faithful = new(1e-5, null);
}

/// <summary>
/// Chooses each trial's form of the prior by checking its kernel: sines if they reproduce it, else inducing points, else
/// the dense form. A rough kernel has no faithful basis, and its paths escape between any finite set of constraint points.
/// The widened recipe then takes a basis that holds the solution, which is the dense form's limit as the points grow many.
/// </summary>
internal static class Sizing
{
    private const int MostSines = 640;

    // Variance that is left out acts as more slack, and shifts log p(v = 0) by about n_c/2 times its share of σ_v².
    // The conditional likelihood does not hold that term.
    private const double HiddenInJoint = 1e-5;
    private const double HiddenInConditional = 1e-3;

    public static void Run(RoundRunner runner, IEnumerable<Trial> trials, Fidelity fidelity)
    {
        foreach (var alike in trials.GroupBy(trial => trial.Design))
        {
            var design = alike.Key;
            var found = runner.Run("Sizing the basis", alike.Count() * design.Latents, () =>
            {
                var raw = Float64.FromRows(
                    alike.SelectMany(trial => Enumerable.Range(0, design.Latents).Select(trial.Hyperparameters)),
                    runner.Device
                );
                var process = Processes.Of(design.Options.Kernel, raw);
                var padding = Spectrum.PaddingFor(process, fidelity.Tail, fidelity.Margin);
                var variances = Spectrum.Variances(process, padding, MostSines);
                return [padding, variances, Spectrum.Mismatch(process, padding, variances)];
            });
            foreach (var (trial, own) in alike.Zip(found.Chunk(design.Latents)))
            {
                Choose(
                    runner,
                    trial,
                    fidelity,
                    [.. own.Select((values, latent) => SinesFor(trial, latent, fidelity, values[0][0], values[1], values[2][0]))]
                );
            }
        }
    }

    private static void Choose(RoundRunner runner, Trial trial, Fidelity fidelity, SineBasis?[] sines)
    {
        var options = trial.Design.Options;
        var serves = !trial.IsRough && !sines.Contains(null);
        (trial.Sines, trial.Ranks) = serves
            ? (Array.ConvertAll(sines, basis => basis!.Value), [])
            : (Array.Empty<SineBasis>(), InducingRanks(runner, trial, fidelity));
        trial.Resolutions = [.. trial.Sines.Select(basis => basis.Resolution), .. trial.Ranks];
        if (fidelity.Share is null && (options.Dense || (trial.IsRough && !options.Widens)))
        {
            (trial.Sines, trial.Ranks) = ([], []);
        }
    }

    /// <summary>The fewest sines that leave out no more than is allowed, or null if they cannot serve.</summary>
    private static SineBasis? SinesFor(
        Trial trial,
        int latent,
        Fidelity fidelity,
        double padding,
        double[] variances,
        double mismatch
    )
    {
        var (all, order) = (new SineBasis(padding, MostSines), trial.Design.Form.Constraints[latent].Order);
        var rounding = trial.Design.Options.Kernel.LogSpectrum is null ? Spectrum.Rounding * variances.Max() : 0;
        var leftOut = new double[MostSines + 1];
        for (var j = MostSines - 1; j >= 0; j--)
        {
            leftOut[j] =
                leftOut[j + 1] + (variances[j] > rounding ? variances[j] * Math.Pow(all.Frequency(j), 2 * order) / 2 : 0);
        }

        var size = trial.Unit(latent, order) * Math.Exp(trial.Hyperparameters(latent)[0]);
        var hidden = trial.Design.Options.Likelihood == Objective.Joint ? HiddenInJoint : HiddenInConditional;
        var allowed =
            fidelity.Share * leftOut[0] ?? Math.Min(hidden * Math.Pow(trial.Slack[latent] / size, 2), HiddenInJoint * leftOut[0]);
        var needed = Array.FindIndex(leftOut, variance => !(variance > allowed));

        // What lies beyond the last sine is unseen, so the sum must have settled well before it.
        return mismatch <= Math.Max(fidelity.Tail / 10, 1e-5) && needed <= 0.8 * MostSines
            ? all with
            {
                Count = (int)Math.Ceiling(needed * fidelity.Margin) + 2,
            }
            : null;
    }

    private static int[] InducingRanks(RoundRunner runner, Trial trial, Fidelity fidelity)
    {
        const int SizeOfRoughStart = 96;
        const double HoldsSolution = 1e-6;
        using var scope = TorchSharp.torch.NewDisposeScope();
        var (kernel, constraints) = (trial.Design.Options.Kernel, trial.Design.Form.Constraints);
        Process[] processes =
        [
            .. constraints.Select(each =>
                Processes.Of(
                    kernel,
                    Processes.Rescaled(kernel, trial.Hyperparameters(each.Latent), 1, 1 / fidelity.Margin),
                    runner.Device
                )
            ),
        ];
        int? Holding(Process process) => InducingBasis.RankFor(process, 0, HoldsSolution);
        if (fidelity.Share is { } share)
        {
            return
            [
                .. processes.Zip(constraints, (process, each) =>
                    InducingBasis.RankFor(process, each.Order, share)
                    ?? Math.Max(SizeOfRoughStart, Holding(process) ?? InducingBasis.Ranks[^1])
                ),
            ];
        }

        int?[] faithful =
        [
            .. processes.Zip(constraints, (process, each) =>
                trial.IsRough ? null : InducingBasis.RankFor(process, each.Order, FaithfulShare(trial, each))
            ),
        ];
        trial.IsRough = faithful.Contains(null);
        return [.. faithful.Zip(processes, (rank, process) => rank ?? Holding(process) ?? InducingBasis.Ranks[^1])];
    }

    /// <summary>Under 1% of σ_v², as far as the rounding of inducing features allows.</summary>
    private static double FaithfulShare(Trial trial, Constraint constraint)
    {
        var latent = constraint.Latent;
        var share = 0.01 * Math.Pow(trial.Slack[latent] / trial.Rates[latent] / Math.Exp(trial.Hyperparameters(latent)[0]), 2);
        return Math.Max(Math.Min(share, 1e-5), Math.Pow(10, constraint.Order - 10));
    }
}
