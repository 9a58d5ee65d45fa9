using System.Globalization;
using CsvHelper;
using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A row of a PEtab table. A cell that is missing, or says NaN or the like, is empty.</summary>
internal sealed record TsvRow(OrderedDictionary<string, int> Columns, string[] Cells, Place Place)
{
    // What R and spreadsheets write for nothing. PEtab's own library reads each so.
    private static readonly HashSet<string> Blanks = ["NA", "NULL", "null", "None", "N/A", "n/a", "#N/A", "<NA>"];

    public string this[string column] => Text(column, _ => false);

    /// <summary>A cell that may hold an id, and so may mean the one called <c>NA</c> if there is such.</summary>
    public string Text(string column, Func<string, bool> isDefined) =>
        Raw(column).Trim() is var cell
        && !cell.Equals("nan", StringComparison.OrdinalIgnoreCase)
        && (!Blanks.Contains(cell) || isDefined(cell))
            ? cell
            : "";

    public string Raw(string column) => Columns.TryGetValue(column, out var index) && index < Cells.Length ? Cells[index] : "";

    public string Required(string column) =>
        Text(column, _ => true) is { Length: > 0 } cell
            ? cell
            : throw Place.Error($"The row has no {column}.", "Fill it in, or remove the row.");

    public string Id(string column) =>
        Required(column) is var id && SbmlReader.IsId(id)
            ? id
            : throw Place.Error($"The {column} {Quote(id)} is not a valid id.", "An id is made of letters, digits and _.");

    public double? Number(string column) => this[column].Length == 0 ? null : RequiredNumber(column);

    public double RequiredNumber(string column) => Parse(Required(column), column);

    public double[] Numbers(string column) => [.. List(column).Select(part => Parse(part, column))];

    public string[] List(string column) => Split(this[column]);

    public static string[] Split(string cell) => cell.Length == 0 ? [] : cell.Split(';', StringSplitOptions.TrimEntries);

    public MathNode Formula(string column) => InfixReader.Read(Required(column), Place);

    /// <summary>The cell, which must be one of the words. The first stands for an empty cell.</summary>
    public string OneOf(string column, params string[] words) =>
        this[column].Length == 0
            ? words[0]
            : Array.Find(words, word => word.Equals(this[column], StringComparison.OrdinalIgnoreCase))
                ?? throw Place.Unsupported(
                    $"The {column} {Quote(this[column])} is",
                    $"Use one of {string.Join(", ", words.Where(word => word.Length > 0))}."
                );

    private double Parse(string text, string column) =>
        MathMLReader.Number(text.ToLowerInvariant()) is { } value && !double.IsNaN(value)
            ? value
            : throw Place.Error($"The {column} {Quote(text)} is not a number.", "Write it with a decimal point.");
}

/// <summary>Reads and writes PEtab's tab-separated tables.</summary>
internal static class TsvFile
{
    public static List<TsvRow> Read(string path, params string[] required)
    {
        var lines = Lines(
            TextFile.Decode(TextFile.ReadBytes(path, ImportLimits.TableBytes), path).ReplaceLineEndings("\n"),
            path
        );
        var (columns, rows, headings) = (
            new OrderedDictionary<string, int>(),
            new List<TsvRow>(),
            lines is [var first, ..] ? first.Cells : []
        );
        foreach (var (index, heading) in headings.Select(each => each.Trim()).Index().Where(each => each.Item.Length > 0))
        {
            if (!columns.TryAdd(heading, index))
            {
                throw lines[0].Place.Error($"Two columns are called {Quote(heading)}.", "Keep one.");
            }
        }

        if (lines.Count > 0 && required.FirstOrDefault(column => !columns.ContainsKey(column)) is { } missing)
        {
            throw lines[0]
                .Place.Error(
                    $"The table has no column {Quote(missing)}.",
                    $"{Suggest(missing, columns.Keys)}Add it, and separate the cells with tabs."
                );
        }

        foreach (var (cells, place) in lines.Skip(1))
        {
            rows.Add(
                cells.Skip(headings.Length).All(string.IsNullOrWhiteSpace)
                    ? new(columns, cells, place)
                    : throw place.Error("The row has more cells than there are headings.", "Look for a tab too many.")
            );
        }

        return rows;
    }

    /// <summary>The rows again, with one column changed.</summary>
    /// <param name="rows">Of one or several files.</param>
    /// <param name="column">The column, which is added if it is missing.</param>
    /// <param name="heading">Its new heading.</param>
    /// <param name="values">For each row, its new number, or null to keep the cell.</param>
    public static string Rewrite(IReadOnlyList<TsvRow> rows, string column, string heading, IReadOnlyList<double?> values)
    {
        List<string> columns =
        [
            .. rows.Select(row => row.Columns).Distinct().SelectMany(each => each.Keys).Append(column).Distinct(),
        ];
        columns.RemoveAll(each => each == heading && each != column);
        using var text = new StringWriter();
        using (
            var writer = CsvWriter.Create(
                text,
                CsvWriterOptions.Default with
                {
                    Separator = '\t',
                    NewLine = "\n",
                },
                leaveOpen: true
            )
        )
        {
            writer.WriteRecord(columns.Select(each => Inert(each == column ? heading : each)).ToArray());
            foreach (var (row, value) in rows.Zip(values))
            {
                writer.WriteRecord(
                    columns
                        .Select(each =>
                            each == column && value is { } number
                                ? number.ToString("R", CultureInfo.InvariantCulture)
                                : Inert(row.Raw(each))
                        )
                        .ToArray()
                );
            }
        }

        return text.ToString();
    }

    /// <summary>Those that are not blank. A quote that is left open would swallow the rows below it, so no cell may hold both a tab and a line's end.</summary>
    private static List<(string[] Cells, Place Place)> Lines(string text, string path) =>
        [
            .. from row in TextRows.Read(text.TrimStart('\uFEFF'), '\t')
            where row.FilledCount > 0
            let place = new Place(path, row.Line)
            select Array.Exists(row.Cells, cell => cell.Contains('\n') && cell.Contains('\t'))
                ? throw place.Error("The row has a quote that is not closed.", "Close it, or remove it.")
                : (row.Cells, place),
        ];

    /// <summary>Text that a spreadsheet would run as a formula gets an apostrophe. Lists of numbers and ids stay as they are.</summary>
    private static string Inert(string cell) =>
        cell.TrimStart() is ['=' or '+' or '-' or '@', ..]
        && !cell.Split(';', StringSplitOptions.TrimEntries)
            .All(part => SbmlReader.IsId(part) || MathMLReader.Number(part.ToLowerInvariant()) is not null)
            ? "'" + cell
            : cell;
}
