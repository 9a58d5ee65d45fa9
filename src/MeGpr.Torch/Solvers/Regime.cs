using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>What holds a path on a switch's surface.</summary>
/// <param name="Switch">The surface.</param>
/// <param name="State">For a rest, the state that an event would keep setting back; −1 for sliding, where the rates on both sides point at it.</param>
/// <param name="Side">For a rest, the sign of the surface's function where the event's condition holds.</param>
internal readonly record struct Constraint(int Switch, int State = -1, int Side = 0);

/// <summary>The rates under some constraints, and what must stay positive for those to last.</summary>
internal sealed class Regime(Expr[] rates, Expr[] guards, CompiledModel model)
{
    public JacobianTape Rates => field ??= new(rates, input => input >= model.FirstDelayed && input < model.FirstMode);

    public SparsePattern Pattern => field ??= new(rates.Length, Rates.ByState);

    /// <summary>Two for each constraint.</summary>
    public Tape Guards => field ??= new(guards);

    /// <summary>What a resting state is set to hold at zero: the surface's function or, as under a ball, its rate.</summary>
    public static Expr? HeldBy(CompiledModel model, int index, int state)
    {
        var surface = model.Switches[index].Argument;
        return new[] { surface, model.Along(surface, model.FreeRates) }.FirstOrDefault(held =>
            !held.Derivative(Expr.State(state)).IsZero
        );
    }

    public static Regime Constrained(CompiledModel model, IReadOnlyList<Constraint> constraints)
    {
        var (rates, guards) = (model.FreeRates, new List<Expr>());
        foreach (var (index, state, side) in constraints)
        {
            if (state >= 0)
            {
                // The event's endless small jumps act as a force on that state, of just the size that holds it.
                var held = HeldBy(model, index, state)!;
                var push = model.Along(held, rates);
                rates = [.. rates.Select((rate, d) => d == state ? rate - push / held.Derivative(Expr.State(state)) : rate)];
                guards.AddRange(side * push, side * push);
                continue;
            }

            // Filippov's mix of the two sides, which runs along the surface.
            Expr[] With(double mode) =>
                Expr.Rewrite(rates, node => node.Op == Op.Input && node.Index == model.FirstMode + index ? mode : null);
            var (above, below, surface) = (With(1), With(-1), model.Switches[index].Argument);
            var (falling, rising) = (-model.Along(surface, above), model.Along(surface, below));
            var share = rising / (rising + falling);
            rates = [.. below.Zip(above, (low, high) => low == high ? low : low + share * (high - low))];
            guards.AddRange(falling, rising);
        }

        return new(rates, [.. guards], model);
    }
}
