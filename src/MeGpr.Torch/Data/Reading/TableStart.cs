using System.Text.RegularExpressions;

namespace MeGpr.Torch.Data;

/// <summary>Where a table begins among the titles, comments and instrument settings at the top of a file.</summary>
/// <param name="Names">The row of column names.</param>
/// <param name="Units">A row of units under it.</param>
/// <param name="Body">The rows of values that were sampled.</param>
/// <param name="HashStartsData">Whether rows that start with # are data, as with labels #1 and #2.</param>
internal sealed partial record TableStart(Row Names, Row? Units, IReadOnlyList<Row> Body, bool HashStartsData)
{
    public const int SampleRows = 1000;
    private const int JudgedRows = 40;

    /// <summary>The last line that is not data.</summary>
    public int LastLine => (Units ?? Names).Line;

    /// <summary>
    /// The headings, with their units. Columns after the last heading count too, if the row of names has empty cells over them
    /// and they hold anything.
    /// </summary>
    public IEnumerable<Header> Headers =>
        Names
            .Cells.Take(Math.Max(Names.Width, Body.Max(row => Math.Min(row.Width, Names.Cells.Length))))
            .Select(Header.Parse)
            .Select(
                (header, i) =>
                    header.Unit is null
                    && Units?.At(i).Trim('(', ')', '[', ']') is { Length: > 0 } unit and not "-"
                    && !Replicates.IsLabel(unit)
                    && !Cells.IsValue(unit)
                        ? header with
                        {
                            Unit = unit,
                        }
                        : header
            );

    /// <summary>Whether most rows have as many cells as there are names.</summary>
    public bool IsRegular =>
        2
            * Body.Take(JudgedRows)
                .Count(row => HasRowNames || (row.Width <= Names.Cells.Length && row.Cells.Length >= Names.Width))
        > Math.Min(Body.Count, JudgedRows);

    /// <summary>The number of digits that end up in values, which the right separator makes largest.</summary>
    public int DigitsRead =>
        Body.Take(JudgedRows)
            .SelectMany(row => row.Cells)
            .Where(cell => Cells.IsValue(cell) || Quantity.Parse(cell) is not null)
            .Sum(cell => cell.Count(char.IsAsciiDigit));

    /// <summary>Whether every row has one cell more than there are names, as when R writes row names.</summary>
    public bool HasRowNames { get; } =
        Body.Any(row => row.Width > Names.Cells.Length)
        && 2 * Body.Count(row => row.Cells.Length == Names.Cells.Length + 1) > Body.Count;

    public static TableStart? Find(IEnumerable<Row> rows, DataOptions options)
    {
        var sample = rows.Where(row => !row.IsBlank).Take(SampleRows).ToList();
        var plain = FindIn(sample, options);
        if (plain is { IsRegular: true } && plain.Body[^1].Line == sample[^1].Line)
        {
            return plain;
        }

        // Cells such as "5 mg" may be headings too, so they count as values only where that finds more of the same table.
        return
            FindIn(sample.ConvertAll(row => row with { CountsQuantities = true }), options) is { IsRegular: true } withUnits
            && (
                plain is not { IsRegular: true }
                || (
                    withUnits.Names.Line == plain.Names.Line
                    && withUnits.Body.Count(row => row.HasValue) > plain.Body.Count(row => row.HasValue)
                )
            )
            ? withUnits
            : plain;
    }

    private static TableStart? FindIn(List<Row> sample, DataOptions options)
    {
        var hashStartsData = !sample.Exists(row => !row.IsComment && row.HasValue);
        var plain = sample.FindAll(row => !row.IsComment || (hashStartsData && row.HasValue));
        bool NamesTime(Row row) => row.Cells.Any(cell => ColumnRoles.IsTime(Header.Parse(cell), options));

        var found = Candidates(plain, NamesTime, hashStartsData)
            .MaxBy(start => (NamesTime(start.Names), start.Body.Sum(row => row.Width)));
        return found is { IsRegular: true } ? found : Unusual(sample, plain, hashStartsData) ?? found;
    }

    /// <summary>Each stretch of rows with values, with the likeliest of the rows of text above it.</summary>
    private static IEnumerable<TableStart> Candidates(List<Row> rows, Predicate<Row> namesTime, bool hashStartsData)
    {
        for (var at = 0; at < rows.Count; )
        {
            var text = rows.Skip(at).TakeWhile(row => !row.HasValue).ToList();
            var body = rows.Skip(at + text.Count).TakeWhile(row => row.Width < 2 || row.HasValue).ToList();
            at += text.Count + body.Count;
            var wide = text.FindAll(row => row.Width >= 2);
            if (wide.Count > 0 && body.Count > 0)
            {
                var lastIsUnits =
                    wide is [.., var above, var last]
                    && above.FilledCount >= 2
                    && above.Cells.Length >= last.Width
                    && (above.Width >= last.Width || NumbersReplicates(last))
                    && (IsUnits(last) || (namesTime(above) && last.Cells[0].Length == 0 && above.Cells[0].Length > 0))
                    && (namesTime(above) || !namesTime(last));
                var names = lastIsUnits
                    ? wide[^2]
                    : wide.FindLast(row => namesTime(row) && row.Width >= wide[^1].Width) ?? wide[^1];
                yield return body.Count > 1 && NumbersColumns(body[0], names)
                    ? new(names, body[0], body[1..], hashStartsData)
                    : new(names, lastIsUnits ? wide[^1] : null, body, hashStartsData);
            }
        }
    }

    /// <summary>Names in a comment, as NumPy writes them, or names that are numbers, as in <c>time,1,2</c>.</summary>
    private static TableStart? Unusual(List<Row> sample, List<Row> plain, bool hashStartsData)
    {
        var body = plain.FindAll(row => row.HasValue);
        if (body.Count == 0)
        {
            return null;
        }

        var commented = sample
            .TakeWhile(row => row.Line < body[0].Line)
            .Where(row => row.IsComment)
            .Reverse()
            .SelectMany(row => new[] { row.Uncommented(), row })
            .Where(row => row.Width >= 2 && !row.HasValue && row.Width == body.Max(other => other.Width))
            .Select(row => new TableStart(row, null, body, hashStartsData));
        var numbered =
            body is [{ Width: >= 2 } first, var second, ..]
            && !Cells.IsValue(first.Cells[0])
            && Cells.IsValue(second.Cells[0])
            && first == plain[0]
                ? new TableStart(first, null, body[1..], hashStartsData)
                : null;
        return commented.FirstOrDefault() ?? numbered;
    }

    /// <summary>Whether a row is the 1, 2, 3 under a heading that spans its replicates.</summary>
    private static bool NumbersColumns(Row row, Row names) =>
        row.Cells[0].Length == 0
        && row.Cells.Index()
            .Any(cell =>
                cell.Item == "2" && (names.At(cell.Index).Length == 0 || names.At(cell.Index) == names.At(cell.Index - 1))
            )
        && row.Cells.Zip(row.Cells.Skip(1))
            .All(pair => pair.Second is "" or "1" || (pair is ([var before], [var after]) && after == before + 1));

    private static bool NumbersReplicates(Row row) => row.Cells.Count(Replicates.IsLabel) >= Math.Max(2, row.FilledCount - 1);

    private static bool IsUnits(Row row) =>
        NumbersReplicates(row)
        || row.Cells.All(cell => cell is "" or "-" or ['(' or '[', .., ')' or ']'])
        || row.Cells.Any(cell => TimeUnitName().IsMatch(cell));

    [GeneratedRegex(
        @"^[(\[]?(?:[mµμun]?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|wk|weeks?|months?|yrs?|years?|hh?:mm(?::ss)?|mm?:ss|min:se?c?)[)\]]?$"
    )]
    private static partial Regex TimeUnitName();
}
