using System.Text;
using System.Text.RegularExpressions;
using CsvHelper;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Data;

/// <summary>Cuts text into rows and cells at a given separator.</summary>
internal static partial class TextRows
{
    /// <summary>As a separator: any run of spaces and tabs.</summary>
    public const char Whitespace = ' ';

    /// <summary>Gives every line one ending and every character its usual width, and keeps a quote in a comment from swallowing the rows below it.</summary>
    public static string Prepare(string text)
    {
        text = Typography
            .Narrow(text)
            .TrimStart('\uFEFF')
            .Replace("\r\r\n", "\n", StringComparison.Ordinal)
            .ReplaceLineEndings("\n");
        return text.Contains('"', StringComparison.Ordinal) && text.Contains('#', StringComparison.Ordinal)
            ? CommentLine().Replace(text, line => line.ValueSpan.Count('"') % 2 == 0 ? line.Value : line.Value.Replace('"', '\''))
            : text;
    }

    public static IEnumerable<Row> Read(string text, char separator) =>
        separator == Whitespace ? Aligned(text) : Delimited(text, separator);

    private static IEnumerable<Row> Delimited(string text, char separator)
    {
        using var reader = CsvReader.Create(
            new StringReader(text),
            new()
            {
                Separator = separator,
                HasHeader = false,
                TrimWhitespace = true,
                TrackLineNumbers = true,
            }
        );
        while (reader.Read())
        {
            var cells = reader.Current.ToArray();
            for (var i = 0; i < cells.Length; i++)
            {
                // A logger's `"Length" x / m` is not CSV quoting, and the quotes are needed to find the name.
                var raw = reader.GetRawSpan(i).Trim((byte)' ');
                cells[i] = Trim(
                    raw is [(byte)'"', .., not (byte)'"'] && raw.IndexOf("\" "u8) > 0 ? Encoding.UTF8.GetString(raw) : cells[i]
                );
            }

            yield return new(cells.Length == 0 ? [""] : cells, (int)reader.LineNumber, reader.RawRecord is [(byte)'"', ..]);
        }
    }

    private static string Trim(string cell) =>
        Ascii.IsValid(cell) ? cell.Trim() : cell.Trim().Trim('\uFEFF', '\u200B', '\u200E', '\u200F', '“', '”');

    // CsvHelper takes each space as a separator, so it cannot read columns that are padded to line up.
    private static IEnumerable<Row> Aligned(string text)
    {
        using var reader = new StringReader(text);
        for (var number = 1; reader.ReadLine() is { } line; number++)
        {
            var cells = line.AsSpan().ContainsAny("\"([/")
                ?
                [
                    .. AlignedCell()
                        .Matches(line)
                        .Select(cell => cell.Groups["quoted"].Success ? cell.Groups["quoted"].Value : cell.Value),
                ]
                : line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
            if (cells.Length > 0)
            {
                yield return new(cells, number, line.AsSpan().TrimStart() is ['"', ..]);
            }
        }
    }

    [GeneratedRegex("^#.*", RegexOptions.Multiline)]
    private static partial Regex CommentLine();

    // A unit stays with the name before it: `x (m)`, `x [m]`, `x / m`.
    [GeneratedRegex(
        """
            "(?<quoted>[^"]{0,1000})"|\S+(?:[ ]\([^)]{0,40}\)|[ ]\[[^\]]{0,40}\]|[ ]/[ ]\S+)?
            """
    )]
    private static partial Regex AlignedCell();
}
