using System.IO.Compression;
using System.Text;
using ExcelDataReader;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Reads the table in an Excel workbook. Formulas give the values that were saved with them.</summary>
internal static class Workbook
{
    // Like this separator, a workbook says nothing about the decimal mark of a number that was typed as text.
    private const char NoSeparator = ';';

    public static List<Table> Read(byte[] bytes, string file, DataOptions options)
    {
        try
        {
            using var archive = bytes[0] == 'P' ? new ZipArchive(new MemoryStream(bytes)) : null;
            RequireModestSize(archive, file);

            // The reader asks for Windows-1252 even when the workbook is all Unicode.
            Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
            using var reader = ExcelReaderFactory.CreateReader(new MemoryStream(bytes));
            return Tables(reader, archive, file, options);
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

    private static void RequireModestSize(ZipArchive? archive, string file)
    {
        if (archive?.Entries.Sum(entry => entry.Length) > InputLimits.TableBytes)
        {
            throw new InputException(
                $"The workbook unpacks to more than the limit of {InputLimits.TableBytes >> 20} MB.",
                "Save the table as CSV.",
                file
            );
        }
    }

    private static List<Table> Tables(IExcelDataReader reader, ZipArchive? archive, string file, DataOptions options)
    {
        if (options is { AllSheets: true, Sheet: not null })
        {
            throw new InputException("Both one sheet and all sheets are asked for.", "Give --sheet or --all-sheets.", file);
        }

        List<string> names = [];
        List<(string Name, Func<Table> Build)> tables = [];
        var caveat = "";
        do
        {
            names.Add(reader.Name);
            if (
                options.Sheet is null
                    ? reader.VisibleState is null or "visible"
                    : Spelling.SameIgnoringCase(options.Sheet, reader.Name)
            )
            {
                var source = new TableSource(
                    file,
                    options.AllSheets || options.Sheet is not null ? reader.Name : null,
                    options.Transpose
                );
                var sheet = new Sheet(reader, archive is null ? null : SheetOutline.Of(archive, reader.Name));
                if (TableOf(sheet, source, options) is { } table)
                {
                    tables.Add((reader.Name, table));
                }
                else if (caveat.Length == 0)
                {
                    caveat = Caveat(sheet.Warnings(fromLine: 1)) + Transposition.Hint(sheet.Rows, source);
                }
            }
        } while (reader.NextResult());

        return tables switch
        {
            [] => throw new InputException(
                options.Sheet is null
                    ? "No sheet holds a table."
                    : $"No sheet called {Spelling.Quote(options.Sheet)} holds a table.",
                $"A table is a row of column names with numbers below it. The sheets are {Spelling.List(names)}.{caveat}",
                file
            ),
            [_, _, ..] when !options.AllSheets => throw new InputException(
                $"Several sheets hold a table: {Spelling.List(tables.Select(table => table.Name))}.",
                "Choose with --sheet, or make each an experiment with --all-sheets.",
                file
            ),
            _ => tables.ConvertAll(table => table.Build()),
        };
    }

    /// <summary>How to build a sheet's table, or null if it has none. A fault in it matters only once the sheet is chosen.</summary>
    private static Func<Table>? TableOf(Sheet sheet, TableSource source, DataOptions options)
    {
        List<Row> Upright(List<Row> rows) => options.Transpose ? Transposition.Of(rows, source, options) : rows;
        return TableStart.Find(Upright(sheet.Rows), options) is not { } start
            ? null
            : () =>
            {
                var rows = Upright(sheet.WithMergesFilled(start.LastLine, across: options.Transpose));
                var table = TableBuilder.Build(rows, start, NoSeparator, source, options);
                var warnings = sheet.Warnings(options.Transpose ? 1 : start.Names.Line);
                return table with { Warnings = [.. warnings, .. table.Warnings], Caveat = Caveat(warnings) + table.Caveat };
            };
    }

    private static string Caveat(List<FitWarning> warnings) => string.Concat(warnings.Select(warning => $" {warning.Message}"));
}
