namespace MeGpr.Torch.Solvers;

/// <summary>Crosses smooth stretches with adaptive steps, changing between the explicit and the implicit method as stiffness comes and goes.</summary>
internal sealed class Integrator(VectorField field, OdeSettings settings, bool isForced)
{
    private const int VotesToSwitch = 12,
        FreeStepsPerStop = 4;

    private readonly ExplicitStepper explicitStepper = new(field);
    private readonly Lazy<IStepper> implicitStepper = new(() => new ImplicitStepper(field));
    private double[] next = new double[field.Width],
        rates = new double[field.Width],
        nextRates = new double[field.Width];
    private double length;
    private long budget;
    private int direction,
        votes;
    private bool isStiff;

    /// <summary>The states, then any sensitivities.</summary>
    public double[] Current { get; private set; } = new double[field.Width];

    public void Begin(ReadOnlySpan<double> states, int timeDirection)
    {
        (direction, length, votes, isStiff, budget) = (timeDirection, double.PositiveInfinity, 0, false, settings.StepBudget);
        Array.Clear(Current);
        states[..field.States].CopyTo(Current);
        for (var i = 0; i < field.States && field.Width > field.States; i++)
        {
            Current[(i + 1) * field.States + i] = 1;
        }
    }

    /// <summary>Goes to the end of a stretch, filling in the times strictly inside it. False if it fails.</summary>
    public bool Advance(double from, double to, ReadOnlySpan<double> times, ref int pending, OdeSolution solution)
    {
        field.Enter(from, to);
        field.Rates(0, Current, rates);
        RecordPeaks(solution);
        budget += FreeStepsPerStop;
        double done = 0,
            span = Math.Abs(to - from);
        var mayGrow = true;
        while (done < span)
        {
            // The implicit method has no accurate interpolant, so it lands on every time asked for.
            var wanted = Math.Min(Math.Abs(times[pending] - from), span);
            var limit = (isStiff || isForced) && wanted > done ? wanted : span;
            var reached = Math.Min(limit, done + Math.Min(length, isForced ? settings.LongestForcedStep : span));
            var step = reached - done;
            if (!(step > span * 1e-40) || budget-- <= 0)
            {
                (solution.Failure, solution.FailureTime) = (
                    budget < 0 ? OdeFailure.TooManySteps : OdeFailure.Singular,
                    from + direction * done
                );
                return false;
            }

            solution.Steps++;
            settings.Cancellation.ThrowIfCancellationRequested();
            IStepper stepper = isStiff ? implicitStepper.Value : explicitStepper;
            var error = stepper.Try(direction * done, direction * step, Current, rates, next, nextRates);
            var factor = Math.Clamp(0.9 * Math.Pow(error, -1.0 / stepper.ErrorOrder), 0.1, mayGrow ? 6 : 1);
            mayGrow = error <= 1;
            if (!mayGrow)
            {
                length = step < 1e-15 * done ? 0 : step * factor;
                continue;
            }

            for (; (to - times[pending]) * direction > 0 && Math.Abs(times[pending] - from) <= reached; pending += direction)
            {
                Report((Math.Abs(times[pending] - from) - done) / step, direction * step, solution.Row(pending));
            }

            // A step that was cut short to land on a time says nothing against the longer one planned.
            length = reached == limit && factor >= 1 && double.IsFinite(length) ? Math.Max(length, step * factor) : step * factor;
            done = reached;
            Accept(stepper, solution);
        }

        return true;
    }

    private void Report(double share, double step, Span<double> row)
    {
        budget += FreeStepsPerStop;
        if (isStiff || share >= 1)
        {
            (share > 0 ? next : Current).CopyTo(row);
        }
        else
        {
            explicitStepper.Interpolate(share, step, Current, rates, next, nextRates, row);
        }
    }

    private void Accept(IStepper stepper, OdeSolution solution)
    {
        (Current, next, rates, nextRates) = (next, Current, nextRates, rates);
        RecordPeaks(solution);
        votes = stepper.IsIllSuited ? votes + 2 : Math.Max(votes - 1, 0);
        if (votes >= 2 * VotesToSwitch)
        {
            (isStiff, votes) = (!isStiff, 0);
        }
    }

    private void RecordPeaks(OdeSolution solution)
    {
        for (var i = 0; i < field.States; i++)
        {
            solution.Peaks[i] = Math.Max(solution.Peaks[i], Math.Abs(Current[i]));
        }
    }
}
