using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>What the ids in a problem's tables stand for.</summary>
internal sealed class PetabSymbols
{
    private readonly Dictionary<string, string> aliases = [];
    private readonly HashSet<string> listed = [],
        estimated = [];
    private readonly int version;

    public PetabSymbols(PetabFiles files, SbmlContent sbml)
    {
        (Quantities, version) = (sbml.ById(), files.Version);
        foreach (
            var row in files
                .Rows("mapping", "petabEntityId")
                .Where(row => row.Text("modelEntityId", Defines) is { Length: > 0 } id && id != row.Required("petabEntityId"))
        )
        {
            var (alias, id) = (row.Id("petabEntityId"), row.Required("modelEntityId"));
            if (
                Quantities.ContainsKey(alias)
                || !aliases.TryAdd(alias, Quantities.ContainsKey(id) ? id : throw Unknown(id, row.Place))
            )
            {
                throw Repeated(alias, row);
            }
        }

        Parameters = files.Rows("parameter", "parameterId", "estimate").ConvertAll(row => new PetabParameter(row, version));
        Parameters.ForEach(Add);
    }

    public OrderedDictionary<string, Quantity> Quantities { get; }

    public List<PetabParameter> Parameters { get; }

    public static InputException Repeated(string id, TsvRow row) =>
        row.Place.Error($"{Quote(id)} is defined twice.", "Keep one.");

    public bool Defines(string id) => Quantities.ContainsKey(id) || aliases.ContainsKey(id);

    /// <summary>The formula in the quantities' own ids.</summary>
    public MathNode Resolve(MathNode formula, Place place) =>
        formula.Substitute(leaf =>
            leaf.Id switch
            {
                null => null,
                var id when Quantities.ContainsKey(id) => null,
                var id when aliases.TryGetValue(id, out var own) => MathNode.Symbol(own),
                "time" => MathNode.Time,
                "t" when version == 1 => MathNode.Time,
                "pi" when version == 1 => Math.PI,
                "True" => 1,
                "False" => 0,
                var id => throw Unknown(id, place),
            }
        );

    /// <summary>The quantity that a condition sets.</summary>
    /// <param name="id">As the condition table has it.</param>
    /// <param name="place">Its row.</param>
    /// <param name="observed">The ids in the observables, which a condition may define.</param>
    public string Target(string id, Place place, IReadOnlySet<string> observed)
    {
        if (!aliases.ContainsKey(id) && observed.Contains(id))
        {
            Quantities.TryAdd(id, new(id, QuantityKind.Parameter, place));
        }

        var target = Quantities.GetValueOrDefault(aliases.GetValueOrDefault(id, id)) ?? throw Unknown(id, place);
        return target.Rule is not null
                ? throw place.Error($"A condition sets {Quote(id)}, which a rule of the model decides.", "Remove one of the two.")
            : estimated.Contains(target.Id)
                ? throw place.Error(
                    $"A condition sets {Quote(id)}, which the parameter table estimates.",
                    "Remove it from one of the two."
                )
            : target.Id;
    }

    private void Add(PetabParameter parameter)
    {
        var (id, place) = (parameter.Id, parameter.Row.Place);
        if (!listed.Add(id))
        {
            throw Repeated(id, parameter.Row);
        }

        if (Quantities.GetValueOrDefault(aliases.GetValueOrDefault(id, id)) is { } own)
        {
            // Of a parameter that an event or a rate rule changes, the table gives the first value.
            parameter.QuantityId = own.IsState ? $"{id}.first" : id;
            Quantities[own.Id] =
                own.Rule is not null
                    ? throw place.Error(
                        $"The parameter table lists {Quote(id)}, which a rule of the model decides.",
                        "List what the rule depends on instead."
                    )
                : own.Kind == QuantityKind.Species
                    ? throw place.Error(
                        $"The parameter table lists {Quote(id)}, which is a species.",
                        "To estimate an initial value, set it to a new parameter in the condition table."
                    )
                : own with { Initial = MathNode.Symbol(parameter.QuantityId) };
        }

        if (parameter.IsEstimated)
        {
            estimated.Add(aliases.GetValueOrDefault(id, id));
        }

        Quantities[parameter.QuantityId] = parameter.IsEstimated
            ? new(parameter.QuantityId, QuantityKind.Estimated, place)
            : new(parameter.QuantityId, QuantityKind.Parameter, place) { Initial = parameter.Nominal!.Value };
    }

    private InputException Unknown(string id, Place place) =>
        place.Error(
            $"Neither the model nor the parameter table defines {Quote(id)}.",
            $"{Suggest(id, Quantities.Keys)}Correct the id, or add it to the parameter table."
        );
}
