namespace MeGpr.Torch.Solvers;

/// <summary>
/// Takes a path through a stop of a model with switches, events or delays. Where the stop's time moves with the causes,
/// the sensitivities follow the moving point through it: they gain the rates before it times that shift, pass through
/// any jumps, and lose the rates after it.
/// </summary>
internal sealed class StopHandler(CompiledModel model, VectorLayout layout, Stretch stretch, Integrator integrator)
{
    private const int MostRounds = 100; // Of events at one instant. No sound model has a chain so long.
    private const int MostSlivers = 200; // Crossings in a row that get nowhere.
    private const double Sliver = 1e-9; // Of the sweep.
    private const double Faint = 1e-5; // Of the hardest impact: the bounces left are 1e-10 as high, and are taken as rest.

    private readonly Modes modes = new(model, stretch, integrator);
    private readonly double[] rates = new double[layout.Width],
        truths = new double[model.Conditions.Length],
        hardest = new double[model.Switches.Count];
    private readonly bool[] held = new bool[model.Conditions.Length];
    private double[]? shift;
    private int crossed,
        ended,
        slivers;
    private double sweep;
    private bool hasJumped;

    public SwitchWatch? Watch { get; } = model.Switches.Count > 0 ? new(model, layout, stretch) : null;

    /// <summary>Whether the last departure fired an event whose condition holds at that very instant, as t &gt;= 5 does.</summary>
    public bool FiredOnTheInstant { get; private set; }

    /// <summary>A condition that holds at the start has not turned true, so its event waits.</summary>
    public void Begin(double span)
    {
        (sweep, shift, crossed, ended, slivers, hasJumped) = (span, null, -1, -1, 0, false);
        Array.Clear(hardest);
        Watch?.Bind(integrator.Parameters);
        modes.Begin(integrator.Parameters);
        ReadTruths();
        for (var e = 0; e < held.Length; e++)
        {
            held[e] = truths[e] != 0;
        }

        // An estimated time may lie on the start itself.
        for (var k = 0; k < hardest.Length && crossed < 0; k++)
        {
            if (
                modes.Partials[k] == 0
                && modes.Partials[hardest.Length + k] != 0
                && !model.Switches[k].IsFloor
                && Array.Exists(model.Surfaces.ByParameter, partial => partial.Output == k)
            )
            {
                (crossed, shift) = (k, ShiftOf(k, modes.Speed(k, 0)));
                Carry(0, 1);
            }
        }
    }

    /// <summary>Ends a stretch. False if the switches chatter.</summary>
    /// <param name="elapsed">Its length.</param>
    /// <param name="isCrossing">Whether the watch ended it.</param>
    /// <param name="solution">Told of a failure.</param>
    public bool Arrive(double elapsed, bool isCrossing, OdeSolution solution)
    {
        var time = stretch.MoveTo(elapsed);
        (crossed, ended) =
            !isCrossing ? (-1, -1)
            : Watch!.EndsConstraint ? (-1, Watch.Switch)
            : (Watch.Switch, -1);
        shift = stretch.History?.Pass(time);
        modes.Read(elapsed);
        modes.Constraints.ForEach(constraint => modes.Touch(constraint.Switch, 0, time));
        if (crossed >= 0)
        {
            var speed = modes.Speed(crossed, elapsed);
            modes.Touch(crossed, speed, time);
            (hardest[crossed], shift) = (Math.Max(hardest[crossed], Math.Abs(speed)), ShiftOf(crossed, speed));
        }

        Carry(elapsed, 1);
        slivers = isCrossing && elapsed < Sliver * sweep ? slivers + 1 : 0;
        return slivers < MostSlivers || solution.Fail(OdeFailure.Chatter, time, model.LineOf(Watch!.Switch));
    }

    /// <summary>A jump at a known time comes before any event there.</summary>
    public void NoteJump() => hasJumped = true;

    /// <summary>Starts the stretch that has just been entered. False if its events cannot be followed.</summary>
    public bool Depart(OdeSolution solution)
    {
        double[] before = [.. modes.Values];
        var constraints = modes.Constraints.Count;
        modes.Resolve(ended);
        var hasChanged = !modes.Values.SequenceEqual(before) || modes.Constraints.Count != constraints;
        if (truths.Length > 0 && !FireAll(before, solution))
        {
            return false;
        }

        Carry(0, -1);
        if (hasChanged || hasJumped)
        {
            stretch.History?.Echo(stretch.Origin, hasJumped ? 0 : 1, shift);
        }

        if (hasChanged && (solution.Steps > 0 || hasJumped))
        {
            solution.Crossings.Add(stretch.Origin);
        }

        Watch?.Begin(
            integrator.Current,
            modes.Constraints,
            wasFalseAlarm: (crossed >= 0 || ended >= 0) && solution.Steps > 0 && !hasChanged && !hasJumped
        );
        hasJumped = false;
        return true;
    }

    private bool FireAll(double[] before, OdeSolution solution)
    {
        // A sign passes through zero on its way, and a condition such as t == 5 holds only there.
        double[] after = [.. modes.Values];
        for (var k = 0; k < after.Length; k++)
        {
            modes.Values[k] = !model.Switches[k].IsFloor && after[k] != before[k] && modes.IsOnSurface(k) ? 0 : after[k];
        }

        ReadTruths();
        after.CopyTo(modes.Values);
        for (var (round, last) = (0, -1); ; round++)
        {
            var turned = Enumerable.Range(0, held.Length).Where(e => truths[e] != 0 && !held[e]).ToList();
            for (var e = 0; e < held.Length; e++)
            {
                held[e] = truths[e] != 0;
            }

            FiredOnTheInstant = round == 0 ? turned.Count > 0 : FiredOnTheInstant;
            if (turned.Count == 0 && round > 0)
            {
                return true;
            }

            if (turned.Count > 0 && (round > MostRounds || stretch.Direction < 0))
            {
                return solution.Fail(
                    round > MostRounds ? OdeFailure.EndlessEvents : OdeFailure.IrreversibleJump,
                    stretch.Origin,
                    model.Model.Events[Math.Max(last, turned[0])].Line
                );
            }

            turned.ForEach(e => Fire(last = e, before));
            ReadTruths();
        }
    }

    private void Fire(int index, double[] before)
    {
        Apply(model.EventJumps[index]);
        modes.Resolve(ended);
        if (
            crossed < 0
            || model.Switches[crossed].IsFloor
            || !modes.IsOnSurface(crossed)
            || modes.Constraints.Exists(each => each.Switch == crossed)
        )
        {
            return;
        }

        // The path is still on the surface. If it is pressed against it, the event would go on for ever.
        var side = before[crossed] != 0 ? -(int)before[crossed] : (int)modes.Values[crossed];
        foreach (var state in model.Model.Events[index].Jumps.Select(jump => jump.State))
        {
            if (
                model.RestOf(crossed, state) is var (projection, holdsRate)
                && side != 0
                && (holdsRate ? slivers > 2 || Math.Abs(modes.Speed(crossed, 0)) <= Faint * hardest[crossed] : TakesBack(index))
                && modes.TryHold(new(crossed, state, side))
            )
            {
                Apply(projection);
                modes.Values[crossed] = -side;
                modes.Read(0);
                modes.Touch(crossed, 0, 0);
                return;
            }
        }
    }

    /// <summary>Whether an event would undo a further move past the surface. One that sets a moving threshold to a number does not.</summary>
    private bool TakesBack(int index) =>
        model.DriftAfter(index, crossed).Evaluate(stretch.MoveTo(0), integrator.Current, integrator.Parameters, stretch.Inputs)
            / modes.Speed(crossed, 0)
            is not > Faint;

    private void Apply(JumpMap jump)
    {
        jump.Apply(stretch.MoveTo(0), integrator.Current, layout, integrator.Parameters, stretch.Inputs, shift);
        hasJumped = true;
    }

    private void ReadTruths() =>
        model.Truths.Evaluate(stretch.MoveTo(0), integrator.Current, integrator.Parameters, stretch.Inputs, truths);

    /// <summary>How a crossing's reading of the clock moves with each cause; null for a path that only grazes the surface.</summary>
    private double[]? ShiftOf(int k, double speed)
    {
        if (layout.Stride == 0 || speed == 0)
        {
            return null;
        }

        var rows = new double[model.Surfaces.Count * layout.Stride];
        layout.Chain(model.Surfaces, modes.Partials, integrator.Current, rows);
        return Array.ConvertAll(rows[(k * layout.Stride)..((k + 1) * layout.Stride)], slope => -slope / speed);
    }

    private void Carry(double elapsed, int sign)
    {
        if (shift is not null)
        {
            integrator.Field.StateRates(elapsed, integrator.Current, rates);
            layout.AddOuter(integrator.Current, rates, sign, shift);
        }
    }
}
