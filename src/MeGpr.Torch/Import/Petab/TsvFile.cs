using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;
using MeGpr.Torch.Common;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>A row of a PEtab table. A cell that is missing, or says NaN, is empty.</summary>
internal sealed record TsvRow(OrderedDictionary<string, int> Columns, string[] Cells, Place Place)
{
    public string this[string column] => Raw(column).Trim() is var cell && !cell.Equals("nan", StringComparison.OrdinalIgnoreCase) ? cell : "";

    public string Raw(string column) => Columns.TryGetValue(column, out var index) && index < Cells.Length ? Cells[index] : "";

    public string Required(string column) => this[column] is { Length: > 0 } cell ? cell : throw Place.Error($"The row has no {column}.", "Fill it in, or remove the row.");

    public string Id(string column) =>
        Required(column) is var id && SbmlReader.IsId(id) ? id : throw Place.Error($"The {column} {Quote(id)} is not a valid id.", "An id is made of letters, digits and _.");

    public double? Number(string column) => this[column].Length == 0 ? null : RequiredNumber(column);

    public double RequiredNumber(string column) => Parse(Required(column), column);

    public double[] Numbers(string column) => [.. List(column).Select(part => Parse(part, column))];

    public string[] List(string column) => this[column].Length == 0 ? [] : this[column].Split(';', StringSplitOptions.TrimEntries);

    public MathNode Formula(string column) => InfixReader.Read(Required(column), Place);

    /// <summary>The cell, which must be one of the words. The first stands for an empty cell.</summary>
    public string OneOf(string column, params string[] words) =>
        this[column].Length == 0 ? words[0]
        : Array.Find(words, word => word.Equals(this[column], StringComparison.OrdinalIgnoreCase))
            ?? throw Place.Unsupported($"The {column} {Quote(this[column])} is", $"Use one of {string.Join(", ", words.Where(word => word.Length > 0))}.");

    private double Parse(string text, string column) =>
        MathMLReader.Number(text.ToLowerInvariant()) is { } value && !double.IsNaN(value)
            ? value
            : throw Place.Error($"The {column} {Quote(text)} is not a number.", "Write it with a decimal point.");
}

/// <summary>Reads and writes PEtab's tab-separated tables.</summary>
internal static class TsvFile
{
    private static CsvConfiguration Format => new(CultureInfo.InvariantCulture) { Delimiter = "\t", NewLine = "\n", BadDataFound = null };

    public static List<TsvRow> Read(string path, params string[] required)
    {
        var text = TextFile.Decode(TextFile.ReadBytes(path, ImportLimits.TableBytes), path).ReplaceLineEndings("\n");
        using var parser = new CsvParser(new StringReader(text), Format);
        var (columns, rows, headings) = (new OrderedDictionary<string, int>(), new List<TsvRow>(), parser.Read() ? parser.Record! : []);
        foreach (var (index, heading) in headings.Select(each => each.Trim()).Index().Where(each => each.Item.Length > 0))
        {
            if (!columns.TryAdd(heading, index))
            {
                throw new Place(path, 1).Error($"Two columns are called {Quote(heading)}.", "Keep one.");
            }
        }

        if (required.FirstOrDefault(column => !columns.ContainsKey(column)) is { } missing)
        {
            throw new Place(path, 1).Error($"The table has no column {Quote(missing)}.", $"{Suggest(missing, columns.Keys)}Add it, and separate the cells with tabs.");
        }

        while (parser.Read())
        {
            var row = new TsvRow(columns, parser.Record!, new(path, parser.RawRow));
            if (row.Cells.Skip(headings.Length).Any(cell => cell.Trim().Length > 0) || parser.RawRecord.Count('"') % 2 == 1 && parser.RawRecord.TrimEnd('\n').Contains('\n', StringComparison.Ordinal))
            {
                throw row.Place.Error("The row has more cells than there are headings, or a quote that is not closed.", "Correct it.");
            }

            rows.AddRange(Array.TrueForAll(row.Cells, string.IsNullOrWhiteSpace) ? [] : [row]);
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
        List<string> columns = [.. rows.Select(row => row.Columns).Distinct().SelectMany(each => each.Keys).Append(column).Distinct()];
        columns.RemoveAll(each => each == heading && each != column);
        using var text = new StringWriter();
        using (var writer = new CsvWriter(text, Format))
        {
            columns.ForEach(each => writer.WriteField(Inert(each == column ? heading : each)));
            writer.NextRecord();
            foreach (var (row, value) in rows.Zip(values))
            {
                columns.ForEach(each => writer.WriteField(each == column && value is { } number ? number.ToString("R", CultureInfo.InvariantCulture) : Inert(row.Raw(each))));
                writer.NextRecord();
            }
        }

        return text.ToString();
    }

    /// <summary>Text that a spreadsheet would run as a formula gets an apostrophe. Lists of numbers and ids stay as they are.</summary>
    private static string Inert(string cell) =>
        cell.TrimStart() is ['=' or '+' or '-' or '@', ..]
        && !cell.Split(';', StringSplitOptions.TrimEntries).All(part => SbmlReader.IsId(part) || MathMLReader.Number(part.ToLowerInvariant()) is not null)
            ? "'" + cell
            : cell;
}
