using System.Globalization;
using CsvHelper;

namespace MeGpr.Torch.Data;

/// <summary>Reads a table from a file or from text.</summary>
internal static class TableReader
{
    public static Table Load(string path, DataOptions options) =>
        Parse(TextFile.Decode(TextFile.ReadBytes(path, InputLimits.TableBytes), path), path, options);

    public static Table Parse(string text, string? file, DataOptions options)
    {
        using var parser = CsvReader.FromText(text, new() { HasHeader = false, CommentPrefix = '#', TrimWhitespace = true, TrackLineNumbers = true });
        var rows = new List<(string[] Cells, int Line)>();
        while (parser.Read())
        {
            rows.Add((parser.Current.ToArray(), (int)parser.LineNumber));
        }

        if (rows.Count == 0)
        {
            throw new InputException("The table is empty.", "Add a row of column names and a row for each time.", file);
        }

        var columns = rows[0].Cells.Select((heading, i) =>
        {
            var texts = rows.Skip(1).Select(row => row.Cells.ElementAtOrDefault(i) is { Length: > 0 } cell ? cell : null).ToArray();
            var numbers = Array.ConvertAll(texts, cell => double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) ? number : double.NaN);
            return new TableColumn(Header.Parse(heading), numbers, texts);
        });
        return new(file, rows[0].Line, [.. columns], [.. rows.Skip(1).Select(row => row.Line)]);
    }
}
