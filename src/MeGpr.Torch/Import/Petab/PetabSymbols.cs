using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>What the ids in a problem's tables stand for.</summary>
internal sealed class PetabSymbols
{
    private readonly Dictionary<string, string> aliases = [];
    private readonly Dictionary<string, PetabParameter> parameters = [];
    private readonly int version;

    public PetabSymbols(PetabFiles files, SbmlContent sbml)
    {
        (Quantities, version) = (sbml.ById(), files.Version);
        foreach (
            var row in files
                .Rows("mapping", "petabEntityId")
                .Where(row => row["modelEntityId"].Length > 0 && row["modelEntityId"] != row["petabEntityId"])
        )
        {
            var (alias, id) = (row.Id("petabEntityId"), row["modelEntityId"]);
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
            : parameters.GetValueOrDefault(id) is { IsEstimated: true }
                ? throw place.Error(
                    $"A condition sets {Quote(id)}, which the parameter table estimates.",
                    "Remove it from one of the two."
                )
            : target.Id;
    }

    private void Add(PetabParameter parameter)
    {
        var (id, place) = (parameter.Id, parameter.Row.Place);
        if (!parameters.TryAdd(id, parameter))
        {
            throw Repeated(id, parameter.Row);
        }

        if (Quantities.GetValueOrDefault(aliases.GetValueOrDefault(id, id)) is { } own)
        {
            Quantities[own.Id] =
                own.Rule is not null || own.IsState || own.Kind == QuantityKind.Species
                    ? throw place.Error(
                        $"{Quote(id)} is not a constant parameter of the model.",
                        "To estimate an initial value, set it to a new parameter in the condition table."
                    )
                    : own with
                    {
                        Initial = MathNode.Symbol(id),
                    };
        }

        Quantities[id] = parameter.IsEstimated
            ? new(id, QuantityKind.Estimated, place)
            : new(id, QuantityKind.Parameter, place) { Initial = parameter.Nominal!.Value };
    }

    private InputException Unknown(string id, Place place) =>
        place.Error(
            $"Neither the model nor the parameter table defines {Quote(id)}.",
            $"{Suggest(id, Quantities.Keys)}Correct the id, or add it to the parameter table."
        );
}
