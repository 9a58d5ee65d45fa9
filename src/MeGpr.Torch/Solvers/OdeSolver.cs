using MeGpr.Torch.Common;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Solves one experiment. It cuts time into smooth stretches at the protocol's breaks, and hands each to an
/// <see cref="Integrator"/>. It reuses its buffers, so it serves one thread.
/// </summary>
internal sealed class OdeSolver
{
    private readonly Protocol protocol;
    private readonly double[] breaks;
    private readonly VectorField field;
    private readonly Integrator integrator;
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
        (this.protocol, breaks, field) = (protocol, Array.ConvertAll(protocol.Breaks, each => each.Time), new(protocol, layout));
        integrator = new(field);
    }

    public VectorLayout Layout => this.field.Layout;

    public void Bind(double[] values, OdeSettings accuracy)
    {
        (parameters, settings) = (values, accuracy);
        field.Bind(values);
    }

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
                integrator.Begin(vector, parameters, settings, direction);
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
        var end = direction > 0 ? times[^1] : times[0];
        while (true)
        {
            for (; next >= 0 && next < times.Length && times[next] == time; next += direction)
            {
                integrator.Current.CopyTo(solution.Row(next));
            }

            if (time == end)
            {
                solution.RecordPeaks(integrator.Current);
                return;
            }

            if (direction > 0)
            {
                protocol.JumpAt(time)?.Apply(time, integrator.Current, Layout, parameters, protocol.InputsAt(time));
            }

            var stop = NextBreak(time, end, direction);
            if (!integrator.Advance(time, stop, times, ref next, solution))
            {
                return;
            }

            time = stop;
            if (
                direction < 0
                && protocol.JumpAt(time)?.Undo(time, integrator.Current, Layout, parameters, protocol.InputsAt(time)) is false
            )
            {
                solution.Fail(OdeFailure.IrreversibleJump, time);
                return;
            }
        }
    }

    private double NextBreak(double time, double end, int direction)
    {
        var index = direction > 0 ? Sorted.LowerBound(breaks, Math.BitIncrement(time)) : Sorted.LowerBound(breaks, time) - 1;
        return index >= 0 && index < breaks.Length && (end - breaks[index]) * direction > 0 ? breaks[index] : end;
    }
}
