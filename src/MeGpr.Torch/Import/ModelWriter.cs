using System.Text;
using MeGpr.Torch.Language;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Writes an <see cref="OdeSystem"/> in the model language, and remembers where each line came from.</summary>
internal sealed class ModelWriter
{
    private readonly OdeSystem system;
    private readonly Place whole;
    private readonly MathPrinter printer;
    private readonly List<(string Text, Place Place)> lines = [];
    private readonly HashSet<string> used = [];
    private readonly Dictionary<string, string?> texts = [];
    private string? heading;

    /// <param name="system">The model.</param>
    /// <param name="file">Where it is from.</param>
    public ModelWriter(OdeSystem system, string? file)
    {
        (this.system, whole, Names) = (system, new(file), new(system.Quantities));
        printer = new(id =>
        {
            used.Add(id);
            return Names[id];
        });
    }

    public Names Names { get; }

    public string Text => new StringBuilder().AppendJoin('\n', lines.Select(line => line.Text)).Append('\n').ToString();

    /// <summary>Whether a line so far depends on a quantity, directly or through shorthands.</summary>
    public bool Uses(string id)
    {
        PrintDefinitions();
        return used.Contains(id);
    }

    /// <summary>A comment above the lines that follow, if any do.</summary>
    public void Section(string title) => heading = title;

    public void Line(string text, Place? place = null)
    {
        if (heading is not null)
        {
            lines.AddRange(lines.Count == 0 ? [] : [("", whole)]);
            lines.Add(($"# {heading}", whole));
        }

        lines.Add((text, place ?? whole));
        heading = null;
    }

    public string Print(MathNode formula, Place place) => At(place, () => printer.Print(system.Pruned(formula)));

    public string Print(StateChanges changes, Place place) =>
        string.Join(", ", changes.Values.Select(pair => $"{Names[pair.Key]} = {Print(pair.Value, place)}"));

    /// <summary>The equations and initial values.</summary>
    public void Equations(double start)
    {
        Section("Equations");
        foreach (var state in system.States)
        {
            Line($"{Names[state.Id]}' = {Print(OdeSystem.RateOf(state), state.Place)}", state.Place);
        }

        if (!system.States.Any())
        {
            var idle = Names.Fresh("idle");
            Line($"{idle}' = 0; {idle}({MathPrinter.Number(start)}) = 1 # Nothing has a rate, and a model needs one state.");
        }

        Section("Initial values");
        var fired = At(whole, () => StateChanges.AtStart(system));
        foreach (var state in system.States.Where(each => each.Initial is not null))
        {
            var value = At(state.Place, () => system.AtStart(fired.Values.GetValueOrDefault(state.Id) ?? state.Symbol));
            Line($"{Names[state.Id]}({MathPrinter.Number(start)}) = {Print(value, state.Place)}", state.Place);
        }
    }

    public void Events()
    {
        Section("Events");
        foreach (var together in system.Events.GroupBy(each => each.Trigger.Key))
        {
            var (changes, place) = (new StateChanges(system), together.First().Place);
            changes.Fire(together.Select(each => (each, (MathNode)1)));
            if (system.Pruned(together.First().Trigger) is { Value: null } trigger && changes.Values.Count > 0)
            {
                Line($"when {At(place, () => printer.Condition(trigger))}: {Print(changes, place)}", place);
            }
        }
    }

    /// <summary>The shorthands and constants that the lines so far use, and the inputs.</summary>
    public void Definitions()
    {
        PrintDefinitions();
        foreach (var title in new[] { "Reaction rates", "Rules", "Constants" })
        {
            Section(title);
            foreach (
                var each in system.Quantities.Where(each =>
                    texts.GetValueOrDefault(each.Id) is not null && TitleOf(each) == title
                )
            )
            {
                Line($"{Names[each.Id]} = {texts[each.Id]}", each.Place);
            }
        }

        Section("Columns of the table");
        foreach (var input in system.Quantities.Where(each => each.Kind == QuantityKind.Input && Uses(each.Id)))
        {
            Line($"input {Names[input.Id]}", input.Place);
        }

        string TitleOf(Quantity each) =>
            each.Kind == QuantityKind.Reaction ? "Reaction rates"
            : system.Constant(each.Id) is null ? "Rules"
            : "Constants";
    }

    /// <summary>Refuses a quantity that is used and that nothing gives a value.</summary>
    public void RequireValues(string remedy, bool ofStates)
    {
        foreach (
            var each in system.Quantities.Where(each =>
                each is { Kind: not (QuantityKind.Estimated or QuantityKind.Input), Rule: null, Initial: null }
            )
        )
        {
            if (each.IsState ? ofStates : Uses(each.Id))
            {
                throw each.Place.Error($"{Quote(each.Id)} has no value.", remedy);
            }
        }
    }

    /// <summary>A <c>param</c> line, which has the parameter reported by the label if that is an id.</summary>
    public void Declare(Quantity parameter, string clauses, string label) =>
        Line(
            $"param {Names[parameter.Id]} {clauses}".TrimEnd()
                + (Names[parameter.Id] != label && SbmlReader.IsId(label) ? $" as {label}" : ""),
            parameter.Place
        );

    /// <summary>Parses the text as any other, and puts a fault at its place in the user's own file.</summary>
    public Model Compile()
    {
        try
        {
            return ModelCompiler.Compile(Text, file: null);
        }
        catch (InputException fault)
        {
            throw PlaceOf(fault.Line).Error(fault.Cause, fault.Remedy);
        }
    }

    public Place PlaceOf(int? line) => line <= lines.Count ? lines[line.Value - 1].Place : whole;

    private void PrintDefinitions()
    {
        while (texts.Count < used.Count)
        {
            foreach (var each in used.Where(id => !texts.ContainsKey(id)).Select(id => system[id]).ToList())
            {
                texts[each.Id] =
                    each.IsState || At(each.Place, () => system.Definition(each)) is not { } formula
                        ? null
                        : Print(formula, each.Place);
            }
        }
    }

    private static T At<T>(Place place, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (InputException fault) when (fault is { File: null, Line: null })
        {
            throw place.Error(fault.Cause, fault.Remedy);
        }
    }
}
