using MeGpr.Torch.Common;
using MeGpr.Torch.Data;

namespace MeGpr.Torch;

/// <summary>
/// A table of measurements, or one for each experiment. Its columns get their meanings, and are checked, when a model is
/// fitted to it. Immutable.
/// </summary>
public sealed class DataSet
{
    private DataSet(IReadOnlyList<DataPart> parts) => Parts = parts;

    /// <summary>The number of rows.</summary>
    public int RowCount => Parts.Sum(part => part.Table.RowCount);

    /// <summary>The headings of the columns, the time column's too. One that several tables share is listed once.</summary>
    public IReadOnlyList<string> ColumnNames =>
        [
            .. Parts
                .Select(part => part.Table.Columns.Select(column => column.Header.Text))
                .Aggregate((known, more) => known.Union(more)),
        ];

    /// <summary>At least one.</summary>
    internal IReadOnlyList<DataPart> Parts { get; }

    /// <summary>Reads a text table or an Excel workbook.</summary>
    /// <exception cref="InputException">The file cannot be read, or could be read in more than one way.</exception>
    public static DataSet Load(string path, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(path);
        options ??= new();
        return new([.. TableReader.Load(path, options).Select(table => Part(table, options))]);
    }

    /// <summary>Reads each file as an experiment that is named after it. See <see cref="Combine"/>.</summary>
    /// <exception cref="InputException">A file cannot be read, could be read in more than one way, or is given twice.</exception>
    public static DataSet LoadExperiments(IEnumerable<string> paths, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(paths);
        return LoadEach([.. paths], path => Load(path, options));
    }

    /// <summary>
    /// Makes each table an experiment of the given name. The tables may differ in their columns and layout. The experiments
    /// of one that has several are named like <c>name/label</c>.
    /// </summary>
    /// <exception cref="InputException">There is no table, or a name is empty or given twice.</exception>
    public static DataSet Combine(IEnumerable<KeyValuePair<string, DataSet>> experiments)
    {
        ArgumentNullException.ThrowIfNull(experiments);
        var all = experiments.ToList();
        if (all.Count == 0)
        {
            throw new InputException("There is no table.", "Give one for each experiment.");
        }

        return
            all.GroupBy(entry => entry.Key).FirstOrDefault(same => string.IsNullOrEmpty(same.Key) || same.Count() > 1) is { } odd
            ? throw new InputException(
                $"The experiment name {Spelling.Quote(odd.Key ?? "")} is empty or given twice.",
                "Give each table a name of its own."
            )
            : new([
                .. all.SelectMany(entry =>
                    entry.Value.Parts.Select(part => part with { Name = DataPart.Join(entry.Key, part.Name) })
                ),
            ]);
    }

    /// <summary>Reads a table from text, such as the contents of a CSV file.</summary>
    /// <exception cref="InputException">The text is not a table, or could be read in more than one way.</exception>
    public static DataSet Parse(string text, DataOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(text);
        options ??= new();
        return new([Part(TableReader.Parse(text, file: null, options), options)]);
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
    ) => FromCensoredColumns(times, columns, new Dictionary<string, Censoring[]>(), experiments);

    /// <summary>The same with censored values: for some columns, what each number says of its measurement.</summary>
    /// <exception cref="InputException">The arrays differ in length, or have no rows.</exception>
    public static DataSet FromCensoredColumns(
        double[] times,
        IReadOnlyDictionary<string, double[]> columns,
        IReadOnlyDictionary<string, Censoring[]> censoring,
        IReadOnlyList<string>? experiments = null
    )
    {
        ArgumentNullException.ThrowIfNull(censoring);
        ArgumentNullException.ThrowIfNull(times);
        ArgumentNullException.ThrowIfNull(columns);
        List<TableColumn> all =
        [
            new(new("t", "t"), [.. times]),
            .. columns.Select(column => new TableColumn(new(column.Key, column.Key), [.. column.Value])
            {
                Censored = censoring
                    .GetValueOrDefault(column.Key)
                    ?.Index()
                    .Where(row => row.Item != Censoring.None)
                    .ToDictionary(),
            }),
        ];
        if (
            censoring.FirstOrDefault(each => !columns.ContainsKey(each.Key) || each.Value.Length != times.Length).Key is { } unfit
        )
        {
            throw new InputException(
                $"The censoring of {Spelling.Quote(unfit)} does not match a column.",
                "Give one entry for each time of a column that is there."
            );
        }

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
            : new([Part(new(new(null), null, all, null), new() { TimeColumn = "t" })]);
    }

    /// <summary>One file alone keeps its experiments as they are.</summary>
    internal static DataSet LoadEach(IReadOnlyList<string> paths, Func<string, DataSet> load)
    {
        List<DataSet> tables = [.. paths.Select(load)];
        return tables is [var only]
            ? only
            : Combine((paths.Count == 0 ? [] : DataPart.NamesOf(paths)).Zip(tables, KeyValuePair.Create));
    }

    private static DataPart Part(Table table, DataOptions options) =>
        new(
            options.AllSheets ? table.Source.Sheet ?? "" : "",
            table.RowCount > 0 ? table : throw table.Error("The table has no rows.", "Add a row for each time."),
            options with
            {
                Map = new Dictionary<string, string>(options.Map),
                Missing = [.. options.Missing],
            }
        );
}
