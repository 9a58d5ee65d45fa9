using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;
using MeGpr.Torch.Common;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Data;

/// <summary>Reads the table in an Excel workbook. Formulas give the values that were saved with them.</summary>
internal static class Workbook
{
    // Like this separator, a workbook says nothing about the decimal mark of a number that was typed as text.
    private const char NoSeparator = ';';

    public static Table Read(byte[] bytes, string file, DataOptions options)
    {
        try
        {
            RequireModestSize(bytes, file);

            // The reader asks for Windows-1252 even when the workbook is all Unicode.
            Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
            using var reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes));
            var (index, start) = ChooseSheet(reader, file, options);
            reader.Reset();
            for (var i = 0; i < index; i++)
            {
                reader.NextResult();
            }

            return TableBuilder.Build(Rows(reader), start, NoSeparator, file, options);
        }
        catch (Exception fault) when (fault is not (InputException or OutOfMemoryException))
        {
            // A damaged file surfaces as any of a dozen exceptions from the zip, XML and binary readers.
            throw new InputException(
                "The file is not an Excel workbook that can be read: it is damaged, encrypted or another kind of archive.",
                "Save it again as .xlsx or CSV.",
                file
            );
        }
    }

    private static void RequireModestSize(byte[] bytes, string file)
    {
        using var archive = bytes[0] == 'P' ? new ZipArchive(new MemoryStream(bytes)) : null;
        if (archive?.Entries.Sum(entry => entry.Length) > InputLimits.TableBytes)
        {
            throw new InputException(
                $"The workbook unpacks to more than the limit of {InputLimits.TableBytes >> 20} MB.",
                "Save the table as CSV.",
                file
            );
        }
    }

    private static (int Index, TableStart Start) ChooseSheet(IExcelDataReader reader, string file, DataOptions options)
    {
        var sheets = new List<(int Index, string Name, TableStart? Start)>();
        do
        {
            var wanted = options.Sheet is null
                ? reader.VisibleState is null or "visible"
                : Spelling.SameIgnoringCase(options.Sheet, reader.Name);
            sheets.Add((sheets.Count, reader.Name, wanted ? TableStart.Find(Rows(reader), options) : null));
        } while (reader.NextResult());

        return sheets.FindAll(sheet => sheet.Start is not null) switch
        {
            [var only] => (only.Index, only.Start!),
            [] => throw new InputException(
                options.Sheet is null
                    ? "No sheet holds a table."
                    : $"No sheet called {Spelling.Quote(options.Sheet)} holds a table.",
                $"A table is a row of column names with numbers below it. The sheets are {Spelling.List(sheets.Select(sheet => sheet.Name))}.",
                file
            ),
            var several => throw new InputException(
                $"Several sheets hold a table: {Spelling.List(several.Select(sheet => sheet.Name))}.",
                "Choose one with --sheet.",
                file
            ),
        };
    }

    private static IEnumerable<Row> Rows(IExcelDataReader reader)
    {
        for (var line = 1; reader.Read(); line++)
        {
            if (reader.FieldCount > 0)
            {
                yield return new([.. Enumerable.Range(0, reader.FieldCount).Select(i => Text(reader.GetValue(i)))], line);
            }
        }
    }

    private static string Text(object? value) =>
        value switch
        {
            // A fourth decimal keeps 1.234 from being taken for thousands.
            double number when number.ToString(CultureInfo.InvariantCulture) is var text => Cells.Number(text)
                is { IsAmbiguous: true }
                ? text + "0"
                : text,
            DateTime { Year: < 1900 } clock => Text(clock.TimeOfDay),
            DateTime date => date.ToString("yyyy-MM-dd HH:mm:ss.FFF", CultureInfo.InvariantCulture),
            TimeSpan span => FormattableString.Invariant($"{(long)span.TotalHours}:{span:mm\\:ss\\.fff}"),
            _ => Typography.Narrow(Convert.ToString(value, CultureInfo.InvariantCulture) ?? "").Trim(),
        };
}
