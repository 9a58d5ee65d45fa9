using MeGpr.Torch.Common;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Solves a model at given parameters and inputs. It cuts time into smooth stretches at jumps and input corners,
/// and hands each to an <see cref="Integrator"/>. Make one for each experiment and call it for every piece; it
/// reuses its buffers, so it serves one thread.
/// </summary>
internal sealed class OdeSolver
{
    private readonly Protocol protocol;
    private readonly double[] parameters,
        breaks;
    private readonly VectorField field;
    private readonly Integrator integrator;

    public OdeSolver(Protocol protocol, double[] parameters, OdeSettings settings)
    {
        (this.protocol, this.parameters, breaks) = (protocol, parameters, Array.ConvertAll(protocol.Breaks, each => each.Time));
        var compiled = CompiledModel.Of(protocol.Model);
        field = new VectorField(compiled, parameters, protocol.Inputs, settings);
        integrator = new Integrator(field, settings, compiled.UsesTime);
    }

    /// <summary>The solution through given states. At the time of a jump, states given and returned are those before it.</summary>
    /// <param name="start">The time of <paramref name="states"/>.</param>
    /// <param name="states">In the model's order.</param>
    /// <param name="times">Ascending, repeats allowed. Any before <paramref name="start"/> are reached backwards.</param>
    public OdeSolution Solve(double start, ReadOnlySpan<double> states, ReadOnlySpan<double> times)
    {
        var solution = new OdeSolution(times.Length, field.States, field.Width);
        var first = Sorted.LowerBound(times, start);

        if (first > 0)
        {
            Sweep(start, states, times, first - 1, -1, solution);
        }

        if (first < times.Length)
        {
            Sweep(start, states, times, first, 1, solution);
        }

        return solution;
    }

    private void Sweep(
        double time,
        ReadOnlySpan<double> states,
        ReadOnlySpan<double> times,
        int next,
        int direction,
        OdeSolution solution
    )
    {
        var end = direction > 0 ? times[^1] : times[0];
        integrator.Begin(states, direction);
        while (true)
        {
            for (; next >= 0 && next < times.Length && times[next] == time; next += direction)
            {
                integrator.Current.CopyTo(solution.Row(next));
            }

            if (time == end)
            {
                return;
            }

            if (direction > 0 && protocol.JumpAt(time) is { } jump)
            {
                jump.Apply(time, integrator.Current, parameters, protocol.InputsAt(time));
            }

            var stop = NextBreak(time, end, direction);
            if (!integrator.Advance(time, stop, times, ref next, solution))
            {
                return;
            }

            time = stop;
            if (
                direction < 0
                && protocol.JumpAt(time) is { } undone
                && !undone.Undo(time, integrator.Current, parameters, protocol.InputsAt(time))
            )
            {
                (solution.Failure, solution.FailureTime) = (OdeFailure.IrreversibleJump, time);
                return;
            }
        }
    }

    private double NextBreak(double time, double end, int direction)
    {
        var found = breaks.Length == 0 ? -1 : Array.BinarySearch(breaks, time);
        var index =
            found >= 0 ? found + direction
            : direction > 0 ? ~found
            : ~found - 1;
        return index >= 0 && index < breaks.Length && (end - breaks[index]) * direction > 0 ? breaks[index] : end;
    }
}
