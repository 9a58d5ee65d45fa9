using MeGpr.Torch.Common;
using MeGpr.Torch.Import;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch;

/// <summary>A model in SBML level 2 or 3 core, to translate or to simulate. Immutable.</summary>
public sealed class SbmlModel
{
    private readonly SbmlContent content;

    private SbmlModel(SbmlContent content) => this.content = content;

    /// <summary>What the file says that plays no part in a result.</summary>
    public IReadOnlyList<FitWarning> Warnings => content.Warnings;

    /// <summary>Reads an SBML file. No entity or URL in it is resolved.</summary>
    /// <exception cref="InputException">The file is missing or faulty, or uses what is not supported.</exception>
    public static SbmlModel Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return new(Within(path, () => SbmlReader.Read(TextFile.ReadBytes(path, ImportLimits.SbmlBytes), path)));
    }

    /// <summary>Translates it. Every species can be measured, and so can whatever a rule changes.</summary>
    /// <param name="estimate">
    /// The ids to estimate, a local parameter as <c>reaction.k</c>. The file's value is a start, and one above zero stays
    /// so. For a species <c>S</c> that is its initial value, <c>S_0</c>. Whatever has no value is estimated too.
    /// </param>
    /// <exception cref="InputException">An id is unknown, or the rules form a cycle.</exception>
    public Model ToModel(params IEnumerable<string> estimate)
    {
        ArgumentNullException.ThrowIfNull(estimate);
        var (quantities, starts) = (content.ById(), new OrderedDictionary<string, double?>());
        var given = new OdeSystem(content.ById(), content.Events, 0);
        foreach (var id in estimate.Distinct())
        {
            var own = Settable(quantities, id);
            var parameter = new Quantity(
                own.IsState || own.Kind == QuantityKind.Species ? $"{id}.0" : id,
                QuantityKind.Estimated,
                own.Place
            );
            starts[parameter.Id] = own.Initial is null
                ? null
                : Within(content.File, () => given.Constant(given.AtStart(own.Initial)));
            (quantities[id], quantities[parameter.Id]) = (own with { Initial = parameter.Symbol }, parameter);
        }

        var (system, writer) = Dynamics(quantities);
        writer.Section("What else can be measured");
        foreach (
            var each in system.Quantities.Where(each =>
                !each.IsState && each.Kind != QuantityKind.Reaction && system.Varies(each.Id)
            )
        )
        {
            writer.Line($"observe {writer.Print(each.Symbol, each.Place)}", each.Place);
        }

        writer.Definitions();
        writer.Section("Parameters");
        foreach (var (id, start) in starts)
        {
            writer.Declare(
                system[id],
                start is { } value && double.IsFinite(value)
                    ? $"{(value > 0 ? "> 0 " : "")}start {MathPrinter.Number(value)}"
                    : "",
                id
            );
        }

        return writer.Compile();
    }

    /// <summary>
    /// Simulates it. The options use the file's ids, and replace its values. A species is an amount if it has only substance
    /// units, else a concentration. Compartments, parameters and reactions can be observed too.
    /// </summary>
    /// <exception cref="InputException">An id is unknown, a value is missing, or the equations have no finite solution.</exception>
    public SimulatedData Simulate(SimulationOptions options, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        var quantities = content.ById();
        foreach (var (id, value) in options.Parameters.Concat(options.Initial))
        {
            quantities[id] = Settable(quantities, id) with { Initial = value };
        }

        List<string> wanted =
        [
            .. options.Observe.Count > 0
                ? options.Observe.Distinct()
                : quantities.Values.Where(each => each.IsState || each.Kind == QuantityKind.Species).Select(each => each.Id),
        ];
        ScenarioValues.Check(
            wanted.ToDictionary(id => id, _ => 0.0),
            [.. quantities.Keys],
            "species, compartment, parameter or reaction"
        );
        ScenarioValues.Check(options.NoiseByColumn, wanted, "reported column");
        var (system, writer) = Dynamics(quantities);

        // The language has no infinite or undefined constant, so those are filled in afterwards.
        var names = wanted
            .Where(id => double.IsFinite(system.Constant(id) ?? 0))
            .ToDictionary(id => id, id => writer.Names.Fresh($"{id}.value"));
        foreach (var (id, name) in names)
        {
            writer.Line($"observe {name} = {writer.Print(system[id].Symbol, system[id].Place)}", system[id].Place);
        }

        writer.Definitions();
        writer.RequireValues("Give it one in the file, or with --set.", ofStates: true);
        var (model, nothing) = (writer.Compile(), new Dictionary<string, double>());
        var renamed = options with
        {
            Parameters = nothing,
            Initial = nothing,
            Observe = [.. names.Values],
            NoiseByColumn = options
                .NoiseByColumn.Where(pair => names.ContainsKey(pair.Key))
                .ToDictionary(pair => names[pair.Key], pair => pair.Value),
        };
        var table = Within(content.File, () => Simulator.Simulate(model, renamed, cancellationToken));
        double[] Column(string id) =>
            names.TryGetValue(id, out var name) ? table.Columns[name] : [.. table.Times.Select(_ => system.Constant(id)!.Value)];
        return new(
            [.. table.Times],
            new(wanted.Select(id => KeyValuePair.Create(id, Column(id)))),
            wanted
                .Where(id => table.Censoring.ContainsKey(names.GetValueOrDefault(id, "")))
                .ToDictionary(id => id, id => table.Censoring[names[id]])
        );
    }

    private static T Within<T>(string? file, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (InputException fault) when (fault.File is null)
        {
            throw new Place(file).Error(fault.Cause, fault.Remedy);
        }
    }

    private static Quantity Settable(OrderedDictionary<string, Quantity> quantities, string id)
    {
        ScenarioValues.Check(
            new Dictionary<string, double> { [id] = 0 },
            [.. quantities.Keys],
            "species, compartment or parameter"
        );
        return quantities[id] is { Rule: null } own
            ? own
            : throw quantities[id].Place.Error($"A rule decides {Spelling.Quote(id)}.", "Name what the rule depends on instead.");
    }

    private (OdeSystem System, ModelWriter Writer) Dynamics(OrderedDictionary<string, Quantity> quantities) =>
        Within(content.File, () =>
        {
            var system = new OdeSystem(quantities, content.Events, 0);
            var writer = new ModelWriter(system, content.File);
            writer.Equations(0);
            writer.Events();
            return (system, writer);
        });
}
