using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Checks the rows under a header, and deals their cells out to the columns.</summary>
internal sealed class TableBuilder
{
    private readonly TableStart start;
    private readonly char separator;
    private readonly TableSource source;
    private readonly RowSorter sorter;
    private readonly ColumnBuilder[] columns;
    private readonly bool joinsDateAndClock;
    private readonly List<int> lines = [];
    private readonly List<int> shortLines = [];

    private TableBuilder(TableStart start, char separator, TableSource source, DataOptions options)
    {
        (this.start, this.separator, this.source) = (start, separator, source);
        if (start.Names.Width > InputLimits.TableColumns)
        {
            throw Error(
                start.Names,
                $"The table has more than {InputLimits.TableColumns} columns, which is the limit.",
                "Give each time a row, not a column, or add --transpose."
            );
        }

        joinsDateAndClock = start.HasRowNames && separator == TextRows.Whitespace && start.Body.All(StartsWithDateAndClock);
        List<Header> headers = [.. start.Headers];
        if (start.HasRowNames && !joinsDateAndClock && HasRowNames())
        {
            headers = [new("", ""), .. headers.Take(start.Names.Width)];
        }

        columns = [.. headers.Select(header => new ColumnBuilder(header, options))];
        sorter = new(start, headers, options);
    }

    public static Table Build(IEnumerable<Row> rows, TableStart start, char separator, TableSource source, DataOptions options)
    {
        var builder = new TableBuilder(start, separator, source, options);
        foreach (var row in builder.sorter.Data(rows.Select(WithoutRemark).Select(builder.RequireClosedQuotes)))
        {
            builder.Add(row);
        }

        return builder.Finish();
    }

    private static bool StartsWithDateAndClock(Row row) =>
        row.Cells is [var date, var clock, ..]
        && Moment.Parse(date) is { HasDate: true }
        && Moment.Parse(clock) is { HasDate: false };

    /// <summary>Cuts off a <c># remark</c> after the last number.</summary>
    private static Row WithoutRemark(Row row)
    {
        for (var i = 1; i < row.Cells.Length; i++)
        {
            if (
                row.Cells[i].IndexOf(" #", StringComparison.Ordinal) is > 0 and var at
                && Cells.Number(row.Cells[i][..at]) is not null
            )
            {
                return row with { Cells = [.. row.Cells[..i], row.Cells[i][..at].TrimEnd()] };
            }
        }

        return row;
    }

    /// <summary>A spare cell can also come from a decimal comma, so bare numbers pass as row names only as 1, 2, 3.</summary>
    private bool HasRowNames()
    {
        var body = start.Body.Where(row => row.HasValue).ToList();
        return body.TrueForAll(row => row.StartsQuoted || Cells.Number(row.Cells[0]) is null)
            || (separator != ',' && body.Index().All(entry => Cells.Number(entry.Item.Cells[0])?.Value == entry.Index + 1));
    }

    private Row RequireClosedQuotes(Row row)
    {
        if (
            row.Line > start.LastLine
            && row.Cells.FirstOrDefault(cell => cell.Contains('\n', StringComparison.Ordinal)) is { } cell
            && cell.Split('\n')
                .Skip(1)
                .Any(line =>
                    line.Split(separator) is var cells && cells.Length >= columns.Length && Array.Exists(cells, Cells.IsValue)
                )
        )
        {
            throw Error(row, "A quote opens here and takes in the rows below.", "Close the quote, or remove it.");
        }

        return row;
    }

    private void Add(Row row)
    {
        var cells =
            joinsDateAndClock && StartsWithDateAndClock(row) ? [$"{row.Cells[0]} {row.Cells[1]}", .. row.Cells[2..]] : row.Cells;
        if (cells.Length != columns.Length)
        {
            CheckWidth(row with { Cells = cells });
        }

        if ((long)(lines.Count + 1) * columns.Length > InputLimits.TableCells)
        {
            throw Error(
                row,
                $"The table has more than {InputLimits.TableCells / 1_000_000} million cells, which is the limit.",
                "Remove the columns that the model does not use, or thin the rows."
            );
        }

        for (var i = 0; i < columns.Length; i++)
        {
            columns[i].Add(i < cells.Length ? cells[i] : "", row.Merged.Count > 0 && row.Merged.Contains(i));
        }

        lines.Add(row.Line);
    }

    private int UnnamedAtEnd => start.HasRowNames ? 0 : columns.Length - start.Names.Width;

    private void CheckWidth(Row row)
    {
        var counts =
            $"The row has {row.Width} cell{(row.Width == 1 ? "" : "s")}, but line {start.Names.Line} names {start.Names.Width} columns.";
        var spare = row.Cells.Skip(columns.Length).FirstOrDefault(cell => cell.Length > 0);
        if (spare is not (null or ['#', ..]))
        {
            throw Error(
                row,
                counts,
                separator == ','
                    ? "Name every column. If numbers have decimal commas, separate the cells with semicolons."
                    : "Name every column, or remove the spare cells."
            );
        }

        if (row.Cells.Length < columns.Length - UnnamedAtEnd)
        {
            shortLines.Add(
                separator == TextRows.Whitespace
                    ? throw Error(row, counts, "Spaces do not show which value is missing: write NA in its place.")
                    : row.Line
            );
        }
    }

    private Table Finish()
    {
        var marks = columns.SelectMany(column => column.Marks).ToHashSet();
        var labels = Array.FindAll(columns, column => column.SeparatesSeries);
        var table = new Table(
            source,
            start.Names.Line,
            [.. columns.Select(column => column.Build(marks, separator, labels))],
            [.. lines]
        );
        FitWarning[] shortRows =
            shortLines.Count == 0
                ? []
                :
                [
                    new(
                        "short-row",
                        $"{source.Were(shortLines)} shorter than the header, and the last columns were taken as missing. Check that no cell was lost before them."
                    ),
                ];
        return table with
        {
            Warnings = [.. sorter.Warnings(table), .. shortRows],
            Caveat = Transposition.Hint([start.Names], source),
            HasCommaSeparator = separator == ',',
        };
    }

    private InputException Error(Row row, string cause, string remedy) => source.Error(row.Line, cause, remedy);
}
