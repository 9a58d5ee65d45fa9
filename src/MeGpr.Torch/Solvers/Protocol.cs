using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>A time at which a path may bend or jump. No step of a solver, and no interval between knots, spans one.</summary>
/// <param name="Time">Measurements and known values at this very time come before it.</param>
/// <param name="Jump">What happens to the states; null if only their rates change.</param>
internal readonly record struct Break(double Time, JumpMap? Jump);

/// <summary>What one experiment does to a model: how it starts, its inputs, and where its path breaks. Every engine reads this.</summary>
internal sealed class Protocol(Model model, IReadOnlyList<InputSignal> inputs)
{
    public Model Model => model;

    public CompiledModel Compiled => field ??= CompiledModel.Of(model);

    /// <summary>One for each input of the model.</summary>
    public IReadOnlyList<InputSignal> Inputs => inputs;

    /// <summary>The times between which an <c>increase</c> is counted, ascending.</summary>
    public double[] Rows { get; init; } = [];

    /// <summary>The model's jumps and timed switches, the rows that reset its counters, and the inputs' corners, in order of time.</summary>
    public Break[] Breaks => field ??= FindBreaks();

    public double[] InputsAt(double time)
    {
        var values = inputs.Count == 0 ? [] : new double[inputs.Count];
        for (var k = 0; k < values.Length; k++)
        {
            values[k] = inputs[k].At(time);
        }

        return values;
    }

    public JumpMap? JumpAt(double time) =>
        model.Counters > 0 && Array.BinarySearch(Rows, time) >= 0
            ? Compiled.ResetAt(time)
            : Compiled.Jumps.GetValueOrDefault(time);

    /// <summary>The span over which an <c>increase</c> at any time counts: that between the rows around it, or the nearest two.</summary>
    public double WindowAt(double time) =>
        Rows.Length > 1 && Math.Clamp(Sorted.LowerBound(Rows, time), 1, Rows.Length - 1) is var row
            ? Rows[row] - Rows[row - 1]
            : double.NaN;

    /// <summary>What the model says that a state is.</summary>
    public double ValueOf(KnownValue known, double[] parameters) =>
        known.Value.Evaluate(known.Time, [], parameters, InputsAt(known.Time));

    private Break[] FindBreaks()
    {
        var times = new HashSet<double>(model.Jumps.Select(jump => jump.Time));
        times.UnionWith(Compiled.BreakTimes);
        times.UnionWith(model.Counters > 0 ? Rows : []);
        times.UnionWith(inputs.SelectMany(input => input.Corners()));
        double[] sorted = [.. times];
        Array.Sort(sorted);
        return Array.ConvertAll(sorted, time => new Break(time, JumpAt(time)));
    }
}
