using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Reads a table from a file or from text, working out how it was saved.</summary>
internal static class TableReader
{
    private const int SampleCharacters = 1 << 20;
    private const int SampleHintRows = 50;
    private const string Remedy =
        "A table has a row of column names, such as \"t,x,y\", and then a row of numbers for each time.";

    // In order of preference: a decimal comma makes a file with semicolons look comma-separated, never the reverse.
    private static readonly char[] Separators = ['\t', ';', '|', ',', TextRows.Whitespace];

    /// <summary>One table, unless all sheets are asked for.</summary>
    public static List<Table> Load(string path, DataOptions options)
    {
        var bytes = TextFile.ReadBytes(path, InputLimits.TableBytes);
        if (bytes is [(byte)'P', (byte)'K', 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..])
        {
            return Workbook.Read(bytes, path, options);
        }

        FitWarning[] doubts =
            options.Encoding is null && TextFile.HasDoubtfulEncoding(bytes)
                ?
                [
                    new(
                        "encoding",
                        "The table is not Unicode and was read as Windows-1252, which may garble its names. Name its code page with --encoding, or save it as UTF-8."
                    ),
                ]
                : [];
        var table = Parse(TextFile.Decode(bytes, path, options.Encoding), path, options);
        return [table with { Warnings = [.. table.Warnings, .. doubts] }];
    }

    public static Table Parse(string text, string? file, DataOptions options)
    {
        if (options.DecimalMark is not (null or '.' or ','))
        {
            throw new InputException("The decimal mark is neither a point nor a comma.", "Give one of the two.");
        }

        text = TextRows.Prepare(text);
        var source = new TableSource(file, IsTransposed: options.Transpose);
        IEnumerable<Row> Rows(string part, char separator) =>
            options.Transpose
                ? Transposition.Of(TextRows.Read(part, separator), source, options)
                : TextRows.Read(part, separator);

        var sample =
            text.Length <= SampleCharacters || options.Transpose
                ? text
                : text[..Math.Max(text.LastIndexOf('\n', SampleCharacters), SampleCharacters / 2)];
        var (separator, start) = Separators
            .Where(separator =>
                sample.Contains(separator, StringComparison.Ordinal)
                || (separator == TextRows.Whitespace && sample.Contains('\t', StringComparison.Ordinal))
            )
            .Select(separator => (Separator: separator, Start: TableStart.Find(Rows(sample, separator), options)))
            .Where(reading => reading.Start is not null)
            .DefaultIfEmpty()
            .MaxBy(reading => (reading.Start?.IsRegular, reading.Start?.DigitsRead));
        return start is null
            ? throw NoTable(sample, source)
            : TableBuilder.Build(Rows(text, separator), start, separator, source, options);
    }

    private static InputException NoTable(string sample, TableSource source)
    {
        var file = source.File;
        var rows = Separators
            .Select(separator =>
                TextRows.Read(sample, separator).Where(row => !row.IsBlank && !row.IsComment).Take(TableStart.SampleRows).ToList()
            )
            .ToList();
        if (rows[0] is not [var first, ..])
        {
            return new("The table is empty.", Remedy, file);
        }

        var cause = first.Cells[0] switch
        {
            ['{' or '[' or '<', ..] => "This looks like JSON, XML or HTML, not a table.",
            var line
                when line.Contains("' =", StringComparison.Ordinal)
                    || line.Contains("'=", StringComparison.Ordinal)
                    || line.Contains("/dt", StringComparison.Ordinal) =>
                "This looks like a model, not a table; the model comes first and the table second.",
            _ when !rows.Exists(cut => cut.Exists(row => row.HasValue)) => "The table has no rows of numbers.",
            _ when !rows.Exists(cut => cut.Exists(row => row.Width >= 2 && row.HasValue)) =>
                "The table has one column only, or is not separated by commas, semicolons, tabs or spaces.",
            _ when source.IsTransposed => "Transposed, the table has no row of column names above its numbers.",
            _ => "The table has no row of column names above its numbers.",
        };
        return new(
            cause,
            Remedy + Transposition.Hint(rows.SelectMany(cut => cut.Take(SampleHintRows)), source),
            file,
            first.Line
        );
    }
}
