namespace MeGpr.Torch.Import;

/// <summary>Composes what happens in one instant into one new value for each state, in terms of those from before it.</summary>
internal sealed class StateChanges(OdeSystem system)
{
    public OrderedDictionary<string, MathNode> Values { get; } = [];

    /// <summary>What the events that fire at the start do, with any that they set off.</summary>
    public static StateChanges AtStart(OdeSystem system)
    {
        var changes = new StateChanges(system);
        changes.Cascade(each => each.FiresAtStart ? 0 : each.Trigger, system.AtStart);
        return changes;
    }

    /// <summary>Runs the events whose triggers have turned true at this instant, and any that they set off.</summary>
    /// <param name="before">An event's trigger just before the instant.</param>
    /// <param name="now">Puts into a formula what is known of the instant.</param>
    public void Cascade(Func<SbmlEvent, MathNode> before, Func<MathNode, MathNode> now)
    {
        var events = system.Events;
        var wasTrue = events.Select(before).ToList();
        for (var round = 0; round < events.Count; round++)
        {
            var isTrue = events.Select(each => After(each.Trigger)).ToList();
            MathNode Fires(int i) =>
                MathNode.Call("and", isTrue[i], MathNode.Call("not", wasTrue[i])) is var turns
                && system.Constant(now(turns)) is { } truth
                    ? truth
                    : turns;
            var firing = events.Select((each, i) => (Event: each, Guard: Fires(i))).Where(each => each.Guard.Value != 0).ToList();
            if (firing.Count == 0)
            {
                break;
            }

            Fire(firing);
            wasTrue = isTrue;
        }
    }

    /// <summary>Runs events that are triggered together, in order. Each does something only where its guard holds.</summary>
    public void Fire(IEnumerable<(SbmlEvent Event, MathNode Guard)> events)
    {
        var triggered = new Dictionary<string, MathNode>(Values);
        foreach (var (each, guard) in events)
        {
            var isDisturbed = !each.IsPersistent && After(each.Trigger).Key != system.After(each.Trigger, triggered).Key;
            var values = each.Assignments.ToDictionary(
                pair => pair.Key,
                pair => system.After(pair.Value, each.UsesTriggerValues ? triggered : Values)
            );
            Assign(values, isDisturbed ? MathNode.Call("and", guard, After(each.Trigger)) : guard, keepsAmounts: true);
        }
    }

    /// <summary>Sets several quantities at once.</summary>
    /// <param name="values">In the units of their symbols.</param>
    /// <param name="guard">Where it fails, nothing changes.</param>
    /// <param name="keepsAmounts">When a compartment's size changes: true for an SBML event, while a PEtab condition keeps concentrations.</param>
    public void Assign(IReadOnlyDictionary<string, MathNode> values, MathNode guard, bool keepsAmounts)
    {
        var next = new OrderedDictionary<string, MathNode>(Values);
        foreach (var (id, value) in values.Where(pair => system.AmountOf(pair.Key) is null))
        {
            next[id] = value;
        }

        foreach (var species in system.Quantities.Where(each => each.Compartment is not null))
        {
            var size = MathNode.Symbol(species.Compartment!);
            var (before, after) = (After(size), system.After(size, next));
            MathNode Concentration() => values.GetValueOrDefault(species.Id) ?? After(species.Symbol);
            if (system.AmountOf(species.Id) is { } amount)
            {
                if (values.ContainsKey(species.Id) || (!keepsAmounts && before.Key != after.Key))
                {
                    next[amount.Id] = Concentration() * (keepsAmounts ? before : after);
                }
            }
            else if (keepsAmounts && species.IsState && before.Key != after.Key)
            {
                next[species.Id] = Concentration() * before / after;
            }
        }

        foreach (var (id, value) in next)
        {
            Values[id] = MathNode.If(guard, value, Values.GetValueOrDefault(id) ?? MathNode.Symbol(id));
        }
    }

    private MathNode After(MathNode formula) => system.After(formula, Values);
}
