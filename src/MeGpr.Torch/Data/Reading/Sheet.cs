using System.Globalization;
using System.Text.RegularExpressions;
using ExcelDataReader;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Data;

/// <summary>The cells of one sheet, as the text that a user would have typed for them.</summary>
internal sealed partial class Sheet
{
    private const int CellsNamed = 3;

    // Day 0 of a workbook: where a time of day or a duration falls when it is read as a date.
    private static readonly DateTime Epoch1900 = new(1899, 12, 31);
    private static readonly DateTime Epoch1904 = new(1904, 1, 1);

    private readonly int[] columns;
    private readonly CellRange[] merges;
    private readonly List<CellAddress> errors = [];
    private readonly SheetOutline? outline;

    /// <param name="reader">At the start of the sheet.</param>
    /// <param name="outline">Null for the binary formats.</param>
    public Sheet(IExcelDataReader reader, SheetOutline? outline)
    {
        (this.outline, merges) = (outline, reader.MergeCells ?? []);
        columns = [.. (outline?.Columns ?? Enumerable.Range(0, reader.FieldCount)).Where(column => column < reader.FieldCount)];
        var uncomputed = (outline?.Uncomputed ?? []).ToHashSet();
        for (var line = 1; columns.Length > 0 && line <= (outline?.LastLine ?? int.MaxValue) && reader.Read(); line++)
        {
            var cells = new string[columns.Length];
            for (var i = 0; i < cells.Length; i++)
            {
                cells[i] = uncomputed.Contains(new(line, columns[i])) ? "" : Text(reader, columns[i]);
                if (reader.GetCellError(columns[i]) is not null)
                {
                    errors.Add(new(line, columns[i]));
                }
            }

            if (Array.Exists(cells, cell => cell.Length > 0))
            {
                Rows.Add(new(cells, line));
            }
        }
    }

    /// <summary>Those that hold anything. A merged range has its value in its first cell alone.</summary>
    public List<Row> Rows { get; } = [];

    /// <summary>
    /// Fills merged ranges in the direction of time, after the headings. Across that direction, a merged heading is one
    /// followed by empty ones, which <see cref="Replicates"/> reads.
    /// </summary>
    public List<Row> WithMergesFilled(int lastHeading, bool across)
    {
        var rows = new List<Row>(Rows);
        var lines = Rows.ConvertAll(row => row.Line);
        foreach (var merge in merges)
        {
            var (top, left) = (lines.BinarySearch(merge.FromRow + 1), Array.BinarySearch(columns, merge.FromColumn));
            if (top < 0 || left < 0 || (across ? left : merge.FromRow) < lastHeading)
            {
                continue;
            }

            var (row, column) = across ? (top, left + 1) : (top + 1, left);
            while (
                row < rows.Count && lines[row] <= merge.ToRow + 1 && column < columns.Length && columns[column] <= merge.ToColumn
            )
            {
                string[] cells = [.. rows[row].Cells];
                cells[column] = Rows[top].Cells[left];
                rows[row] = rows[row] with { Cells = cells, Merged = [.. rows[row].Merged, column] };
                (row, column) = across ? (row, column + 1) : (row + 1, column);
            }
        }

        return rows;
    }

    public List<FitWarning> Warnings(int fromLine)
    {
        (string Code, IEnumerable<CellAddress> Cells, string Fate)[] kinds =
        [
            (
                "no-value",
                outline?.Uncomputed ?? [],
                "no value, being a formula that was never computed. Open the workbook in a spreadsheet program, recalculate, and save it"
            ),
            (
                "no-value",
                errors,
                "no value, only an error such as #DIV/0! or #N/A, which counts as missing. Mend the formula, or empty the cell"
            ),
            ("skipped-row", outline?.Strays ?? [], "been left out, lying far below the table"),
        ];
        return
        [
            .. from kind in kinds
            let cells = kind.Cells.Where(cell => cell.Line >= fromLine).ToList()
            where cells.Count > 0
            let named = string.Join(", ", cells.Take(CellsNamed)) + (cells.Count > CellsNamed ? ", …" : "")
            select new FitWarning(
                kind.Code,
                $"{cells.Count} {(cells.Count == 1 ? $"cell ({named}) has" : $"cells ({named}) have")} {kind.Fate}."
            ),
        ];
    }

    private static string Text(IExcelDataReader reader, int column) =>
        reader.GetValue(column) switch
        {
            null => "",
            // A fourth decimal keeps 1.234 from being taken for thousands.
            double number when number.ToString(CultureInfo.InvariantCulture) is var text => Cells.Number(text)
                is { IsAmbiguous: true }
                ? text + "0"
                : text,
            DateTime date => Elapsed(date, Codes(reader, column)) is { } span
                ? Clock(span, Codes(reader, column))
                : date.ToString("yyyy-MM-dd HH:mm:ss.FFF", CultureInfo.InvariantCulture),
            TimeSpan span => Clock(span, Codes(reader, column)),
            var value => Typography.Narrow(Convert.ToString(value, CultureInfo.InvariantCulture) ?? "").Trim(),
        };

    /// <summary>The letters of a cell's format that stand for parts of a date or a time.</summary>
    private static string Codes(IExcelDataReader reader, int column) =>
        Decoration().Replace(reader.GetNumberFormatString(column, CultureInfo.InvariantCulture) ?? "", "").ToUpperInvariant();

    /// <summary>The time since day 0, if the cell is shown as a time and falls too early to be a date as well.</summary>
    private static TimeSpan? Elapsed(DateTime date, string codes) =>
        date.Year < 1900 ? date.TimeOfDay
        : codes.Contains('Y', StringComparison.Ordinal) || !codes.AsSpan().ContainsAny('H', 'S') || date.Year >= 1908 ? null
        : date >= Epoch1904 ? date - Epoch1904
        // Excel counts a 29 February 1900, which never was.
        : (date - Epoch1900) + TimeSpan.FromDays(date >= new DateTime(1900, 3, 1) ? 1 : 0);

    /// <summary>A cell that shows 1:30 stays so, because a heading or an option may say that this is minutes and seconds.</summary>
    private static string Clock(TimeSpan span, string codes) =>
        span.Ticks % TimeSpan.TicksPerMinute == 0 && !codes.Contains('S', StringComparison.Ordinal)
            ? FormattableString.Invariant($"{Sign(span)}{(long)span.Duration().TotalHours}:{span:mm}")
            : FormattableString.Invariant($"{Sign(span)}{(long)span.Duration().TotalHours}:{span:mm\\:ss\\.fff}");

    private static string Sign(TimeSpan span) => span < TimeSpan.Zero ? "-" : "";

    [GeneratedRegex("""\[(?![hms]+\])[^\]]*\]|"[^"]*"|\\.""")]
    private static partial Regex Decoration();
}
