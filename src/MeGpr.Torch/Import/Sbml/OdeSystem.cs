using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>
/// A model's quantities as states and definitions. A species is a state in the units of its symbol, except that one in a
/// compartment of changing size is followed by its amount, which is what reactions change.
/// </summary>
internal sealed class OdeSystem
{
    private const string AmountSuffix = ".amount";

    private readonly OrderedDictionary<string, Quantity> quantities;
    private readonly double start;
    private readonly Dictionary<string, bool> varies = [];
    private readonly Dictionary<string, MathNode> atStart = [];
    private readonly Dictionary<string, double?> constants = [];
    private readonly List<string> underWay = [];

    /// <param name="quantities">Taken over, and changed.</param>
    /// <param name="events">The model's.</param>
    /// <param name="start">The time of the initial values.</param>
    public OdeSystem(OrderedDictionary<string, Quantity> quantities, IReadOnlyList<SbmlEvent> events, double start)
    {
        (this.quantities, Events, this.start) = (quantities, events, start);
        var setByEvents = events.SelectMany(each => each.Assignments.Keys).ToHashSet();
        bool Resizes(Quantity size) =>
            size.Rule is null ? size.RateRule is not null || setByEvents.Contains(size.Id) : Varies(size.Id);
        foreach (
            var species in quantities
                .Values.Where(each => each is { Compartment: { } size, Rule: null, RateRule: null } && Resizes(quantities[size]))
                .ToList()
        )
        {
            var size = MathNode.Symbol(species.Compartment!);
            var amount = species with
            {
                Id = species.Id + AmountSuffix,
                Compartment = null,
                Initial = species.Initial is null ? null : species.Initial * size,
            };
            quantities.Insert(quantities.IndexOf(species.Id), amount.Id, amount);
            quantities[species.Id] = species with { Rule = amount.Symbol / size };
        }

        varies.Clear();
    }

    public IReadOnlyList<SbmlEvent> Events { get; }

    public IEnumerable<Quantity> Quantities => quantities.Values;

    public IEnumerable<Quantity> States => Quantities.Where(each => each.IsState);

    public Quantity this[string id] => quantities[id];

    /// <summary>The state that holds a species by its amount, if one does.</summary>
    public Quantity? AmountOf(string id) => quantities.GetValueOrDefault(id + AmountSuffix);

    public static MathNode RateOf(Quantity state) =>
        state.RateRule
        ?? (
            state.Flux is null ? 0
            : state.Compartment is null ? state.Flux
            : state.Flux / MathNode.Symbol(state.Compartment)
        );

    /// <summary>What a quantity that is no state stands for. Null if the model does not say.</summary>
    public MathNode? Definition(Quantity quantity) => quantity.Rule ?? InitialOf(quantity);

    /// <summary>In constants alone, and before any event. Null if the model does not say.</summary>
    public MathNode? InitialOf(Quantity quantity) =>
        (quantity.Rule ?? quantity.Initial) is { } formula ? Once(atStart, quantity.Id, () => AtStart(formula)) : null;

    /// <summary>The formula's value if it is a fixed number.</summary>
    public double? Constant(MathNode formula) =>
        formula.Substitute(leaf => leaf.Id is { } id && Constant(id) is { } value ? (MathNode)value : null).Value;

    public double? Constant(string id) =>
        constants.TryGetValue(id, out var known) ? known
        : Varies(id) || Definition(quantities[id]) is not { } formula ? null
        : Once(constants, id, () => Constant(formula));

    /// <summary>Without the branches that fixed numbers rule out, which may divide by zero, and with no symbol for what is not finite.</summary>
    public MathNode Pruned(MathNode formula) =>
        formula switch
        {
            { Id: { } id } when Constant(id) is { } value && !double.IsFinite(value) => value,
            { Head: "if", Arguments: [var condition, var then, var otherwise] } when Constant(condition) is { } truth => Pruned(
                truth != 0 ? then : otherwise
            ),
            { IsCondition: true } when Constant(formula) is { } truth => truth,
            { Head: "<" or "<=" or ">" or ">=" or "==" or "!=" }
                when Array.Exists(formula.Arguments, each => Constant(each) is { } end && !double.IsFinite(end)) => formula.With(
                Array.ConvertAll(formula.Arguments, each => (MathNode)(Constant(each) ?? 0))
            ),
            _ => formula.With(Array.ConvertAll(formula.Arguments, Pruned)),
        };

    /// <summary>A formula once some states have other values. Rules are written out only where that matters.</summary>
    public MathNode After(MathNode formula, IReadOnlyDictionary<string, MathNode> states) =>
        states.Count == 0 ? formula : With(formula, leaf => leaf.Id is null ? null : states.GetValueOrDefault(leaf.Id));

    /// <summary>A formula with some symbols, or the time, replaced. Definitions are written out only where that matters.</summary>
    public MathNode With(MathNode formula, Func<MathNode, MathNode?> replace)
    {
        var written = new Dictionary<string, MathNode?>();
        MathNode? Changed(MathNode leaf) =>
            replace(leaf)
            ?? (
                leaf.Id is { } id && !quantities[id].IsState && Definition(quantities[id]) is { } stated
                    ? Once(written, id, () => stated.Substitute(Changed) is var after && after != stated ? after : null)
                    : null
            );
        return formula.Substitute(Changed);
    }

    /// <summary>A formula at the start, in constants alone.</summary>
    /// <param name="formula">Any.</param>
    public MathNode AtStart(MathNode formula) =>
        formula.Substitute(leaf =>
            leaf.Id is not { } id ? start
            : !Varies(id) ? null
            : InitialOf(quantities[id])
                ?? throw quantities[id]
                    .Place.Error($"{Quote(id)} has no initial value, and another depends on it.", "Give it one.")
        );

    /// <summary>Whether it can change along a path.</summary>
    public bool Varies(string id) =>
        quantities[id].Rule is { } rule
            ? Once(varies, id, () => rule.Ids.Aggregate(rule.UsesTime, (found, other) => Varies(other) || found))
            : quantities[id].IsState;

    private T Once<T>(Dictionary<string, T> known, string id, Func<T> find)
    {
        if (known.TryGetValue(id, out var value))
        {
            return value;
        }

        // Each table of answers is filled by a walk of its own.
        var (mark, place) = ($"{typeof(T).Name} {id}", quantities[id].Place);
        if (underWay.IndexOf(mark) is >= 0 and var first)
        {
            var others = underWay
                .Skip(first + 1)
                .Select(each => each.Split(' ')[1])
                .Where(other => other != id)
                .Distinct()
                .ToList();
            throw place.Error(
                $"{Quote(id)} is defined in terms of itself{(others.Count == 0 ? "" : $", through {List(others)}")}.",
                "Break the cycle of rules and initial assignments."
            );
        }

        if (
            underWay.Count >= ImportLimits.Depth
            || !System.Runtime.CompilerServices.RuntimeHelpers.TryEnsureSufficientExecutionStack()
        )
        {
            throw place.Error($"Rules are nested too deep; the limit is {ImportLimits.Depth}.", "Merge some of them.");
        }

        underWay.Add(mark);
        known[id] = value = find();
        underWay.RemoveAt(underWay.Count - 1);
        return value;
    }
}
