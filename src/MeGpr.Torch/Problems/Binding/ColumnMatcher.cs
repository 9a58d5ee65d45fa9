using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Finds the variable of a table that each of a model's names stands for.</summary>
internal sealed class ColumnMatcher
{
    private readonly DataPart data;
    private readonly DataLayout layout;
    private readonly ICollection<string> measurable;
    private readonly Dictionary<string, Variable> matches = [];
    private readonly HashSet<Variable> taken = [];

    /// <param name="data">The table.</param>
    /// <param name="layout">Its variables.</param>
    /// <param name="measurable">The states and observables, which may have replicates, sds and counts.</param>
    /// <param name="model">For its inputs and other names.</param>
    public ColumnMatcher(DataPart data, DataLayout layout, ICollection<string> measurable, Model model)
    {
        (this.data, this.layout, this.measurable) = (data, layout, measurable);
        List<string> own = [.. measurable, .. model.Inputs];
        List<string> names = [.. own.Union(measurable.Select(name => name + ColumnRoles.SdSuffix))];
        var counts = measurable.Select(name => name + ColumnRoles.CountSuffix).Except(own).ToList();
        foreach (var (name, column) in data.Options.Map.Where(entry => entry.Key != ColumnRoles.Experiment))
        {
            Match(names.Contains(name) || counts.Contains(name) ? name : throw UnknownName(name, names), Mapped(name, column));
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
                    .Where(offer => !matches.ContainsKey(offer.Name) && !taken.Contains(offer.Variable))
                    .Select(offer => (offer.Variable, offer.Name)),
            ]);
        }

        // x1 and x2 are no replicates of x in a model that has an x3.
        Header[] known =
        [
            .. own.Concat(model.ParameterNames)
                .Concat(model.Shorthands.Select(shorthand => shorthand.Name))
                .Select(name => new Header(name, name)),
        ];
        foreach (var name in measurable)
        {
            TakeReplicates(name, known);
            if (counts.Contains(name + ColumnRoles.CountSuffix))
            {
                TakeCounts(name);
            }
        }
    }

    public IEnumerable<Variable> Unmatched => layout.Variables.Where(variable => !taken.Contains(variable));

    public Variable? this[string name] => matches.GetValueOrDefault(name);

    /// <summary>With <c>--map I=B</c>, the sds of <c>I</c> may be in <c>B_sd</c> as well as in <c>I_sd</c>.</summary>
    private int Distance(Variable variable, string name) =>
        name.EndsWith(ColumnRoles.SdSuffix, StringComparison.Ordinal)
        && data.Options.Map.TryGetValue(name[..^ColumnRoles.SdSuffix.Length], out var column)
        && variable.Header.AnswersTo(Header.Parse(column).Name + ColumnRoles.SdSuffix)
            ? -1
            : variable.Header.Distance(name);

    private static Variable? Together(List<Variable> replicates) =>
        replicates.Count > 0 && Replicates.ShareUnit(replicates.Select(variable => variable.Header))
            ? replicates[0] with
            {
                Replicates = replicates[1..],
            }
            : null;

    private void Match(string name, Variable variable)
    {
        matches[name] = variable;
        taken.UnionWith([
            layout.Variables.First(first => first.Header == variable.Header && first.Values == variable.Values),
            .. variable.Replicates,
        ]);
    }

    /// <summary>Columns that all answer to a name are its replicates, unless their units differ.</summary>
    private Variable? OneOrReplicates(string name, List<Variable> columns) =>
        columns is [var only] ? only
        : measurable.Contains(name) && !layout.IsLong && columns.DistinctBy(column => column.Header.Name).Count() == 1
            ? Together(columns)
        : null;

    private void TakeReplicates(string name, Header[] known)
    {
        if (this[name] is not { } first)
        {
            var numbered = Replicates.Numbered(name, Unmatched, variable => variable.Header);
            var isFamily =
                numbered.Count > 0
                && Replicates.Numbered(name, known.Concat(numbered.Select(variable => variable.Header)), header => header).Count
                    > numbered.Count;
            if (!isFamily && Together(numbered) is { } all)
            {
                Match(name, all);
            }

            return;
        }

        var order = data.Table.Columns.Select(column => column.AsNumbers).ToList();
        var unnamed = order
            .Skip(first.Rows is null ? order.IndexOf(first.Values) + 1 : order.Count)
            .TakeWhile(column => column.Header.Text.Length == 0 && Replicates.AreAlike(first.Values, column))
            .ToList();
        Match(
            name,
            first with
            {
                Replicates =
                [
                    .. first.Replicates,
                    .. Unmatched.Where(other =>
                        unnamed.Contains(other.Values) || Replicates.IsRenamedRepeat(first.Header, other.Header)
                    ),
                ],
            }
        );
    }

    /// <summary>A count says what an sd is the sd of, and has no use without one.</summary>
    private void TakeCounts(string name)
    {
        var key = name + ColumnRoles.CountSuffix;
        var hasSds = this[name]?.Sds is not null || this[name + ColumnRoles.SdSuffix] is not null;
        if (this[key] is { } mapped && !hasSds)
        {
            throw data.Table.Error(
                $"Column {Quote(mapped.Header.Name)} counts the replicates of {Quote(name)}, which has no column of sds.",
                $"Name that too, with --map {name}{ColumnRoles.SdSuffix}=COLUMN."
            );
        }

        var stems = new[] { name, this[name]?.Header.Name, this[name]?.Values.Header.Name }.OfType<string>();
        if (
            hasSds
            && this[key] is null
            && layout.Variables.FirstOrDefault(variable =>
                (layout.IsLong || !taken.Contains(variable))
                && variable.Rows is null
                && stems.Any(stem => variable.Header.AnswersTo(stem + ColumnRoles.CountSuffix))
                && (
                    variable.Header.Name[^1] == 'n'
                    || variable.Values.Numbers.All(count => double.IsNaN(count) || double.IsInteger(count))
                )
            )
                is { } counts
        )
        {
            Match(key, counts);
        }
    }

    private void Take(List<(Variable Variable, string Name)> offers)
    {
        foreach (var (variable, name) in offers)
        {
            var columns = offers.FindAll(other => other.Name == name);
            if (OneOrReplicates(name, columns.ConvertAll(other => other.Variable)) is not { } match)
            {
                throw data.Table.Error(
                    $"More than one column could be {Quote(name)}: {List(columns.Select(other => other.Variable.Header.Text))}.",
                    "Choose one with --map or rename the others. Replicates have the same heading, or are numbered."
                );
            }

            if (offers.FindAll(other => other.Variable == variable) is { Count: > 1 } rivals)
            {
                throw data.Table.Error(
                    $"Column {Quote(variable.Header.Text)} could be any of {List(rivals.Select(other => other.Name))}.",
                    "Spell it as the model does, or say which with --map NAME=COLUMN."
                );
            }

            Match(name, match);
        }
    }

    private Variable Mapped(string name, string column) =>
        Header.Matching(column, layout.Variables, variable => variable.Header) switch
        {
            [_, ..] and var found when OneOrReplicates(name, found) is { } match => match,
            []
                when measurable.Contains(name)
                    && Together(Replicates.Numbered(column, layout.Variables, variable => variable.Header)) is { } numbered =>
                numbered,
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
