using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The course of one started trial, as the rounds that it asks for. It reads each round's outcome from the trial.</summary>
internal sealed class Schedule(Trial trial, Device device)
{
    private const int MostBreakdowns = 3;
    private const int MostRefinements = 2;
    private const int MostKernelRounds = 2;
    private const int MostWidenings = 7;
    private const double FarthestStray = 0.25;

    private static readonly Phase Joint = new(
        "Maximising the joint likelihood",
        Objective.Joint,
        MovesParameters: true,
        MovesKernel: true,
        16
    );
    private static readonly Phase KernelOnly = new(
        "Fitting the kernel",
        Objective.Joint,
        MovesParameters: false,
        MovesKernel: true,
        10
    );
    private static readonly Phase Conditional = new(
        "Maximising the conditional likelihood",
        Objective.Conditional,
        MovesParameters: true,
        MovesKernel: false,
        14
    );

    private readonly SemiAdamOptions options = trial.Design.Options;
    private readonly Tuning tuning = new(trial, device);

    private bool Rejects => options.Sampler == ConstraintSampler.Rejection;

    /// <summary>A path that spends its slack is held back by the kernel, and converging before the next widening would be wasted.</summary>
    private bool IsStrained => tuning.Level < 3 && !Rejects && trial.Misfits.Any(misfit => misfit > 0.5);

    public IEnumerable<Phase> Rounds()
    {
        trial.Failure = Support.Obstacle(trial);
        tuning.SetSlack();
        foreach (var round in options.Objective == Objective.Joint ? Until(Joint, int.MaxValue) : ConditionalRounds())
        {
            yield return round;
        }

        if (trial.Stray > FarthestStray)
        {
            trial.Failure ??=
                "The fitted path lies far from the fixed points, so the linearised equations do not stand for the true ones. "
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

        for (; trial.Failure is null; tuning.Level++)
        {
            var (steps, errors) = (trial.Steps, trial.StandardErrors);
            tuning.Widen();
            trial.LastMove = double.PositiveInfinity;

            // Where the data say little, the draw of constraint points alone moves the optimum by some tenths of a standard error.
            yield return Conditional with
            {
                Leniency = Math.Min(1 + 2 * tuning.Level, 7),
            };
            while (GoesOn() && !IsStrained)
            {
                yield return Conditional;
            }

            var follows = FollowsEquations();
            var unmoved =
                tuning.Level > 0
                && trial.Steps == steps
                && trial.Outcome == RoundOutcome.Converged
                && (
                    tuning.Level > 2 || errors.Zip(trial.StandardErrors).All(pair => Math.Abs(pair.Second / pair.First - 1) < 0.1)
                );

            // Rejection leaves the gaps in the data almost unconstrained, and a still wider kernel would run wild in them.
            if (trial.Failure is not null || Rejects || (unmoved && follows))
            {
                yield break;
            }

            tuning.Refinements += follows ? 0 : 1;
            if (tuning.Level == MostWidenings || tuning.Refinements > MostRefinements)
            {
                trial.Failure =
                    $"With the kernel {options.Kernel.Name}, "
                    + (
                        follows
                            ? "the estimates depend on the length scale. "
                            : "the path leaves the equations between the constraint points. "
                    )
                    + "Try another kernel, more constraint points, or the default method, gauss-newton.";
            }
        }
    }

    private IEnumerable<Phase> Until(Phase phase, int mostRounds)
    {
        for (var round = 0; round < mostRounds && (round == 0 ? trial.Failure is null : GoesOn()); round++)
        {
            tuning.ChooseSize(phase.MovesKernel);
            yield return phase;
        }
    }

    /// <summary>Whether the last round calls for another. It records a failure if there can be none.</summary>
    private bool GoesOn()
    {
        if (trial.Outcome == RoundOutcome.BrokeDown && ++trial.Breakdowns > MostBreakdowns)
        {
            trial.Failure =
                "The likelihood could not be evaluated near the best parameters found. "
                + "Give them bounds or a start, or use the default method, gauss-newton.";
        }
        else if (trial.Outcome != RoundOutcome.Converged && trial.Steps >= options.MaxSteps)
        {
            trial.Failure =
                FormattableString.Invariant($"Adam was still moving after {trial.Steps} steps. ")
                + "Allow more steps, give the parameters bounds or a start, or use the default method, gauss-newton.";
        }

        return trial.Outcome != RoundOutcome.Converged && trial.Failure is null;
    }

    /// <summary>Other fixed points leave an error of linearisation that no refinement removes; the ODE solver's check judges those.</summary>
    private bool FollowsEquations() =>
        options.Linearisation != FixedPoints.Posterior
        || trial
            .Misfits.Index()
            .All(misfit => misfit.Item <= Math.Max(3, 0.03 * trial.Rates[misfit.Index] / trial.Slack[misfit.Index]));
}
