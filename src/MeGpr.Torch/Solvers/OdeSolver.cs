using MeGpr.Torch.Common;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Solves one experiment. It cuts time into smooth stretches at the protocol's breaks, and hands each to an
/// <see cref="Integrator"/>. It reuses its buffers, so it serves one thread.
/// </summary>
internal sealed class OdeSolver
{
    private const double Instant = 1e-14; // Of a time: as closely as a crossing is located.

    private readonly Protocol protocol;
    private readonly double[] breaks;
    private readonly Stretch stretch;
    private readonly StopHandler? stops;
    private readonly Integrator integrator;
    private bool wasCrossing;
    private double[] parameters = [];
    private OdeSettings settings = null!;

    /// <summary>For given parameters, with derivatives in every starting state and parameter or in none.</summary>
    public OdeSolver(Protocol protocol, double[] parameters, OdeSettings settings)
        : this(
            protocol,
            new(
                protocol.Model.States.Count,
                parameters.Length,
                settings.Sensitivities ? [.. Enumerable.Range(0, protocol.Model.States.Count + parameters.Length)] : []
            )
        ) => Bind(parameters, settings);

    /// <summary>For many parameters in turn: see <see cref="Bind"/>.</summary>
    public OdeSolver(Protocol protocol, VectorLayout layout)
    {
        (this.protocol, Layout, breaks) = (protocol, layout, Array.ConvertAll(protocol.Breaks, each => each.Time));
        var model = protocol.Compiled;
        stretch = new(protocol, model, model.Delays.Count > 0 ? new(model, layout) : null);
        integrator = new(model, layout, stretch);
        stops = model.Switches.Count + model.Delays.Count > 0 ? new(model, layout, stretch, integrator) : null;
    }

    public VectorLayout Layout { get; }

    /// <summary>The array must not change while it is bound.</summary>
    public void Bind(double[] values, OdeSettings accuracy) => (parameters, settings) = (values, accuracy);

    /// <summary>The solution through given states. At the time of a jump, states given and returned are those before it.</summary>
    /// <param name="start">The time of <paramref name="states"/>.</param>
    /// <param name="states">In the model's order.</param>
    /// <param name="times">Ascending, repeats allowed. Any before <paramref name="start"/> are reached backwards.</param>
    public OdeSolution Solve(double start, ReadOnlySpan<double> states, ReadOnlySpan<double> times)
    {
        var (vector, solution) = (new double[Layout.Width], new OdeSolution(times.Length, Layout));
        states[..Layout.States].CopyTo(vector);
        for (var column = 0; column < Layout.Causes.Length && Layout.Causes[column] < Layout.States; column++)
        {
            vector[Layout.RowOf(Layout.Causes[column]) + column] = 1;
        }

        Solve(start, vector, times, solution);
        return solution;
    }

    /// <summary>The same from a whole vector, sensitivities included, into a solution that is used again.</summary>
    public void Solve(double start, ReadOnlySpan<double> vector, ReadOnlySpan<double> times, OdeSolution solution)
    {
        solution.Clear();
        var first = Sorted.LowerBound(times, start);
        for (var direction = -1; direction <= 1; direction += 2)
        {
            var next = direction < 0 ? first - 1 : first;
            if (next >= 0 && next < times.Length)
            {
                integrator.Begin(vector, parameters, settings);
                Sweep(start, times, ref next, direction, solution);
            }

            for (; next >= 0 && next < times.Length; next += direction)
            {
                solution.Row(next).Fill(double.NaN);
            }
        }
    }

    private void Sweep(double time, ReadOnlySpan<double> times, ref int next, int direction, OdeSolution solution)
    {
        (var end, wasCrossing) = (direction > 0 ? times[^1] : times[0], false);
        if (stretch.History is not null && direction < 0)
        {
            for (; next >= 0; next--)
            {
                integrator.Current.CopyTo(solution.Row(next));
            }

            return;
        }

        for (var (isGoing, isFirst) = (true, true); isGoing; isFirst = false)
        {
            for (; next >= 0 && next < times.Length && (times[next] - time) * direction <= 0; next += direction)
            {
                integrator.Current.CopyTo(solution.Row(next));
            }

            if (time == end)
            {
                if (!isFirst && direction > 0 && protocol.Model.Events.Count > 0)
                {
                    stretch.Enter(time, time + Math.Max(Math.Abs(time), 1) * Instant);
                    Depart(time, times[..next], solution);
                }

                solution.RecordPeaks(integrator.Current);
                return;
            }

            isGoing =
                (!isFirst || Begin(time, end, direction, solution)) && Cross(ref time, end, direction, times, ref next, solution);
        }
    }

    private bool Begin(double time, double end, int direction, OdeSolution solution)
    {
        if (stretch.History?.Begin(time, end, integrator.Current, parameters) is false)
        {
            return solution.Fail(OdeFailure.NegativeDelay, time);
        }

        if (stops is not null)
        {
            stretch.Enter(time, NextBreak(time, end, direction));
            stops.Begin(Math.Abs(end - time));
        }

        return true;
    }

    /// <summary>Goes from one stop to the next. False if it fails.</summary>
    private bool Cross(ref double time, double end, int direction, ReadOnlySpan<double> times, ref int next, OdeSolution solution)
    {
        // A crossing that rounds to the time of a jump has left that jump behind already.
        if (direction > 0 && !(wasCrossing && time == stretch.Origin) && protocol.JumpAt(time) is { } jump)
        {
            jump.Apply(time, integrator.Current, Layout, parameters, protocol.InputsAt(time));
            stops?.NoteJump();
        }

        var stop = NextBreak(time, end, direction);
        stretch.Enter(time, stop);
        if (stops is not null && !Depart(time, direction > 0 ? times[..next] : [], solution))
        {
            return false;
        }

        stop = NextBreak(time, end, direction);
        var (span, elapsed) = (Math.Abs(stop - time), integrator.Advance(stop, stops?.Watch, times, ref next, solution));
        wasCrossing = integrator.HasCrossed;
        if (double.IsNaN(elapsed) || (stops is not null && !ArriveAt(stop, elapsed, span, times, ref next, solution)))
        {
            return false;
        }

        time = elapsed >= span || (stop - (time + direction * elapsed)) * direction <= 0 ? stop : time + direction * elapsed;
        return direction > 0
            || time != stop
            || protocol.JumpAt(time)?.Undo(time, integrator.Current, Layout, parameters, protocol.InputsAt(time)) is not false
            || solution.Fail(OdeFailure.IrreversibleJump, time);
    }

    /// <summary>A time asked for sees an event whose condition holds at that very time.</summary>
    private bool Depart(double time, ReadOnlySpan<double> passed, OdeSolution solution)
    {
        var isGoing = stops!.Depart(solution);
        for (
            var row = passed.Length - 1;
            stops.FiredOnTheInstant && row >= 0 && time - passed[row] <= Instant * Math.Abs(time);
            row--
        )
        {
            integrator.Current.CopyTo(solution.Row(row));
        }

        return isGoing;
    }

    /// <summary>Times asked for at the stop itself are filled in before the sensitivities start to follow its shift.</summary>
    private bool ArriveAt(
        double stop,
        double elapsed,
        double span,
        ReadOnlySpan<double> times,
        ref int next,
        OdeSolution solution
    )
    {
        var time = elapsed >= span ? stop : stretch.MoveTo(elapsed);
        for (; next >= 0 && next < times.Length && stretch.Direction > 0 && times[next] <= Math.Min(time, stop); next++)
        {
            integrator.Current.CopyTo(solution.Row(next));
        }

        return stops!.Arrive(elapsed, wasCrossing, solution);
    }

    private double NextBreak(double time, double end, int direction)
    {
        var index = direction > 0 ? Sorted.LowerBound(breaks, Math.BitIncrement(time)) : Sorted.LowerBound(breaks, time) - 1;
        var stop = index >= 0 && index < breaks.Length && (end - breaks[index]) * direction > 0 ? breaks[index] : end;
        return stretch.History is { } history && history.NextEcho > time ? Math.Min(stop, history.NextEcho) : stop;
    }
}
