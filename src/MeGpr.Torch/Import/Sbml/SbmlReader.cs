using System.Xml.Linq;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Reads SBML levels 2 and 3 core.</summary>
internal sealed class SbmlReader
{
    private readonly XElement model;
    private readonly MathMLReader math;
    private readonly OrderedDictionary<string, Quantity> quantities = [];
    private readonly Dictionary<string, XElement> species = [];
    private readonly Dictionary<string, Place> ratesUsed = [];

    private SbmlReader(XElement model, string? file)
    {
        var functions = new Dictionary<string, XElement?>();
        (this.model, math) = (model, new(file, functions, RateOf));
        foreach (var function in model.Listed("listOfFunctionDefinitions"))
        {
            functions[Id(function)] = function.Elements().FirstOrDefault(each => each.Name.LocalName == "math");
        }
    }

    public static SbmlContent Read(byte[] bytes, string? file)
    {
        var reader = new SbmlReader(SbmlXml.Open(bytes, file), file);
        reader.Declare();
        reader.ReadReactions();
        reader.ReadRules();
        List<SbmlEvent> events = [.. reader.model.Listed("listOfEvents").Select(reader.ReadEvent).OfType<SbmlEvent>()];
        reader.DefineRates();
        return new(file, [.. reader.quantities.Values], events, [.. reader.Constraints(), .. reader.OpenPieces()]);
    }

    public static bool IsId(string text) =>
        text is [not (>= '0' and <= '9'), ..] && text.All(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_');

    private static IEnumerable<(XElement Reference, int Sign)> Participants(XElement reaction) =>
        reaction
            .Listed("listOfReactants")
            .Select(each => (each, -1))
            .Concat(reaction.Listed("listOfProducts").Select(each => (each, 1)));

    private void Declare()
    {
        var points = new HashSet<string>();
        foreach (var element in model.Listed("listOfCompartments"))
        {
            Add(element, QuantityKind.Compartment, Number(element, "size") ?? 1);
            points.UnionWith(Number(element, "spatialDimensions")?.Value == 0 ? [Id(element)] : []);
        }

        foreach (var element in model.Listed("listOfSpecies"))
        {
            var compartment = Named(element, "compartment");
            var isAmount = Flag(element, "hasOnlySubstanceUnits") || points.Contains(compartment.Id);
            var (amount, concentration) = (Number(element, "initialAmount"), Number(element, "initialConcentration"));
            var initial =
                amount is not null ? (isAmount ? amount : amount / compartment.Symbol)
                : concentration is not null && isAmount ? concentration * compartment.Symbol
                : concentration;
            Set(Add(element, QuantityKind.Species, initial) with { Compartment = isAmount ? null : compartment.Id });
            species[Id(element)] = element;
        }

        foreach (var element in model.Listed("listOfParameters"))
        {
            Add(element, QuantityKind.Parameter, Number(element, "value"));
        }

        foreach (var reaction in model.Listed("listOfReactions"))
        {
            Add(reaction, QuantityKind.Reaction, null);
            foreach (var (reference, _) in Participants(reaction).Where(each => each.Reference.Attribute("id") is not null))
            {
                Add(reference, QuantityKind.Parameter, Number(reference, "stoichiometry") ?? 1);
            }
        }
    }

    private void ReadReactions()
    {
        var fluxes = new Dictionary<string, List<MathNode>>();
        foreach (var reaction in model.Listed("listOfReactions"))
        {
            var rate = ReadRate(reaction);
            foreach (var (reference, sign) in Participants(reaction))
            {
                var id = Named(reference, "species").Id;
                var count = Formula(reference.Child("stoichiometryMath"))
                    ?? (
                        reference.Attribute("id") is null
                            ? Number(reference, "stoichiometry") ?? 1
                            : MathNode.Symbol(Id(reference))
                    );
                fluxes.TryAdd(
                    species.ContainsKey(id)
                        ? id
                        : throw math.PlaceOf(reference).Error($"{Quote(id)} is not a species.", "Correct the id."),
                    []
                );
                fluxes[id].Add(sign > 0 ? count * rate : -(count * rate));
            }
        }

        foreach (
            var (id, terms) in fluxes.Where(each =>
                !Flag(species[each.Key], "boundaryCondition") && !Flag(species[each.Key], "constant")
            )
        )
        {
            var scaled = new[] { species[id], model }.FirstOrDefault(each => each.Attribute("conversionFactor") is not null);
            Set(
                quantities[id] with
                {
                    Flux = (scaled is null ? 1 : Named(scaled, "conversionFactor").Symbol) * MathNode.Call("+", [.. terms]),
                }
            );
        }
    }

    private MathNode ReadRate(XElement reaction)
    {
        var (own, law) = (quantities[Id(reaction)], reaction.Child("kineticLaw"));
        if (Flag(reaction, "fast"))
        {
            throw own.Place.Unsupported($"Fast reactions, such as {Quote(own.Id)}, are", "Give it large rate constants instead.");
        }

        var locals = new Dictionary<string, MathNode>();
        foreach (var local in law?.Listed("listOfLocalParameters").Concat(law.Listed("listOfParameters")) ?? [])
        {
            locals[Id(local)] = Add(local, QuantityKind.Parameter, Number(local, "value"), own.Id + ".").Symbol;
        }

        Set(
            own with
            {
                Rule = math.Read(law, id => locals.GetValueOrDefault(id) ?? Symbol(id))
                    ?? throw own.Place.Error($"The reaction {Quote(own.Id)} has no kinetic law.", "Give it one, or remove it."),
            }
        );
        return own.Symbol;
    }

    private void ReadRules()
    {
        var assigned = new HashSet<string>();
        foreach (var element in model.Listed("listOfInitialAssignments"))
        {
            if (Formula(element) is { } value && Named(element, "symbol") is var target)
            {
                Set(
                    assigned.Add(target.Id)
                        ? target with
                        {
                            Initial = value,
                            Place = math.PlaceOf(element),
                        }
                        : throw Overdetermined(element, target)
                );
            }
        }

        foreach (var element in model.Listed("listOfRules"))
        {
            if (Formula(element) is not { } value)
            {
                continue;
            }

            var target =
                element.Name.LocalName == "algebraicRule"
                    ? throw math.PlaceOf(element)
                        .Unsupported("Algebraic rules are", "Solve it for one quantity, as an assignment rule.")
                    : Named(element, "variable") with
                    {
                        Place = math.PlaceOf(element),
                    };
            Set(
                (target.Rule ?? target.RateRule ?? target.Flux) is not null ? throw Overdetermined(element, target)
                : element.Name.LocalName == "rateRule" ? target with { RateRule = value }
                : target with { Rule = value }
            );
        }
    }

    private SbmlEvent? ReadEvent(XElement element)
    {
        if (Formula(element.Child("delay")) is { Value: not 0 })
        {
            throw math.PlaceOf(element)
                .Unsupported(
                    "Events with a delay are",
                    "Let one event note the time in a parameter, and a second fire after it."
                );
        }

        if (Formula(element.Child("priority")) is not null)
        {
            throw math.PlaceOf(element).Unsupported("Event priorities are", "Merge the events that can fire together into one.");
        }

        if (element.Child("trigger") is not { } trigger || Formula(trigger) is not { } condition)
        {
            return null;
        }

        var assignments = new OrderedDictionary<string, MathNode>();
        foreach (var assignment in element.Listed("listOfEventAssignments"))
        {
            if (Formula(assignment) is { } value && Named(assignment, "variable") is var target)
            {
                Set(
                    target.Rule is null && assignments.TryAdd(target.Id, value)
                        ? target with
                        {
                            IsReassigned = true,
                        }
                        : throw Overdetermined(assignment, target)
                );
            }
        }

        return new(condition, assignments, math.PlaceOf(element))
        {
            FiresAtStart = !Flag(trigger, "initialValue", true),
            IsPersistent = Flag(trigger, "persistent", true),
            UsesTriggerValues = Flag(element, "useValuesFromTriggerTime", true),
        };
    }

    private MathNode RateOf(string id, Place place)
    {
        ratesUsed.TryAdd(
            quantities.ContainsKey(id)
                ? id
                : throw place.Unsupported("rateOf within a function is", "Use it in the rule that calls the function."),
            place
        );
        return MathNode.Symbol($"rate.{id}");
    }

    private void DefineRates()
    {
        foreach (var (id, place) in ratesUsed)
        {
            var of = quantities[id];
            var size = of is { RateRule: null, Compartment: { } compartment } ? quantities[compartment] : null;
            var rate =
                (of.Rule ?? size?.Rule) is not null
                    ? throw place.Unsupported(
                        $"The rateOf {Quote(id)}, which an assignment rule decides, is",
                        "Write out its derivative."
                    )
                : size is null ? of.RateRule ?? of.Flux ?? 0
                : ((of.Flux ?? 0) - of.Symbol * (size.RateRule ?? 0)) / size.Symbol;
            Add(new($"rate.{id}", QuantityKind.Reaction, place) { Rule = rate });
        }
    }

    private IEnumerable<FitWarning> Constraints() =>
        from constraint in model.Listed("listOfConstraints")
        where Formula(constraint) is not null
        select new FitWarning(
            "unchecked-constraint",
            $"The SBML constraint on line {math.PlaceOf(constraint).Line} is not checked. It changes no result, but says where the model holds."
        );

    private IEnumerable<FitWarning> OpenPieces() =>
        math.OpenPieces.Count == 0
            ? []
            :
            [
                new(
                    "open-piecewise",
                    $"The SBML file has a piecewise with no otherwise, on line {Series(math.OpenPieces.Select(line => $"{line}"))}. Where no piece holds, it counts as 0."
                ),
            ];

    private InputException Overdetermined(XElement element, Quantity target) =>
        math.PlaceOf(element)
            .Error(
                $"{Quote(target.Id)} is already decided by another rule, assignment or reaction.",
                "Keep one. A species with both a rule and reactions must be a boundary condition."
            );

    private MathNode? Formula(XElement? owner) => math.Read(owner, Symbol);

    private MathNode? Symbol(string id) => IsId(id) ? quantities.GetValueOrDefault(id)?.Symbol : null;

    private void Set(Quantity quantity) => quantities[quantity.Id] = quantity;

    private Quantity Add(XElement element, QuantityKind kind, MathNode? initial, string prefix = "") =>
        Add(new(prefix + Id(element), kind, math.PlaceOf(element)) { Initial = initial });

    private Quantity Add(Quantity quantity) =>
        quantities.TryAdd(quantity.Id, quantity)
            ? quantity
            : throw quantity.Place.Error(
                $"The id {Quote(quantity.Id)} is already used on line {quantities[quantity.Id].Place.Line}.",
                "Give each its own."
            );

    private string Id(XElement element, string attribute = "id") =>
        element.Attribute(attribute)?.Value.Trim() is { } id && IsId(id)
            ? id
            : throw math.PlaceOf(element)
                .Error(
                    $"The {element.Name.LocalName} has no valid {Quote(attribute)}.",
                    "An id is made of letters, digits and _."
                );

    private Quantity Named(XElement element, string attribute) =>
        Id(element, attribute) is var id && quantities.TryGetValue(id, out var quantity)
            ? quantity
            : throw math.PlaceOf(element)
                .Error(
                    $"The model does not define {Quote(id)}.",
                    $"{Suggest(id, quantities.Keys)}Correct the id, or declare it."
                );

    private MathNode? Number(XElement element, string attribute) =>
        element.Attribute(attribute)?.Value is not { } text
            ? null
            : (MathNode)(
                MathMLReader.Number(text)
                ?? throw math.PlaceOf(element)
                    .Error($"The {attribute} {Quote(text)} is not a number.", "Write it with a decimal point.")
            );

    private bool Flag(XElement element, string attribute, bool usual = false) =>
        element.Attribute(attribute)?.Value.Trim() switch
        {
            null => usual,
            "true" or "1" => true,
            "false" or "0" => false,
            var other => throw math.PlaceOf(element).Error($"{Quote(attribute)} is {Quote(other)}.", "Write true or false."),
        };
}
