using MeGpr.Torch.Common;
using MeGpr.Torch.Data;

namespace MeGpr.Torch;

/// <summary>A table of measurements. Its columns get their meanings, and are checked, when a model is fitted to it. Immutable.</summary>
public sealed class DataSet
{
    private DataSet(Table table, DataOptions options)
    {
        Table = table.RowCount > 0 ? table : throw table.Error("The table has no rows.", "Add a row for each time.");
        Options = options with { Map = new Dictionary<string, string>(options.Map), Missing = [.. options.Missing] };
    }

    /// <summary>The number of rows.</summary>
    public int RowCount => Table.RowCount;

    /// <summary>The headings of the columns, the time column's too.</summary>
    public IReadOnlyList<string> ColumnNames => [.. Table.Columns.Select(column => column.Header.Text)];

    internal Table Table { get; }

    internal DataOptions Options { get; }

    /// <summary>Reads a text table or an Excel workbook.</summary>
    /// <exception cref="InputException">The file cannot be read, or could be read in more than one way.</exception>
    public static DataSet Load(string path, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new();
        return new(TableReader.Load(path, options), options);
    }

    /// <summary>Reads a table from text, such as the contents of a CSV file.</summary>
    /// <exception cref="InputException">The text is not a table, or could be read in more than one way.</exception>
    public static DataSet Parse(string text, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(text);
        options ??= new();
        return new(TableReader.Parse(text, file: null, options), options);
    }

    /// <summary>Makes a table from arrays, which are copied.</summary>
    /// <param name="times">The time of each row, in any order.</param>
    /// <param name="columns">Values by name, as long as <paramref name="times"/>. NaN is a missing value.</param>
    /// <param name="experiments">The experiment of each row, if there are several.</param>
    /// <exception cref="InputException">The lengths differ, or there are no rows.</exception>
    public static DataSet FromColumns(
        double[] times,
        IReadOnlyDictionary<string, double[]> columns,
        IReadOnlyList<string>? experiments = null
    )
    {
        ArgumentNullException.ThrowIfNull(times);
        ArgumentNullException.ThrowIfNull(columns);
        List<TableColumn> all =
        [
            new(new("t", "t"), [.. times]),
            .. columns.Select(column => new TableColumn(new(column.Key, column.Key), [.. column.Value])),
        ];
        if (experiments is not null)
        {
            all.Add(
                new(
                    new(ColumnRoles.Experiment, ColumnRoles.Experiment),
                    [.. experiments.Select(_ => double.NaN)],
                    [.. experiments]
                )
            );
        }

        return all.Find(column => column.Numbers.Length != times.Length) is { } odd
            ? throw new InputException(
                $"There are {times.Length} times but {odd.Numbers.Length} values of {Spelling.Quote(odd.Header.Name)}.",
                "Give one value for each time, with NaN where it is missing."
            )
            : new(new(null, null, all, null), new() { TimeColumn = "t" });
    }
}
