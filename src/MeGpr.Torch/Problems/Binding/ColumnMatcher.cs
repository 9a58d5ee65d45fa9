using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Finds the variable of a table that each of a model's names stands for.</summary>
internal sealed class ColumnMatcher
{
    private readonly DataSet data;
    private readonly DataLayout layout;
    private readonly Dictionary<string, Variable> matches = [];

    /// <param name="data">The table.</param>
    /// <param name="layout">Its variables.</param>
    /// <param name="names">The states, observables and inputs, and the names of their sd columns.</param>
    public ColumnMatcher(DataSet data, DataLayout layout, IReadOnlyList<string> names)
    {
        (this.data, this.layout) = (data, layout);
        foreach (var (name, column) in data.Options.Map.Where(entry => entry.Key != ColumnRoles.Experiment))
        {
            matches[names.Contains(name) ? name : throw UnknownName(name, names)] = Mapped(column);
        }

        // Closer matches go first, so that columns `X` and `x` serve the states `X` and `x`.
        var offers = Unmatched.SelectMany(variable =>
            names.Select(name => (Variable: variable, Name: name, Distance: Distance(variable, name)))
        );
        foreach (
            var level in offers
                .Where(offer => offer.Distance < int.MaxValue)
                .GroupBy(offer => offer.Distance)
                .OrderBy(group => group.Key)
                .ToList()
        )
        {
            Take([
                .. level
                    .Where(offer => !matches.ContainsKey(offer.Name) && !matches.ContainsValue(offer.Variable))
                    .Select(offer => (offer.Variable, offer.Name)),
            ]);
        }
    }

    public IEnumerable<Variable> Unmatched => layout.Variables.Except(matches.Values);

    public Variable? this[string name] => matches.GetValueOrDefault(name);

    /// <summary>With <c>--map I=B</c>, the sds of <c>I</c> may be in <c>B_sd</c> as well as in <c>I_sd</c>.</summary>
    private int Distance(Variable variable, string name) =>
        name.EndsWith(ColumnRoles.SdSuffix, StringComparison.Ordinal)
        && data.Options.Map.TryGetValue(name[..^ColumnRoles.SdSuffix.Length], out var column)
        && variable.Header.AnswersTo(Header.Parse(column).Name + ColumnRoles.SdSuffix)
            ? -1
            : variable.Header.Distance(name);

    private void Take(List<(Variable Variable, string Name)> offers)
    {
        foreach (var (variable, name) in offers)
        {
            if (offers.FindAll(other => other.Name == name) is { Count: > 1 } columns)
            {
                throw data.Table.Error(
                    $"More than one column could be {Quote(name)}: {List(columns.Select(other => other.Variable.Header.Text))}.",
                    "Choose one with --map or rename the others. Put replicates in rows of their own."
                );
            }

            if (offers.FindAll(other => other.Variable == variable) is { Count: > 1 } rivals)
            {
                throw data.Table.Error(
                    $"Column {Quote(variable.Header.Text)} could be any of {List(rivals.Select(other => other.Name))}.",
                    "Spell it as the model does, or say which with --map NAME=COLUMN."
                );
            }

            matches[name] = variable;
        }
    }

    private Variable Mapped(string column) =>
        Header.Matching(column, layout.Variables, variable => variable.Header) switch
        {
            [var only] => only,
            [] when layout.Time.Sources.Any(source => source.Header.AnswersTo(column)) => throw data.Table.Error(
                $"Column {Quote(column)} is being read as the time.",
                "Name the time column with --time."
            ),
            [] => throw data.Table.Error(
                $"There is no column {Quote(column)} for --map.",
                $"The table has {List(layout.Variables.Select(variable => variable.Header.Name))}."
            ),
            _ => throw data.Table.Error($"More than one column is called {Quote(column)}.", "Give them different names."),
        };

    private static InputException UnknownName(string name, IReadOnlyList<string> names) =>
        new(
            $"--map names {Quote(name)}, which is not a state, observable or input of the model.",
            name == "t"
                ? "Name the time column with --time."
                : $"{Suggest(name, names)}Write --map NAME=COLUMN, with the model's name first: {List(names.Where(known => !known.EndsWith(ColumnRoles.SdSuffix, StringComparison.Ordinal)))}."
        );
}
