using System.Runtime.CompilerServices;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>The tapes that the solver needs, kept as long as the model. Thread-safe.</summary>
internal sealed class CompiledModel(Model model)
{
    private static readonly ConditionalWeakTable<Model, CompiledModel> Cache = [];

    public JacobianTape Rates => field ??= JacobianTape.Guarded(model.States.Select(state => state.Rate));

    public SparsePattern Pattern => field ??= new(Rates.Count, Rates.ByState);

    public bool UsesTime { get; } = Expr.InOrder(model.States.Select(state => state.Rate)).Contains(Expr.Time);

    public Dictionary<double, JumpMap> Jumps { get; } =
        model.Jumps.GroupBy(jump => jump.Time).ToDictionary(group => group.Key, group => new JumpMap(group, model.States.Count));

    public static CompiledModel Of(Model model) => Cache.GetValue(model, key => new CompiledModel(key));
}
