using MeGpr.Torch.Kernels;
using static TorchSharp.torch;

namespace MeGpr.Torch.Estimation.SemiAdam;

/// <summary>The course of one started trial, as the rounds that it asks for. It reads each round's outcome from the trial.</summary>
internal sealed class Schedule(Trial trial, Device device)
{
    public const int FewestConstraintPoints = 64;

    private const int MostBreakdowns = 3;
    private const int MostRefinements = 2;
    private const int MostKernelRounds = 2;
    private const int MostWidenings = 7;
    private const int SmallestRank = 48;
    private const double BoldShortening = 0.55;
    private const double FarthestStray = 0.25;

    private static readonly Phase Joint = new("Maximising the joint likelihood", Objective.Joint, MovesParameters: true, MovesKernel: true, 16);
    private static readonly Phase KernelOnly = new("Fitting the kernel", Objective.Joint, MovesParameters: false, MovesKernel: true, 10);
    private static readonly Phase Conditional = new("Maximising the conditional likelihood", Objective.Conditional, MovesParameters: true, MovesKernel: false, 14);

    private readonly Design design = trial.Design;
    private readonly SemiAdamOptions options = trial.Design.Options;
    private int[] ranks = [];
    private int level;
    private int refinements;
    private bool isRough;

    private bool Rejects => options.Sampler == ConstraintSampler.Rejection;

    /// <summary>A shorter length scale needs a larger basis, so it shrinks boldly only while the basis is small.</summary>
    private double Shortening => ranks.Max() <= 64 && ranks.Sum() <= 200 ? BoldShortening : level < 2 ? 0.85 : 0.75;

    /// <summary>A path that spends its slack is held back by the kernel, and converging before the next widening would be wasted.</summary>
    private bool IsStrained => level < 3 && !Rejects && trial.Misfits.Any(misfit => misfit > 0.5);

    public IEnumerable<Phase> Rounds()
    {
        trial.Failure = Support.Obstacle(trial);
        SetSlack();
        foreach (var round in options.Objective == Objective.Joint ? Until(Joint, int.MaxValue) : ConditionalRounds())
        {
            yield return round;
        }

        if (trial.Stray > FarthestStray)
        {
            trial.Failure ??= "The fitted path lies far from the fixed points, so the linearised equations do not stand for the true ones. "
                + "Take the posterior as the fixed points, or use the default method, gauss-newton.";
        }
    }

    /// <summary>
    /// The joint objective picks a kernel under which the solution is only just plausible. Given v = 0, that prior pulls
    /// toward smoother solutions, so it is widened, in amplitude and in frequency, until the estimates and their standard
    /// errors no longer care.
    /// </summary>
    private IEnumerable<Phase> ConditionalRounds()
    {
        foreach (var round in Until(KernelOnly, MostKernelRounds))
        {
            yield return round;
        }

        for (; trial.Failure is null; level++)
        {
            var (steps, errors) = (trial.Steps, trial.StandardErrors);
            Widen(level == 0 ? 10 : 2, Shortening);
            SetSlack();
            ChooseSize(Conditional);

            // A narrow kernel may hold only a simpler solution, such as a pure sine, and one widening would not show it.
            for (var extra = 0; level == 0 && extra < MostWidenings && ranks.Max() < SmallestRank; extra++)
            {
                Widen(1, BoldShortening);
                ChooseSize(Conditional);
            }

            trial.LastMove = double.PositiveInfinity;

            // Where the data say little, the draw of constraint points alone moves the optimum by some tenths of a standard error.
            yield return Conditional with { Leniency = Math.Min(1 + 2 * level, 7) };
            while (GoesOn() && !IsStrained)
            {
                yield return Conditional;
            }

            var follows = FollowsEquations();
            var unmoved = level > 0 && trial.Steps == steps && trial.Outcome == RoundOutcome.Converged
                && (level > 2 || errors.Zip(trial.StandardErrors).All(pair => Math.Abs(pair.Second / pair.First - 1) < 0.1));

            // Rejection leaves the gaps in the data almost unconstrained, and a still wider kernel would run wild in them.
            if (trial.Failure is not null || Rejects || (unmoved && follows))
            {
                yield break;
            }

            refinements += follows ? 0 : 1;
            if (level == MostWidenings || refinements > MostRefinements)
            {
                trial.Failure = $"With the kernel {options.Kernel.Name}, "
                    + (follows ? "the estimates depend on the length scale. " : "the path leaves the equations between the constraint points. ")
                    + "Try another kernel, more constraint points, or the default method, gauss-newton.";
            }
        }
    }

    private IEnumerable<Phase> Until(Phase phase, int mostRounds)
    {
        for (var round = 0; round < mostRounds && (round == 0 ? trial.Failure is null : GoesOn()); round++)
        {
            ChooseSize(phase);
            yield return phase;
        }
    }

    /// <summary>Whether the last round calls for another. It records a failure if there can be none.</summary>
    private bool GoesOn()
    {
        if (trial.Outcome == RoundOutcome.BrokeDown && ++trial.Breakdowns > MostBreakdowns)
        {
            trial.Failure = "The likelihood could not be evaluated near the best parameters found. "
                + "Give them bounds or a start, or use the default method, gauss-newton.";
        }
        else if (trial.Outcome != RoundOutcome.Converged && trial.Steps >= options.MaxSteps)
        {
            trial.Failure = FormattableString.Invariant($"Adam was still moving after {trial.Steps} steps. ")
                + "Allow more steps, give the parameters bounds or a start, or use the default method, gauss-newton.";
        }

        return trial.Outcome != RoundOutcome.Converged && trial.Failure is null;
    }

    /// <summary>
    /// σ_v is small enough that the slack it leaves in the path is well under the noise. The joint objective gets more:
    /// it must cover the error of linearising about noisy data, and the smaller σ_v is, the more log p(v = 0) weighs.
    /// </summary>
    private void SetSlack()
    {
        var noise = Enumerable.Range(0, design.Channels.Count).Min(channel =>
            (trial.Run.Series[channel].Sds?.Average() ?? Math.Exp(trial.Packed[design.NoiseAt + design.Channels[channel].NoiseGroup])) / trial.Signal(channel));

        // Slack adds up over the record's time scales, more values see less of it, and growth from a small start magnifies it.
        var timeScales = design.Form.Constraints.Max(each => Math.Pow(trial.Rates[each.Latent] / trial.Unit(each.Latent, each.Order), 1.0 / each.Order));
        var unseen = trial.KnownSizes.Select(known => known.Share).Append(0.1).Append(25 / (timeScales * Math.Sqrt(trial.Problem.ValueCount))).Min();
        var share = options.Objective == Objective.Joint ? Math.Clamp(0.5 * noise, 0.01, 0.3) : Math.Clamp(unseen * noise, 1e-4, 1e-2);
        trial.Slack = [.. trial.Rates.Select(rate => options.ConstraintSd ?? share * rate)];
        trial.KnownShare = 1e-5;
    }

    /// <summary>
    /// Takes the low-rank form where what it leaves out is small beside σ_v, and enough constraint points to hold it.
    /// A rough kernel has no such form, and its paths escape between any finite set of constraint points. The conditional
    /// objective then takes a basis that holds the solution, which is the dense form's limit as the points grow many.
    /// </summary>
    private void ChooseSize(Phase phase)
    {
        using var scope = NewDisposeScope();
        Process[] processes = [.. Enumerable.Range(0, design.Latents).Select(latent =>
            Processes.Of(options.Kernel, Processes.Rescaled(options.Kernel, trial.Hyperparameters(latent), 1, phase.MovesKernel ? 0.9 : 1), device))];
        int?[] faithful = [.. processes.Select((process, latent) => isRough ? null : FaithfulRank(process, latent))];
        isRough = faithful.Contains(null);
        ranks = [.. faithful.Zip(processes, (rank, process) => rank ?? Basis.RankFor(process, 0, 1e-5 * Math.Pow(0.2, level)) ?? Basis.Ranks[^1])];
        var times = trial.Run.Series.SelectMany(series => series.Times).Distinct().Count();
        var enough = Math.Max(Math.Clamp(times, FewestConstraintPoints, 256), 2 * ranks.Max()) * Math.Pow(1.5, refinements) * (Rejects ? 2 : 1);
        trial.ConstraintPoints = options.ConstraintPoints ?? Math.Min((int)enough, design.Grid);
        trial.Ranks = options.Dense || (isRough && options.Objective == Objective.Joint) ? [] : ranks;
    }

    private int? FaithfulRank(Process process, int latent)
    {
        var order = design.Form.Constraints[latent].Order;
        var share = 0.01 * Math.Pow(trial.Slack[latent] / trial.Rates[latent] / Math.Exp(trial.Hyperparameters(latent)[0]), 2);
        var roundingFloor = Math.Pow(10, order - 10);
        return Basis.RankFor(process, order, Math.Max(Math.Min(share, 1e-5), roundingFloor));
    }

    private void Widen(double amplitude, double durations)
    {
        // In the dense form, a wider rough kernel would only add to what escapes between the constraint points.
        for (var latent = 0; latent < design.Latents && !(isRough && options.Dense); latent++)
        {
            Processes.Rescaled(options.Kernel, trial.Hyperparameters(latent), amplitude, durations).CopyTo(trial.Packed, design.KernelAt(latent));
        }
    }

    /// <summary>Other fixed points leave an error of linearisation that no refinement removes; the ODE solver's check judges those.</summary>
    private bool FollowsEquations() => options.Linearisation != FixedPoints.Posterior
        || trial.Misfits.Index().All(misfit => misfit.Item <= Math.Max(3, 0.03 * trial.Rates[misfit.Index] / trial.Slack[misfit.Index]));
}
