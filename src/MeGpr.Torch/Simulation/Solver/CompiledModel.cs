using System.Runtime.CompilerServices;
using MeGpr.Torch.Models;

namespace MeGpr.Torch.Simulation;

/// <summary>The tapes that the solver needs, each built on first use and kept as long as the model. Thread-safe.</summary>
internal sealed class CompiledModel
{
    private static readonly ConditionalWeakTable<Model, CompiledModel> Cache = [];

    private readonly Lazy<GradientTape> stateJacobian;
    private readonly Lazy<GradientTape> fullJacobian;

    private CompiledModel(Model model)
    {
        var (states, parameters) = (model.States.Count, model.Parameters.Count);
        Expr[] rates = [.. model.States.Select(state => state.Rate.WithGuardedDomains())];
        Rates = new Tape(rates);
        UsesTime = Array.Exists(Rates.Instructions, step => step.Op == Op.Time);
        stateJacobian = new(() => new GradientTape(rates, states, 0));
        fullJacobian = new(() => new GradientTape(rates, states, parameters));
        foreach (var group in model.Jumps.GroupBy(jump => jump.Time))
        {
            Jumps[group.Key] = new JumpMap(group, states, parameters);
        }
    }

    public Tape Rates { get; }

    public bool UsesTime { get; }

    public GradientTape StateJacobian => stateJacobian.Value;

    public GradientTape FullJacobian => fullJacobian.Value;

    public Dictionary<double, JumpMap> Jumps { get; } = [];

    public static CompiledModel Of(Model model) => Cache.GetValue(model, key => new CompiledModel(key));
}
