using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Finds where a step first leaves the present modes. Each switch has two margins, and each constraint two guards, that
/// stay positive until then. They are sampled on the step's interpolant, since a step may cross a surface twice.
/// </summary>
internal sealed class SwitchWatch(CompiledModel model, VectorLayout layout, Stretch stretch)
{
    private const int Samples = 4; // In a step: the interpolant has no more turns than that.
    private const int MostHalvings = 50; // Then a path that has not left the surface never will, as far as float64 can tell.

    private readonly BoundTape arguments = new(model.Arguments);
    private readonly Dictionary<Regime, BoundTape> guards = [];
    private readonly double[] states = new double[layout.Head],
        values = new double[model.Switches.Count];
    private readonly double[] margins = new double[4 * model.Switches.Count],
        offsets = new double[4 * model.Switches.Count];
    private IReadOnlyList<Constraint> constraints = [];
    private BoundTape guard = null!;
    private double[] parameters = [];
    private int excused = -1;

    /// <summary>The margin that the last crossing ended.</summary>
    public int Margin { get; private set; }

    /// <summary>The switch of that margin, or of the constraint whose guard it was.</summary>
    public int Switch => EndsConstraint ? constraints[Margin / 2 - values.Length].Switch : Margin / 2;

    public bool EndsConstraint => Margin >= 2 * values.Length;

    private int Count => 2 * (values.Length + constraints.Count);

    public void Bind(double[] given) => arguments.Bind(parameters = given);

    /// <summary>Rounding may leave a path just on the wrong side of the surface that it is leaving, so margins count from there.</summary>
    /// <param name="vector">At the stretch's start.</param>
    /// <param name="held">The constraints on it.</param>
    /// <param name="wasFalseAlarm">Whether the last crossing changed nothing. Its margin then passes unwatched for a step.</param>
    public void Begin(ReadOnlySpan<double> vector, IReadOnlyList<Constraint> held, bool wasFalseAlarm)
    {
        var regime = model.Under(constraints = [.. held]);
        guard = guards.TryGetValue(regime, out var known) ? known : guards[regime] = new(regime.Guards);
        guard.Bind(parameters);
        excused = wasFalseAlarm ? Margin : -1;
        Array.Clear(offsets);
        Measure(0, vector);
        for (var i = 0; i < Count; i++)
        {
            offsets[i] = Math.Min(margins[i], 0);
        }
    }

    /// <summary>The reading of the clock just past the first crossing in a step, or null.</summary>
    public double? Find(IStepper stepper, double from, double to)
    {
        for (var (sample, before) = (1, from); sample <= Samples; before = double.Lerp(from, to, (double)sample++ / Samples))
        {
            var after = sample == Samples ? to : double.Lerp(from, to, (double)sample / Samples);
            var (first, found) = (FirstNegative(stepper, after, -1), (double?)null);

            // Another margin may have ended before the root that was found.
            for (var rounds = 0; first >= 0 && rounds < Count; rounds++)
            {
                var root = Root(stepper, first, before, found ?? after);
                if (root >= found)
                {
                    break;
                }

                (Margin, found) = (first, root);
                first = FirstNegative(stepper, root, first);
            }

            if (found is not null)
            {
                return found;
            }
        }

        if (excused >= 0)
        {
            (offsets[excused], excused) = (Math.Min(margins[excused] + offsets[excused], 0), -1);
        }

        return null;
    }

    private int FirstNegative(IStepper stepper, double elapsed, int except)
    {
        var (worst, least) = (-1, 0.0);
        At(stepper, 0, elapsed);
        for (var i = 0; i < Count; i++)
        {
            (worst, least) = margins[i] < least && i != excused && i != except ? (i, margins[i]) : (worst, least);
        }

        return worst;
    }

    /// <summary>By the Illinois method. A path that starts on the surface is first followed off it.</summary>
    private double Root(IStepper stepper, int margin, double low, double high)
    {
        var (start, atLow, atHigh) = (low, At(stepper, margin, low), At(stepper, margin, high));
        for (var halvings = 0; !(atLow > 0); halvings++)
        {
            if (halvings == MostHalvings || (atLow = At(stepper, margin, low = (start + high) / 2)) == 0)
            {
                return high;
            }

            (high, atHigh) = atLow < 0 ? (low, atLow) : (high, atHigh);
        }

        for (var (side, steps) = (0, 0); high - low > 2e-15 * high && steps < 2 * MostHalvings; steps++)
        {
            var middle = Math.Clamp(low + (high - low) * atLow / (atLow - atHigh), low + 5e-16 * high, high - 5e-16 * high);
            var value = At(stepper, margin, middle);
            (low, atLow, high, atHigh) =
                value < 0
                    ? (low, side < 0 ? atLow / 2 : atLow, middle, value)
                    : (middle, value, high, side > 0 ? atHigh / 2 : atHigh);
            side = value < 0 ? -1 : 1;
        }

        return high;
    }

    private double At(IStepper stepper, int margin, double elapsed)
    {
        stepper.Interpolate(elapsed, states);
        Measure(elapsed, states);
        return margins[margin];
    }

    private void Measure(double elapsed, ReadOnlySpan<double> at)
    {
        var time = stretch.MoveTo(elapsed);
        arguments.Evaluate(time, at, stretch.Inputs, values);
        for (var k = 0; k < values.Length; k++)
        {
            var (mode, value) = (stretch.Inputs[model.FirstMode + k], values[k]);
            (margins[2 * k], margins[2 * k + 1]) =
                model.Switches[k].IsFloor ? (value - mode, mode + 1 - value)
                : mode == 0 ? (value, -value)
                : (mode * value, 1);
        }

        guard.Evaluate(time, at, stretch.Inputs, margins.AsSpan(2 * values.Length));
        for (var c = 0; c < constraints.Count; c++)
        {
            margins[2 * constraints[c].Switch] = margins[2 * constraints[c].Switch + 1] = 1;
        }

        for (var i = 0; i < Count; i++)
        {
            margins[i] -= offsets[i];
        }
    }
}
