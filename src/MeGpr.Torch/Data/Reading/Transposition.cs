using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Turns a table whose times run along a row, as plate readers write them.</summary>
internal static class Transposition
{
    /// <summary>A sentence for an error, if any of the rows is a name followed by times; else nothing.</summary>
    public static string Hint(IEnumerable<Row> rows, TableSource source) =>
        !source.IsTransposed
        && rows.Any(row =>
            row.Cells.Skip(1).Count(IsTime) is >= 2 and var times && times >= row.FilledCount - 2 && !Cells.IsValue(row.Cells[0])
        )
            ? " If the times run along a row, add --transpose."
            : "";

    /// <summary>The columns as rows, each with its number for a line. Titles and settings above the table are left out.</summary>
    public static List<Row> Of(IEnumerable<Row> rows, TableSource source, DataOptions options)
    {
        var all = rows.Where(row => !row.IsBlank && !row.IsComment).Take(InputLimits.TableColumns + 1).ToList();
        if (all.Count > InputLimits.TableColumns)
        {
            throw source.Error(
                null,
                $"Transposed, the table has more than {InputLimits.TableColumns} columns, which is the limit.",
                "Leave out --transpose if each time has a row."
            );
        }

        var width = all.Select(row => row.Width).DefaultIfEmpty().Max();
        var kept = all.SkipWhile(row => 2 * row.Width <= width + 1).Where(row => row.Width >= 2).ToList();
        List<Row> turned = [.. Enumerable.Range(0, kept.Count == 0 ? 0 : width).Select(column => Column(kept, column))];

        // The corner is often empty, or heads the names and not the times.
        if (
            turned.Find(row => !row.IsBlank) is { } names
            && options.TimeColumn is null
            && turned[^1].Cells[0] is var last
            && IsTime(last)
        )
        {
            var headers = Array.ConvertAll(names.Cells, Header.Parse);
            var isTimeNamed = Array.Exists(headers, header =>
                ColumnRoles.IsTime(header, options) || ColumnRoles.IsLikelyTime(header)
            );
            names.Cells[0] = !isTimeNamed && ColumnRoles.IsLabel(headers[0], options) ? "t" : names.Cells[0];
        }

        return turned;
    }

    private static Row Column(List<Row> rows, int column) =>
        new([.. rows.Select(row => row.At(column))], column + 1)
        {
            Merged = [.. Enumerable.Range(0, rows.Count).Where(i => rows[i].Merged.Contains(column))],
        };

    private static bool IsTime(string cell) =>
        Cells.IsValue(cell)
        || (Quantity.Parse(cell) is { } quantity && (quantity.Unit is "t" or "T" || TimeWords.UnitOf(quantity.Unit) is not null));
}
