namespace MeGpr.Torch.Solvers;

/// <summary>Crosses smooth stretches with adaptive steps, changing between the explicit and the implicit method as stiffness comes and goes.</summary>
internal sealed class Integrator(CompiledModel model, VectorLayout layout, Stretch stretch)
{
    private const int VotesToSwitch = 8; // Steps in a row. Each switch adds as many again, which ends any dithering.
    private const int FreeStepsPerStop = 4,
        FreeStepsPerStiffStart = 40; // What a planned stop costs by itself is not charged to the budget.

    // Time constants in a stretch. An explicit step spans three, and an implicit start costs as much as ten such steps.
    private const double SurelyStiff = 1000,
        SurelyNotStiff = 30;

    private readonly ErrorNorm norm = new(layout);
    private readonly Dictionary<Regime, (VectorField Field, IStepper?[] Steppers)> regimes = [];
    private IStepper?[] steppers = [];
    private OdeSettings settings = null!;
    private double[] parameters = [];
    private double length;
    private long budget;
    private int votes,
        switches;
    private bool isStiff;

    /// <summary>The vector between stretches.</summary>
    public double[] Current { get; } = new double[layout.Width];

    public double[] Parameters => parameters;

    /// <summary>Whether a crossing ended the last stretch.</summary>
    public bool HasCrossed { get; private set; }

    public VectorField Field { get; private set; } = null!;

    private IStepper Stepper =>
        steppers[isStiff ? 1 : 0] ??= isStiff ? new BdfStepper(Field, norm) : new ExplicitStepper(Field, norm);

    public void Begin(ReadOnlySpan<double> vector, double[] values, OdeSettings accuracy)
    {
        (parameters, settings, budget) = (values, accuracy, accuracy.StepBudget);
        (length, votes, switches, isStiff) = (double.PositiveInfinity, 0, 0, false);
        vector.CopyTo(Current);
        norm.Begin(settings, vector, parameters);
        foreach (var (_, own) in regimes.Values)
        {
            (own[0] as ExplicitStepper)?.ForgetSteps();
        }

        Follow(model.Free);
    }

    public void Follow(Regime regime)
    {
        if (!regimes.TryGetValue(regime, out var own))
        {
            own = regimes[regime] = (new(regime, layout, stretch, model.FirstDelayed), new IStepper?[2]);
        }

        (Field, steppers) = own;
        Field.Bind(parameters);
    }

    /// <summary>
    /// Goes along the stretch to its end or to the first crossing that a watch finds, and fills in the times before that.
    /// Returns how far it went, or NaN if it fails.
    /// </summary>
    public double Advance(double to, SwitchWatch? watch, ReadOnlySpan<double> times, ref int pending, OdeSolution solution)
    {
        var (from, direction, done, span) = (stretch.Origin, stretch.Direction, 0.0, Math.Abs(to - stretch.Origin));
        var stepper = Enter(span);
        solution.RecordPeaks(Current);
        while (done < span)
        {
            var planned = Math.Min(length, LongestStep(done, times, pending));
            var reached = done + 1.05 * planned >= span ? span : done + planned;
            if (!(reached - done > Math.Max(span * 1e-40, 1e-15 * done) || (reached == span && length > 0)) || budget-- <= 0)
            {
                solution.Fail(budget < 0 ? OdeFailure.TooManySteps : OdeFailure.Singular, from + direction * done);
                return double.NaN;
            }

            solution.Steps++;
            settings.Cancellation.ThrowIfCancellationRequested();
            var isTaken = stepper.TryStep(done, reached, out var growth);

            // An explicit step that was cut short says nothing against the longer one planned.
            var isCut = isTaken && !isStiff && growth >= 1 && double.IsFinite(length) && reached - done < 0.99 * length;
            length = Math.Max((reached - done) * growth, isCut ? length : 0);
            if (!isTaken)
            {
                continue;
            }

            var crossing = watch?.Find(stepper, done, reached);
            reached = crossing ?? reached;
            stretch.History?.Record(stepper, from, done, reached);
            for (; (to - times[pending]) * direction > 0 && Math.Abs(times[pending] - from) <= reached; pending += direction)
            {
                stepper.Interpolate(Math.Abs(times[pending] - from), solution.Row(pending));
                budget += FreeStepsPerStop;
            }

            if (HasCrossed = crossing is not null)
            {
                stepper.Interpolate(reached, Current);
                return reached;
            }

            done = reached;
            solution.RecordPeaks(stepper.Current);
            votes = stepper.IsIllSuited ? votes + 1 : 0;
            if (votes > VotesToSwitch * (1 + switches) && done < span)
            {
                stepper.Current.CopyTo(Current);
                (isStiff, votes, switches) = (!isStiff, 0, switches + 1);
                length = (stepper = Stepper).Start(done, Current, length);
            }
        }

        budget += isStiff ? FreeStepsPerStiffStart : FreeStepsPerStop;
        stepper.Current.CopyTo(Current);
        return span;
    }

    private IStepper Enter(double span)
    {
        if (isStiff || double.IsInfinity(length))
        {
            Field.Linearise(0, Current);
            var decay = Field.FastestDecay();
            isStiff = decay * span > (isStiff ? SurelyNotStiff : SurelyStiff);
            length = double.IsInfinity(length) && decay > 0 && double.IsFinite(decay) ? 0.3 / decay : length;
        }

        // A sliver between two stops says nothing of the steps after it.
        length = Stepper.Start(
            0,
            Current,
            isStiff ? Math.Min(Math.Max(length, 1e-9 * span), span) : Math.Max(length, 1e-9 * span)
        );
        return Stepper;
    }

    /// <summary>Equations that contain <c>t</c> may hold a brief pulse, so a step passes at most one of the times asked for.</summary>
    private double LongestStep(double done, ReadOnlySpan<double> times, int pending)
    {
        var (beyond, longest) = (pending + stretch.Direction, stretch.History?.LongestStep ?? double.PositiveInfinity);
        if (!model.UsesTime)
        {
            return longest;
        }

        var gap = beyond >= 0 && beyond < times.Length ? Math.Abs(times[beyond] - stretch.Origin) - done : 0;
        return Math.Min(
            Math.Min(longest, settings.LongestForcedStep),
            gap > 1e-3 * Math.Min(length, done + gap) && gap > 1e-9 * done ? gap : longest
        );
    }
}
