using System.Text.RegularExpressions;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Checks the rows under a header, and deals their cells out to the columns.</summary>
internal sealed partial class TableBuilder
{
    private readonly TableStart start;
    private readonly char separator;
    private readonly string? file;
    private readonly ColumnBuilder[] columns;
    private readonly bool joinsDateAndClock;
    private readonly List<int> lines = [];
    private readonly List<int> shortLines = [];
    private readonly List<int> skippedLines = [];

    // Rows that are a footer if no data follows them.
    private readonly List<Row> heldBack = [];

    private TableBuilder(TableStart start, char separator, string? file, DataOptions options)
    {
        (this.start, this.separator, this.file) = (start, separator, file);
        if (start.Names.Width > InputLimits.TableColumns)
        {
            throw Error(
                start.Names,
                $"The table has more than {InputLimits.TableColumns} columns, which is the limit.",
                "Give each time a row, not a column."
            );
        }

        joinsDateAndClock = start.HasRowNames && separator == TextRows.Whitespace && start.Body.All(StartsWithDateAndClock);
        var headers = start.Names.Cells.Take(start.Names.Width).Select(Header.Parse);
        columns =
        [
            .. (start.HasRowNames && !joinsDateAndClock && HasRowNames() ? headers.Prepend(new("", "")) : headers).Select(
                header => new ColumnBuilder(header, options)
            ),
        ];
    }

    public static Table Build(IEnumerable<Row> rows, TableStart start, char separator, string? file, DataOptions options)
    {
        var builder = new TableBuilder(start, separator, file, options);
        foreach (
            var row in rows.Where(row => row.Line > start.LastLine && !row.IsBlank && (start.HashStartsData || !row.IsComment))
        )
        {
            builder.Take(WithoutRemark(row));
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

    [GeneratedRegex(
        @"^(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|sd|std|stdev|min|max|count):?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex SummaryLabel();

    /// <summary>A spare cell can also come from a decimal comma, so bare numbers pass as row names only as 1, 2, 3.</summary>
    private bool HasRowNames()
    {
        var body = start.Body.Where(row => row.HasValue).ToList();
        return body.TrueForAll(row => row.StartsQuoted || Cells.Number(row.Cells[0]) is null)
            || (separator != ',' && body.Index().All(entry => Cells.Number(entry.Item.Cells[0])?.Value == entry.Index + 1));
    }

    private void Take(Row row)
    {
        if (
            row.Cells.FirstOrDefault(cell => cell.Contains('\n', StringComparison.Ordinal)) is { } cell
            && cell.Split('\n')
                .Skip(1)
                .Any(line =>
                    line.Split(separator) is var cells && cells.Length >= columns.Length && Array.Exists(cells, Cells.IsValue)
                )
        )
        {
            throw Error(row, "A quote opens here and takes in the rows below.", "Close the quote, or remove it.");
        }

        if (row.Cells.AsSpan().SequenceEqual(start.Names.Cells))
        {
            skippedLines.Add(row.Line);
        }
        else if (!row.HasValue || (row.Cells[0] is [> '9', ..] && SummaryLabel().IsMatch(row.Cells[0]) && !IsLabelled(row)))
        {
            heldBack.Add(row);
        }
        else
        {
            heldBack.ForEach(Add);
            heldBack.Clear();
            Add(row);
        }
    }

    private bool IsLabelled(Row row) => row != start.Body[0] && !Cells.IsValue(start.Body[0].Cells[0]);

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
            columns[i].Add(i < cells.Length ? cells[i] : "");
        }

        lines.Add(row.Line);
    }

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

        if (row.Cells.Length < columns.Length)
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
        var table = new Table(file, start.Names.Line, [.. columns.Select(column => column.Build(marks, separator))], [.. lines]);

        // Joined files repeat the header, which is harmless once the runs are told apart. So is a line of prose.
        var skipped = (table.Find(ColumnRoles.Experiment) is null ? skippedLines : [])
            .Concat(heldBack.Where(row => row.FilledCount > 1).Select(row => row.Line))
            .ToList();
        FitWarning?[] warnings =
        [
            skipped.Count == 0
                ? null
                : new(
                    "skipped-row",
                    $"{Lines(skipped)} not read, being a repeated header or a footer. If the file holds several runs, tell them apart with a column \"experiment\"."
                ),
            shortLines.Count == 0
                ? null
                : new(
                    "short-row",
                    $"{Lines(shortLines)} shorter than the header, and the last columns were taken as missing. Check that no cell was lost before them."
                ),
        ];
        return table with { Warnings = [.. warnings.OfType<FitWarning>()] };

        static string Lines(List<int> lines) =>
            lines.Count == 1
                ? $"Line {lines[0]} of the table was"
                : $"Line {lines[0]} of the table and {lines.Count - 1} more were";
    }

    private InputException Error(Row row, string cause, string remedy) => new(cause, remedy, file, row.Line);
}
