namespace MeGpr.Torch.Solvers;

/// <summary>Crosses smooth stretches with adaptive steps, changing between the explicit and the implicit method as stiffness comes and goes.</summary>
internal sealed class Integrator
{
    private const int VotesToSwitch = 8; // Steps in a row. Each switch adds as many again, which ends any dithering.
    private const int FreeStepsPerStop = 4,
        FreeStepsPerStiffStart = 40; // What stopping costs by itself is not charged to the budget.

    // Time constants in a stretch. An explicit step spans three, and an implicit start costs as much as ten such steps.
    private const double SurelyStiff = 1000,
        SurelyNotStiff = 30;

    private readonly VectorField field;
    private readonly ErrorNorm norm;
    private readonly IStepper?[] steppers = new IStepper?[2];
    private OdeSettings settings = null!;
    private double length;
    private long budget;
    private int direction,
        votes,
        switches;
    private bool isStiff;

    public Integrator(VectorField field)
    {
        (this.field, norm, Current) = (field, new(field.Layout), new double[field.Layout.Width]);
    }

    /// <summary>The vector between stretches.</summary>
    public double[] Current { get; }

    private IStepper Stepper =>
        steppers[isStiff ? 1 : 0] ??= isStiff ? new BdfStepper(this.field, norm) : new ExplicitStepper(this.field, norm);

    public void Begin(ReadOnlySpan<double> vector, double[] parameters, OdeSettings accuracy, int timeDirection)
    {
        (settings, direction, budget) = (accuracy, timeDirection, accuracy.StepBudget);
        (length, votes, switches, isStiff) = (double.PositiveInfinity, 0, 0, false);
        vector.CopyTo(Current);
        norm.Begin(settings, vector, parameters);
    }

    /// <summary>Goes to the end of a stretch, filling in the times strictly inside it. False if it fails.</summary>
    public bool Advance(double from, double to, ReadOnlySpan<double> times, ref int pending, OdeSolution solution)
    {
        var (done, span) = (0.0, Math.Abs(to - from));
        var stepper = Enter(from, to, span);
        solution.RecordPeaks(Current);
        while (done < span)
        {
            var planned = Math.Min(length, LongestStep(from, done, times, pending));
            var reached = done + 1.05 * planned >= span ? span : done + planned;
            if (!(reached - done > Math.Max(span * 1e-40, 1e-15 * done) || reached == span && length > 0) || budget-- <= 0)
            {
                solution.Fail(budget < 0 ? OdeFailure.TooManySteps : OdeFailure.Singular, from + direction * done);
                return false;
            }

            solution.Steps++;
            settings.Cancellation.ThrowIfCancellationRequested();
            var isTaken = stepper.TryStep(done, reached, out var growth);

            // An explicit step that was cut short says nothing against the longer one planned.
            var next = (reached - done) * growth;
            length =
                isTaken && !isStiff && growth >= 1 && double.IsFinite(length) && reached - done < 0.99 * length
                    ? Math.Max(length, next)
                    : next;
            if (!isTaken)
            {
                continue;
            }

            for (; (to - times[pending]) * direction > 0 && Math.Abs(times[pending] - from) <= reached; pending += direction)
            {
                stepper.Interpolate(Math.Abs(times[pending] - from), solution.Row(pending));
                budget += FreeStepsPerStop;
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

        stepper.Current.CopyTo(Current);
        return true;
    }

    private IStepper Enter(double from, double to, double span)
    {
        field.Enter(from, to);
        if (isStiff || double.IsInfinity(length))
        {
            field.Linearise(0, Current);
            var decay = field.FastestDecay();
            isStiff = decay * span > (isStiff ? SurelyNotStiff : SurelyStiff);
            length = double.IsInfinity(length) && decay > 0 && double.IsFinite(decay) ? 0.3 / decay : length;
        }

        budget += isStiff ? FreeStepsPerStiffStart : FreeStepsPerStop;
        length = Stepper.Start(0, Current, isStiff ? Math.Min(length, span) : length);
        return Stepper;
    }

    /// <summary>Equations that contain <c>t</c> may hold a brief pulse, so a step passes at most one of the times asked for.</summary>
    private double LongestStep(double from, double done, ReadOnlySpan<double> times, int pending)
    {
        var beyond = pending + direction;
        return !field.Model.UsesTime ? double.PositiveInfinity
            : beyond >= 0
            && beyond < times.Length
            && Math.Abs(times[beyond] - from) - done is var gap
            && gap > 1e-3 * length
            && gap > 1e-9 * done
                ? Math.Min(gap, settings.LongestForcedStep)
            : settings.LongestForcedStep;
    }
}
