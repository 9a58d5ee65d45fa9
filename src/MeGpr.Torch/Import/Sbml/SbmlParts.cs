namespace MeGpr.Torch.Import;

internal enum QuantityKind
{
    Compartment,
    Species,
    Parameter,

    /// <summary>Its symbol is its rate.</summary>
    Reaction,

    /// <summary>Its value is left to the fit.</summary>
    Estimated,

    /// <summary>Its value is in the table.</summary>
    Input,
}

/// <summary>Anything that a symbol can stand for. Its formulas are in the units of that symbol.</summary>
/// <param name="Id">One that is not the file's own has a dot in it, as <c>reaction.k</c> does.</param>
/// <param name="Kind">What it is.</param>
/// <param name="Place">Where it is declared, or where its formula is.</param>
internal sealed record Quantity(string Id, QuantityKind Kind, Place Place)
{
    /// <summary>Its value or initial assignment.</summary>
    public MathNode? Initial { get; init; }

    /// <summary>What it is at all times.</summary>
    public MathNode? Rule { get; init; }

    public MathNode? RateRule { get; init; }

    /// <summary>The amount of a species that reactions add in unit time.</summary>
    public MathNode? Flux { get; init; }

    /// <summary>For a species whose symbol is a concentration.</summary>
    public string? Compartment { get; init; }

    /// <summary>Whether an event or a condition sets it on the way.</summary>
    public bool IsReassigned { get; init; }

    public MathNode Symbol => MathNode.Symbol(Id);

    public bool IsState => Rule is null && (RateRule is not null || Flux is not null || IsReassigned);
}

/// <summary>An event without a delay or a priority.</summary>
internal sealed record SbmlEvent(MathNode Trigger, OrderedDictionary<string, MathNode> Assignments, Place Place)
{
    /// <summary>Whether a trigger that is true at the start fires it.</summary>
    public bool FiresAtStart { get; init; }

    /// <summary>Whether it runs even if an event of the same instant has made its trigger false again.</summary>
    public bool IsPersistent { get; init; }

    /// <summary>Whether its values are those from before the other events of the same instant.</summary>
    public bool UsesTriggerValues { get; init; }
}

/// <summary>What an SBML file says of a model's course in time.</summary>
internal sealed record SbmlContent(
    string? File,
    IReadOnlyList<Quantity> Quantities,
    IReadOnlyList<SbmlEvent> Events,
    IReadOnlyList<FitWarning> Warnings
)
{
    /// <summary>A copy to change, by id.</summary>
    public OrderedDictionary<string, Quantity> ById() => new(Quantities.Select(each => KeyValuePair.Create(each.Id, each)));
}
