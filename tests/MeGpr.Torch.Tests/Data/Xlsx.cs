using System.IO.Compression;
using MeGpr.Torch.Data;
using static System.FormattableString;

namespace MeGpr.Torch.Tests.Data;

/// <summary>Writes small workbooks, whose sheets are S1, S2 and so on.</summary>
internal sealed record Xlsx
{
    private const string Main = "xmlns='http://schemas.openxmlformats.org/spreadsheetml/2006/main'";
    private const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

    // By style: general, a date and time, h:mm, h:mm:ss, mm:ss and [h]:mm:ss.
    private static readonly int[] Formats = [0, 22, 20, 21, 45, 46];

    /// <summary>Elements of the workbook, such as its date system.</summary>
    public string Settings { get; init; } = "";

    /// <summary>Ranges such as A2:A4.</summary>
    public string[] Merges { get; init; } = [];

    /// <summary>The XML of further rows.</summary>
    public string Below { get; init; } = "";

    public static byte[] Of(params object?[][][] sheets) => new Xlsx().With(sheets);

    /// <summary>Rows separated by | and cells by commas. <c>=</c> starts a formula, and <c>2@0.5</c> is half a day in style 2.</summary>
    public static object?[][] Cells(string text) =>
        [
            .. text.Split('|')
                .Select(row =>
                    row.Split(',')
                        .Select(cell =>
                            cell.Length == 0 ? null
                            : int.TryParse(cell, out var number) ? number
                            : (object)cell
                        )
                        .ToArray()
                ),
        ];

    public byte[] With(params object?[][][] sheets)
    {
        using var bytes = new MemoryStream();
        using (var zip = new ZipArchive(bytes, ZipArchiveMode.Create))
        {
            var numbers = Enumerable.Range(1, sheets.Length).ToList();
            var names = string.Concat(numbers.Select(n => $"<sheet name='S{n}' sheetId='{n}' r:id='r{n}'/>"));
            var targets = string.Concat(
                numbers.Select(n => $"<Relationship Id='r{n}' Type='{Links}/worksheet' Target='s{n}.xml'/>")
            );
            var styles = string.Concat(Formats.Select(id => $"<xf numFmtId='{id}' applyNumberFormat='1'/>"));
            var merges = string.Concat(Merges.Select(range => $"<mergeCell ref='{range}'/>"));
            Add(zip, "xl/workbook.xml", $"<workbook {Main} xmlns:r='{Links}'>{Settings}<sheets>{names}</sheets></workbook>");
            Add(
                zip,
                "xl/_rels/workbook.xml.rels",
                $"<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>{targets}<Relationship Id='s' Type='{Links}/styles' Target='styles.xml'/></Relationships>"
            );
            Add(zip, "xl/styles.xml", $"<styleSheet {Main}><cellXfs>{styles}</cellXfs></styleSheet>");
            foreach (var n in numbers)
            {
                var rows = string.Concat(sheets[n - 1].Select(row => $"<row>{string.Concat(row.Select(Cell))}</row>"));
                Add(
                    zip,
                    $"xl/s{n}.xml",
                    $"<worksheet {Main}><sheetData>{rows}{Below}</sheetData><mergeCells>{merges}</mergeCells></worksheet>"
                );
            }
        }

        return bytes.ToArray();
    }

    private static void Add(ZipArchive zip, string name, string xml)
    {
        using var writer = new StreamWriter(zip.CreateEntry(name).Open());
        writer.Write(xml);
    }

    private static string Cell(object? value) =>
        value switch
        {
            null => "<c/>",
            string and ['#', >= 'A', ..] => $"<c t='e'><v>{value}</v></c>",
            string and ['=', .. var saved] => $"<c><f>A1</f><v>{saved}</v></c>",
            string and [var style, '@', .. var days] => $"<c s='{style}'><v>{days}</v></c>",
            string text => $"<c t='inlineStr'><is><t>{text}</t></is></c>",
            DateTime date => Invariant($"<c s='1'><v>{date.ToOADate()}</v></c>"),
            _ => Invariant($"<c><v>{value}</v></c>"),
        };
}
