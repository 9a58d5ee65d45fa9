using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// The clock and the inputs between two stops. The clock runs forward from the first whichever way time goes, and so
/// short steps stay exact at times like 1.7e9.
/// </summary>
internal sealed class Stretch(Protocol protocol, CompiledModel model, History? history)
{
    private readonly int count = protocol.Inputs.Count;
    private readonly double[] starts = new double[protocol.Inputs.Count];

    /// <summary>In the order of <see cref="CompiledModel"/>.</summary>
    public double[] Inputs { get; } = new double[model.FirstMode + model.Switches.Count];

    public History? History => history;

    public double Origin { get; private set; }

    public int Direction { get; private set; }

    /// <summary>Every input is linear on a stretch. Its ends may be steps, so slopes are read inside.</summary>
    public void Enter(double from, double to)
    {
        (Origin, Direction) = (from, to < from ? -1 : 1);
        double late = Math.Max(from, to),
            middle = (from + to) / 2;
        for (var k = 0; k < count; k++)
        {
            var last = protocol.Inputs[k].At(late);
            Inputs[count + k] = late > middle ? (last - protocol.Inputs[k].At(middle)) / (late - middle) : 0;
            starts[k] = last + Inputs[count + k] * (from - late);
        }

        history?.Enter(from, to);
    }

    /// <summary>Sets the inputs for a reading of the clock, and returns the time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double MoveTo(double elapsed)
    {
        for (var k = 0; k < count; k++)
        {
            Inputs[k] = starts[k] + Inputs[count + k] * Direction * elapsed;
        }

        history?.Read(Origin + elapsed, Inputs.AsSpan(2 * count));
        return Origin + Direction * elapsed;
    }
}
