using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The course of one started trial, as the rounds that it asks for. It reads each round's outcome from the trial.</summary>
internal sealed class Schedule(Trial trial)
{
    private const int MostBreakdowns = 3;
    private const int MostRefinements = 2;
    private const int MostKernelRounds = 8;
    private const int MostWidenings = 7;
    private const int MostCuts = 8;
    private const double FarthestStray = 0.25;

    // The error of linearising is the square of the stray, so at this it is far under any noise.
    private const double SettledStray = 0.02;

    // Newton's steps that may fail to cut the distance before Adam, which needs no good curvature, takes over.
    private const int MostStalls = 4;

    private static readonly Phase KernelOnly = new(
        "Fitting the kernel",
        Objective.Joint,
        MovesParameters: false,
        MovesKernel: true,
        6
    );

    private readonly SemiAdamOptions options = trial.Design.Options;
    private readonly Tuning tuning = new(trial);

    private bool Rejects => options.Sampler == ConstraintSampler.Rejection;

    private Phase AtFixedKernel =>
        new(
            $"Maximising the {(options.Likelihood == Objective.Joint ? "joint" : "conditional")} likelihood",
            options.Likelihood,
            MovesParameters: true,
            MovesKernel: false,
            14
        )
        {
            HoldsVolume = options is { Widens: true, ConstraintSd: null } && !Rejects && !(trial.IsRough && options.Dense),
        };

    /// <summary>Runs the rounds that trials ask for, those that wait for the same one together.</summary>
    public static void Run(RoundRunner runner, IEnumerable<Trial> trials, Func<Schedule, IEnumerable<(RoundKind, Phase)>> course)
    {
        List<(Trial Trial, IEnumerator<(RoundKind Kind, Phase Phase)> Rounds)> running =
        [
            .. trials.Select(trial => (trial, course(new(trial)).GetEnumerator())),
        ];
        running.RemoveAll(each => !each.Rounds.MoveNext());
        while (running.Count > 0)
        {
            var (kind, phase) = running.Select(each => each.Rounds.Current).MinBy(round => round.Kind);
            Trial[] waiting = [.. running.Where(each => each.Rounds.Current == (kind, phase)).Select(each => each.Trial)];
            switch (kind)
            {
                case RoundKind.Sizing:
                    Sizing.Run(runner, waiting, phase.Fidelity);
                    break;
                case RoundKind.Adam:
                    AdamRound.Run(runner, waiting, phase);
                    break;
                default:
                    Survey.Run(runner, waiting, phase);
                    break;
            }

            running.RemoveAll(each => each.Rounds.Current == (kind, phase) && !each.Rounds.MoveNext());
        }
    }

    /// <summary>A whole fit, from the start that gradient matching found.</summary>
    public IEnumerable<(RoundKind, Phase)> Fit()
    {
        if (trial.Failure is not null)
        {
            yield break;
        }

        trial.Design.Choices.Apply(trial);
        tuning.SetSlack();
        foreach (var round in options.Widens ? Widen() : MoveEverything())
        {
            yield return round;
        }

        if (trial.Survey?.Stray > FarthestStray)
        {
            trial.Failure ??=
                "The fitted path lies far from the fixed points, so the linearised equations do not stand for the true ones. "
                + "Take the posterior as the fixed points, or use the default method, gauss-newton.";
        }
    }

    /// <summary>The optimum of a fitted trial whose held parameter has moved, with its kernel as it is.</summary>
    public IEnumerable<(RoundKind, Phase)> Refit() => Converge(1, takesNewtonSteps: true);

    /// <summary>
    /// The joint objective picks a kernel under which the solution is only just plausible. Given v = 0, that prior pulls
    /// toward smoother solutions, so it is widened, in amplitude and in frequency, until the estimates and their standard
    /// errors no longer care.
    /// </summary>
    private IEnumerable<(RoundKind, Phase)> Widen()
    {
        // Widening makes up for a poor amplitude or length, but nothing does for a poor period.
        var kernelRounds = options.Kernel.Hyperparameters.Any(each => each.Kind == HyperparameterKind.Period)
            ? MostKernelRounds
            : 1;
        for (var round = 0; round < kernelRounds && trial.Outcome != RoundOutcome.Converged; round++)
        {
            yield return (RoundKind.Sizing, KernelOnly);
            tuning.SetConstraintPoints();
            if (!trial.Design.Choices.AreAllFrozen)
            {
                yield return (RoundKind.Adam, KernelOnly);
            }
        }

        // Newton's steps need a likelihood that holds still, and a learning rate asks for Adam.
        var takesNewtonSteps = !Rejects && options is { Linearisation: not FixedPoints.MonteCarlo, LearningRate: null };
        for (; trial.Failure is null; tuning.Level++)
        {
            var errors = trial.StandardErrors;
            tuning.Widen();
            yield return (RoundKind.Sizing, AtFixedKernel);
            for (var cuts = 0; tuning.Level == 0 && cuts < MostCuts && tuning.ShortenIfTooSmooth(); cuts++)
            {
                yield return (RoundKind.Sizing, AtFixedKernel);
            }

            tuning.SetConstraintPoints();

            // Where the data say little, the draw of constraint points alone moves the optimum by some tenths of a standard error.
            var (leniency, firstDistance) = (
                tuning.CanWiden && !Rejects ? Math.Clamp(1 + 2 * tuning.Level, 3, 7) : 1,
                (double?)null
            );
            foreach (var round in Converge(leniency, takesNewtonSteps))
            {
                yield return round;
                firstDistance ??= trial.Survey!.Plan.IsFinite ? trial.Survey.Plan.Distance : null;
            }

            var follows = trial.Failure is not null || FollowsEquations();
            var unmoved =
                !tuning.CanWiden
                || (
                    tuning.Level > 0
                    && trial.Outcome == RoundOutcome.Converged
                    && firstDistance < leniency * options.Tolerance
                    && (
                        tuning.Level > 2
                        || errors.Zip(trial.StandardErrors).All(pair => Math.Abs(pair.Second / pair.First - 1) < 0.1)
                    )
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

    private IEnumerable<(RoundKind, Phase)> MoveEverything()
    {
        var phase = AtFixedKernel with { MovesKernel = true, Steps = 16 };
        do
        {
            yield return (RoundKind.Sizing, phase);
            tuning.SetConstraintPoints();
            yield return (RoundKind.Survey, phase);
            trial.Outcome = RoundOutcome.BrokeDown;
            if (trial.Survey!.Plan.IsFinite)
            {
                yield return (RoundKind.Adam, phase);
            }
        } while (GoesOn());
    }

    /// <summary>Maximises at a fixed kernel. It ends once the optimum is within so many tolerances.</summary>
    private IEnumerable<(RoundKind, Phase)> Converge(double leniency, bool takesNewtonSteps)
    {
        var (sound, distance, stalls) = (trial.Packed, double.PositiveInfinity, 0);
        trial.LastMove = double.PositiveInfinity;
        do
        {
            yield return (RoundKind.Survey, AtFixedKernel);
            var (_, plan, _, stray) = trial.Survey!;
            if (!plan.IsFinite)
            {
                trial.Outcome = RoundOutcome.BrokeDown;
                trial.Packed = trial.NeedsJitter
                    ? [.. trial.Packed.Zip(sound, (now, before) => (now + before) / 2)]
                    : trial.Packed;
                continue;
            }

            var isPathSettled = options.Linearisation != FixedPoints.Posterior || stray < SettledStray;
            trial.Outcome =
                isPathSettled && plan.Distance < leniency * options.Tolerance ? RoundOutcome.Converged : RoundOutcome.Moved;
            (sound, stalls, distance) = (trial.Packed, stalls + (plan.Distance < 0.8 * distance ? 0 : 1), plan.Distance);
            if (takesNewtonSteps && stalls < MostStalls)
            {
                // Until the path has caught up with the parameters, the gradient is that of other equations.
                trial.Packed = isPathSettled || stray < FarthestStray ? plan.Newton : trial.Packed;
                trial.Steps++;
            }
            else if (trial.Outcome == RoundOutcome.Moved)
            {
                yield return (RoundKind.Adam, AtFixedKernel);
            }
        } while (GoesOn());
    }

    /// <summary>Whether the last round calls for another. It records a failure if there can be none.</summary>
    private bool GoesOn()
    {
        if (trial.Outcome == RoundOutcome.BrokeDown && !trial.TakeUpJitter() && ++trial.Breakdowns > MostBreakdowns)
        {
            trial.BreakDown();
        }
        else if (trial.Outcome != RoundOutcome.Converged && trial.Steps >= options.MaxSteps)
        {
            trial.RunOutOfSteps();
        }

        return trial.Outcome != RoundOutcome.Converged && trial.Failure is null;
    }

    /// <summary>Other fixed points leave an error of linearisation that no refinement removes; the ODE solver's check judges those.</summary>
    private bool FollowsEquations() =>
        options.Linearisation != FixedPoints.Posterior
        || trial
            .Survey!.Misfits.Index()
            .All(misfit => misfit.Item <= Math.Max(3, 0.03 * trial.Rates[misfit.Index] / trial.Slack[misfit.Index]));
}
