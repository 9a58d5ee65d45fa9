using static TorchSharp.torch;

namespace MeGpr.Torch.Estimation.SemiAdam;

/// <summary>The course of one started trial, as the rounds that it asks for. It reads each round's outcome from the trial.</summary>
internal sealed class Schedule(Trial trial, Device device)
{
    private const int MostBreakdowns = 3;
    private const int MostRefinements = 2;
    private const int MostKernelRounds = 2;
    private const int MostWidenings = 5;

    private static readonly Phase Joint = new("Maximising the joint likelihood", Objective.Joint, MovesParameters: true, MovesKernel: true, 16);
    private static readonly Phase KernelOnly = new("Fitting the kernel", Objective.Joint, MovesParameters: false, MovesKernel: true, 10);
    private static readonly Phase Conditional = new("Maximising the conditional likelihood", Objective.Conditional, MovesParameters: true, MovesKernel: false, 14);

    private readonly Design design = trial.Design;
    private readonly SemiAdamOptions options = trial.Design.Options;
    private int refinements;

    public IEnumerable<Phase> Rounds()
    {
        RefuseTinyStart();
        SetSlack();
        return options.Objective == Objective.Joint ? Until(Joint, int.MaxValue) : ConditionalRounds();
    }

    /// <summary>
    /// The joint objective picks a kernel under which the solution is only just plausible. Given v = 0, that prior pulls
    /// toward smoother solutions, so it is widened, in amplitude and in frequency, until the estimates no longer care.
    /// </summary>
    private IEnumerable<Phase> ConditionalRounds()
    {
        foreach (var round in Until(KernelOnly, MostKernelRounds))
        {
            yield return round;
        }

        for (var level = 0; trial.Failure is null; level++)
        {
            var steps = trial.Steps;
            Widen(level == 0 ? 10 : 2, level < 2 ? 0.85 : 0.75);
            SetSlack();

            // Where the data say little, the draw of constraint points alone moves the optimum by some tenths of a standard error.
            foreach (var round in Until(Conditional with { Leniency = Math.Min(1 + 2 * level, 7) }, 1).Concat(Continued()))
            {
                yield return round;
            }

            var follows = FollowsEquations();
            if (trial.Failure is not null || (level > 0 && trial.Steps == steps && follows))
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

        IEnumerable<Phase> Continued()
        {
            foreach (var round in trial.Outcome == RoundOutcome.Converged ? [] : Until(Conditional, int.MaxValue, resumed: true))
            {
                yield return round;
            }
        }
    }

    private IEnumerable<Phase> Until(Phase phase, int mostRounds, bool resumed = false)
    {
        trial.LastMove = resumed ? trial.LastMove : double.PositiveInfinity;
        for (var round = 0; round < mostRounds && trial.Failure is null; round++)
        {
            if ((round == 0 && !resumed) || phase.MovesKernel)
            {
                ChooseSize(phase);
            }

            yield return phase;
            if (trial.Outcome == RoundOutcome.Converged)
            {
                yield break;
            }

            if (trial.Outcome == RoundOutcome.BrokeDown && ++trial.Breakdowns > MostBreakdowns)
            {
                trial.Failure = "The likelihood could not be evaluated near the best parameters found. "
                    + "Give them bounds or a start, or use the default method, gauss-newton.";
            }
            else if (trial.Steps >= options.MaxSteps)
            {
                trial.Failure = FormattableString.Invariant($"Adam was still moving after {trial.Steps} steps. ")
                    + "Allow more steps, give the parameters bounds or a start, or use the default method, gauss-newton.";
            }
        }
    }

    /// <summary>σ_v is small enough that the slack it leaves in the path is well under the noise.</summary>
    private void SetSlack()
    {
        var noise = Enumerable.Range(0, design.Channels.Count).Min(channel =>
            (trial.Run.Series[channel].Sds?.Average() ?? Math.Exp(trial.Packed[design.NoiseAt + design.Channels[channel].NoiseGroup])) / trial.Signal(channel));
        var share = options.Objective == Objective.Joint ? 0.01 : Math.Clamp(0.1 * noise, 1e-4, 1e-2);
        trial.Slack = [.. trial.Rates.Select(rate => options.ConstraintSd ?? share * rate)];
        trial.KnownShare = 1e-5;
    }

    /// <summary>Takes the low-rank form where what it leaves out is small beside σ_v, and enough constraint points to hold it.</summary>
    private void ChooseSize(Phase phase)
    {
        using var scope = NewDisposeScope();
        int?[] ranks = [.. Enumerable.Range(0, design.Latents).Select(latent =>
        {
            var raw = Processes.Rescaled(options.Kernel, trial.Hyperparameters(latent), 1, phase.MovesKernel ? 0.9 : 1);
            var order = design.Form.Constraints[latent].Order;
            var share = 0.01 * Math.Pow(trial.Slack[latent] / trial.Rates[latent] / Math.Exp(raw[0]), 2);
            var roundingFloor = Math.Pow(10, order - 10);
            return Basis.RankFor(Processes.Of(options.Kernel, raw, device), order, Math.Max(Math.Min(share, 1e-5), roundingFloor));
        })];
        var times = trial.Run.Series.SelectMany(series => series.Times).Distinct().Count();
        var enough = Math.Max(Math.Clamp(times, 64, 256), ranks.Max(rank => 2 * rank ?? 160)) * Math.Pow(1.5, refinements);
        trial.ConstraintPoints = options.ConstraintPoints ?? Math.Min((int)enough, design.Grid);
        trial.Ranks = options.Dense || ranks.Contains(null) ? [] : [.. ranks.Select(rank => rank!.Value)];
    }

    private void Widen(double amplitude, double durations)
    {
        for (var latent = 0; latent < design.Latents; latent++)
        {
            Processes.Rescaled(options.Kernel, trial.Hyperparameters(latent), amplitude, durations).CopyTo(trial.Packed, design.KernelAt(latent));
        }
    }

    /// <summary>Other fixed points leave an error of linearisation that no refinement removes; the ODE solver's check judges those.</summary>
    private bool FollowsEquations() => options.Linearisation != FixedPoints.Posterior || options.Sampler == ConstraintSampler.Rejection
        || trial.Misfits.Index().All(misfit => misfit.Item <= Math.Max(3, 0.03 * trial.Rates[misfit.Index] / trial.Slack[misfit.Index]));

    /// <summary>σ_v is one number for the whole record, so it would swamp a state that grows from almost nothing.</summary>
    private void RefuseTinyStart()
    {
        if (design.Model.KnownValues.FirstOrDefault(known => known.Value is { IsConstant: true, IsZero: false }
            && Math.Abs(known.Value.Value) < 2e-3 * trial.Magnitudes.States[known.State]) is { } tiny)
        {
            trial.Failure = $"semi-adam does not support an initial value as far below its state's later values as that of {design.Model.States[tiny.State].Name}. "
                + "Use the default method, gauss-newton.";
        }
    }
}
