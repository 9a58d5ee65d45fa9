using MeGpr.Torch.Common;
using MeGpr.Torch.Data;

namespace MeGpr.Torch.Problems;

/// <summary>A quantity in a table: a whole column or, in the long layout, the rows that bear its name.</summary>
internal sealed record Variable(Header Header, TableColumn Values, List<int>? Rows = null, TableColumn? Sds = null)
{
    /// <summary>Further measurements of the same, in columns beside it.</summary>
    public IReadOnlyList<Variable> Replicates { get; init; } = [];

    public IEnumerable<int> AllRows => Rows ?? Enumerable.Range(0, Values.Numbers.Length);
}

/// <summary>What a table offers to a model, whether it has a column for each quantity or a row for each value.</summary>
internal sealed record DataLayout(TimeColumn Time, IReadOnlyList<Variable> Variables, TableColumn? Experiment)
{
    /// <summary>Whether a row holds one value, with its name.</summary>
    public bool IsLong => Variables is [{ Rows: not null }, ..];

    /// <param name="data">The table.</param>
    /// <param name="wanted">The names that the model could use.</param>
    public static DataLayout Of(DataPart data, IReadOnlyList<string> wanted)
    {
        var (table, map) = (data.Table, data.Options.Map);
        bool IsWanted(Header header) => wanted.Any(name => header.AnswersTo(map.GetValueOrDefault(name, name)));
        var time = TimeColumn.Read(table, data.Options, IsWanted);
        var experiment =
            map.TryGetValue(ColumnRoles.Experiment, out var mapped) ? ColumnRoles.Named(table, mapped, "--map")
            : table.Find(ColumnRoles.Experiment) is null ? null
            : ColumnRoles.Named(table, ColumnRoles.Experiment, "the experiments");
        var rest = table with { Columns = [.. table.Columns.Except(time.Sources).Where(column => column != experiment)] };
        if (FindLongColumns(rest, IsWanted) is not var (names, values))
        {
            return new(time, [.. rest.Columns.Select(Whole)], experiment);
        }

        experiment ??= rest.Find(ColumnRoles.LongExperiment);
        var sds = rest.Find([.. ColumnRoles.LongSd, values.Header.Name + ColumnRoles.SdSuffix]);
        var others = rest.Columns.Where(column => column != names && column != values && column != sds && column != experiment);
        return new(time, [.. Split(table, names, values.AsNumbers, sds?.AsNumbers), .. others.Select(Whole)], experiment);
    }

    private static Variable Whole(TableColumn column) => new(column.Header, column.AsNumbers);

    private static (TableColumn Names, TableColumn Values)? FindLongColumns(Table table, Func<Header, bool> isWanted)
    {
        var names = table.Find(ColumnRoles.LongName) is { Texts: not null } headed ? headed : null;
        var values = table.Find(ColumnRoles.LongValue);
        bool NamesWanted(TableColumn column) =>
            column.Texts is { } texts
            && texts.OfType<string>().Distinct().Take(InputLimits.TableColumns).Select(Header.Parse).Any(isWanted);
        if (names is not null && values is not null && (!isWanted(values.Header) || NamesWanted(names)))
        {
            return (names, values);
        }

        // Under other headings, the layout shows in a column whose cells are the model's names.
        if (
            table.Columns.Any(column => isWanted(column.Header))
            && !(names is not null && table.Columns.Count == 2 && NamesWanted(names))
        )
        {
            return null;
        }

        names = table.Columns.FirstOrDefault(NamesWanted);
        var numeric = table.Columns.Where(column => column.HasNumbers && column != table.Find(ColumnRoles.LongSd)).ToList();
        numeric =
            numeric.Count > 0 ? numeric : [.. table.Columns.Where(column => column.WithoutUnit is not null && column != names)];
        values ??= numeric.Count == 1 ? numeric[0] : null;
        return names is null ? null
            : values is not null ? (names, values)
            : throw table.Error(
                $"Column {Spelling.Quote(names.Header.Name)} names what each row measures, but it is not clear which column holds the values.",
                "Call that column \"value\"."
            );
    }

    private static IEnumerable<Variable> Split(Table table, TableColumn names, TableColumn values, TableColumn? sds)
    {
        var rowsByName = new OrderedDictionary<string, List<int>>();
        for (var row = 0; row < table.RowCount; row++)
        {
            if (names.Label(row) is { } name)
            {
                (rowsByName.TryGetValue(name, out var rows) ? rows : rowsByName[name] = []).Add(row);
            }
            else if (values.Label(row) is not null)
            {
                throw table.ErrorAt(
                    row,
                    $"The row has a value but nothing in column {Spelling.Quote(names.Header.Name)}.",
                    "Name what it measures, or remove the row."
                );
            }
        }

        return rowsByName.Select(entry => new Variable(
            Header.Parse(entry.Key),
            values,
            entry.Value,
            sds is not null && entry.Value.Exists(row => sds.Label(row) is not null) ? sds : null
        ));
    }
}
