using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// A model as the solver runs it, kept as long as the model. Each delayed value and each switch becomes an input, so that
/// the equations are smooth between stops. The inputs are the model's own, their slopes, the delayed values, and then
/// the switches' modes. Thread-safe.
/// </summary>
internal sealed class CompiledModel
{
    private static readonly ConditionalWeakTable<Model, CompiledModel> Cache = [];

    private readonly ConcurrentDictionary<string, Regime> regimes = [];
    private readonly ConcurrentDictionary<double, JumpMap> resets = [];
    private readonly ConcurrentDictionary<(int, int), (JumpMap, bool)?> rests = [];
    private readonly ILookup<double, Jump> jumpsByTime;

    private CompiledModel(Model model)
    {
        (Model, jumpsByTime) = (model, model.Jumps.ToLookup(jump => jump.Time));
        Jumps = jumpsByTime.ToDictionary(group => group.Key, group => new JumpMap(group, this));
        Expr[] all = [.. model.States.Select(state => state.Rate), .. model.Events.Select(each => each.Condition)];
        all = Expr.Rewrite(all, Calculus.Guard);
        if (model.NeedsHistory || model.Features.Any(use => use.Feature == Feature.TimedSwitch))
        {
            BreakTimes = [.. Expr.InOrder(all).Select(FeatureUse.TimeOf).OfType<double>()];
            all = LockSwitches(NameDelays(all));
        }

        (FreeRates, Conditions) = (all[..model.States.Count], all[model.States.Count..]);
        Free = new(FreeRates, [], this);
        UsesTime = Expr.InOrder(FreeRates.Concat(Switches.Select(each => each.Argument.Derivative(Expr.Time))))
            .Contains(Expr.Time);
    }

    public Model Model { get; }

    public Expr[] FreeRates { get; }

    /// <summary>Those of the events, in the modes.</summary>
    public Expr[] Conditions { get; }

    /// <summary>The equations while nothing slides or rests.</summary>
    public Regime Free { get; }

    /// <summary>Whether the time acts in a way that a long step could miss.</summary>
    public bool UsesTime { get; }

    public Dictionary<double, JumpMap> Jumps { get; }

    /// <summary>The known times at which a condition changes.</summary>
    public double[] BreakTimes { get; } = [];

    public List<(int State, Expr Lag)> Delays { get; } = [];

    /// <summary>Each comes after those in its argument.</summary>
    public List<(bool IsFloor, Expr Argument)> Switches { get; } = [];

    public int FirstDelayed => 2 * Model.Inputs.Count;

    public int FirstMode => FirstDelayed + Delays.Count;

    /// <summary>Each switch's argument, then each one's slope in time alone.</summary>
    public JacobianTape Surfaces =>
        field ??= new([.. Switches.Select(each => each.Argument), .. Switches.Select(each => Along(each.Argument, null))]);

    public Tape Arguments => field ??= new([.. Switches.Select(each => each.Argument)]);

    public Tape Truths => field ??= new(Conditions);

    public JacobianTape Lags => field ??= new(Delays.Select(delay => delay.Lag));

    public JumpMap[] EventJumps => field ??= [.. Model.Events.Select(each => new JumpMap(each.Jumps, this))];

    /// <summary>The equations of the states that start at rest, with the clock stopped and the other states held.</summary>
    public Model Settling => field ??= SteadyState.Frozen(Model);

    /// <summary>The model as it runs under a <c>settle</c> line: with its events, but no jump at a known time.</summary>
    public Model Undisturbed =>
        field ??= new()
        {
            States = Model.States,
            Inputs = Model.Inputs,
            Events = Model.Events,
        };

    /// <summary>The values from which it does so.</summary>
    public JacobianTape Starts => field ??= JacobianTape.Guarded(StartValues);

    /// <summary>The inputs that decide where it comes to rest.</summary>
    public int[] SettlingInputs =>
        field ??= [
            .. Expr.InOrder(Undisturbed.Dynamics.Concat(StartValues))
                .Where(node => node.Op == Op.Input)
                .Select(node => node.Index),
        ];

    public JumpMap[] SettlingJumps => field ??= [.. Model.Settlings.Select(each => new JumpMap(each.Jumps, this))];

    private IEnumerable<Expr> StartValues =>
        Model.States.Select(
            (_, d) => Model.KnownValues.FirstOrDefault(known => known.State == d && known.Settles)?.Value ?? Expr.Zero
        );

    public static CompiledModel Of(Model model) => Cache.GetValue(model, key => new CompiledModel(key));

    /// <summary>The rate at which an expression changes, given the states' rates; null holds them still.</summary>
    public Expr Along(Expr expression, Expr[]? rates) =>
        expression.DerivativeAlong(leaf =>
            leaf.Op switch
            {
                Op.Time => Expr.One,
                Op.State => rates?[leaf.Index] ?? Expr.Zero,
                Op.Input when leaf.Index < Model.Inputs.Count => Expr.Input(Model.Inputs.Count + leaf.Index),
                _ => Expr.Zero,
            }
        );

    public Regime Under(IReadOnlyList<Constraint> constraints) =>
        constraints.Count == 0
            ? Free
            : regimes.GetOrAdd(string.Join(';', constraints), _ => Regime.Constrained(this, constraints));

    /// <summary>The jump that puts a state exactly at rest on a surface, and whether it is the surface's rate that it holds; null if it cannot.</summary>
    public (JumpMap Projection, bool HoldsRate)? RestOf(int index, int state) =>
        rests.GetOrAdd((index, state), _ =>
            Regime.HeldBy(this, index, state) is { } held
                ? (
                    new([new(double.NaN, state, Expr.State(state) - held / held.Derivative(Expr.State(state)), 0)], this),
                    held != Switches[index].Argument
                )
                : null
        );

    /// <summary>The rate at which a switch's argument, as an event would leave it, changes along the path.</summary>
    public Expr DriftAfter(int eventIndex, int index) =>
        Along(
            Switches[index]
                .Argument.Rewrite(node =>
                    node.Op == Op.State
                        ? Model.Events[eventIndex].Jumps.FirstOrDefault(jump => jump.State == node.Index)?.NewValue
                        : null
                ),
            FreeRates
        );

    /// <summary>The jump at a row: the counters go back to zero, and then any jump of the model follows.</summary>
    public JumpMap ResetAt(double time) =>
        resets.GetOrAdd(Jumps.ContainsKey(time) ? time : double.NaN, key => new(jumpsByTime[key], this) { Resets = true });

    /// <summary>The first line whose equation or condition has a switch in it.</summary>
    public int? LineOf(int index)
    {
        var users = Expr.Input(FirstMode + index);
        var root = Array.FindIndex([.. Conditions, .. FreeRates], each => each.DependsOn(users));
        return root >= Conditions.Length ? Model.States[root - Conditions.Length].Line
            : root >= 0 ? Model.Events[root].Line
            : Switches.FindIndex(outer => outer.Argument.DependsOn(users)) is >= 0 and var next ? LineOf(next)
            : null;
    }

    private Expr[] NameDelays(Expr[] all)
    {
        var (structure, places) = (new Structure(), new Dictionary<int, int>());
        return Expr.Rewrite(all, node =>
        {
            if (node.Op == Op.Delay && places.TryAdd(structure.NumberOf(node), Delays.Count))
            {
                Delays.Add((node.Left!.Index, node.Right!));
            }

            return node.Op == Op.Delay ? Expr.Input(FirstDelayed + places[structure.NumberOf(node)]) : null;
        });
    }

    // A surface is one switch however often, and whichever way round, it is written. Otherwise nothing could slide on it.
    private Expr[] LockSwitches(Expr[] all)
    {
        var (structure, modes) = (new Structure(), new Dictionary<int, Expr>());
        return Expr.Rewrite(all, node =>
        {
            if (node.Op is not (Op.Sign or Op.Floor) || !FeatureUse.Varies(node))
            {
                return null;
            }

            if (modes.TryAdd(structure.NumberOf(node), Expr.Input(FirstMode + Switches.Count)))
            {
                if (node is { Op: Op.Sign, Left.Op: Op.Subtract })
                {
                    modes.TryAdd(
                        structure.NumberOf(Expr.Apply(Op.Sign, node.Left.Right! - node.Left.Left!)),
                        -Expr.Input(FirstMode + Switches.Count)
                    );
                }

                Switches.Add((node.Op == Op.Floor, node.Left!));
            }

            return modes[structure.NumberOf(node)];
        });
    }
}
