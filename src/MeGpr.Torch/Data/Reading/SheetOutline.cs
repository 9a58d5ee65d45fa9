using System.Globalization;
using System.IO.Compression;
using System.Xml;
using System.Xml.Linq;

namespace MeGpr.Torch.Data;

/// <summary>A cell's line, from 1, and column, from 0.</summary>
internal readonly record struct CellAddress(int Line, int Column)
{
    public override string ToString() => FormattableString.Invariant($"{Letters(Column)}{Line}");

    private static string Letters(int column) => (column < 26 ? "" : Letters(column / 26 - 1)) + (char)('A' + column % 26);
}

/// <summary>
/// What ExcelDataReader does not tell of a sheet in an .xlsx file: which formulas have no saved value, and which rows and
/// columns hold anything. It offers the whole rectangle, which one stray cell makes 17 billion cells.
/// </summary>
internal sealed class SheetOutline
{
    // A few cells after this many empty rows are no part of the table.
    private const int LongestGap = 1000;
    private const int MostStrays = 100;

    private readonly SortedSet<int> used = [];
    private readonly List<CellAddress> zeroFormulas = [];
    private bool hasComputedFormula;

    /// <summary>Those in use, and the first of each run of empty ones, which still keeps its neighbours apart.</summary>
    public IEnumerable<int> Columns => used.Union(used.Select(column => column + 1)).Order();

    public int LastLine { get; private set; }

    public List<CellAddress> Uncomputed { get; } = [];

    /// <summary>The cells after <see cref="LastLine"/>.</summary>
    public List<CellAddress> Strays { get; } = [];

    /// <summary>Null if the sheet is not kept as XML.</summary>
    public static SheetOutline? Of(ZipArchive archive, string sheet)
    {
        var (workbook, links) = (Elements(archive, "xl/workbook.xml"), Elements(archive, "xl/_rels/workbook.xml.rels"));
        var id = workbook
            .Where(element => Attribute(element, "name") == sheet)
            .Select(element => Attribute(element, "id"))
            .OfType<string>()
            .FirstOrDefault();
        var target = links
            .Where(link => Attribute(link, "Id") == id)
            .Select(link => Attribute(link, "Target"))
            .OfType<string>()
            .FirstOrDefault();
        if (target is null || Entry(archive, target is ['/', .. var rooted] ? rooted : $"xl/{target}") is not { } entry)
        {
            return null;
        }

        var outline = new SheetOutline();
        using var stream = entry.Open();
        using var xml = XmlReader.Create(stream);
        outline.Scan(xml);

        // Some libraries save 0 for every formula, and ask the spreadsheet program to compute them on opening.
        if (!outline.hasComputedFormula && workbook.Exists(element => Attribute(element, "fullCalcOnLoad") is "1" or "true"))
        {
            outline.Uncomputed.AddRange(outline.zeroFormulas);
        }

        return outline;
    }

    private static ZipArchiveEntry? Entry(ZipArchive archive, string name) =>
        archive.Entries.FirstOrDefault(entry =>
            entry.FullName.Replace('\\', '/').Equals(name, StringComparison.OrdinalIgnoreCase)
        );

    private static List<XElement> Elements(ZipArchive archive, string name)
    {
        using var stream = Entry(archive, name)?.Open();
        using var xml = stream is null ? null : XmlReader.Create(stream);
        return xml is null ? [] : [.. XDocument.Load(xml).Descendants()];
    }

    private static string? Attribute(XElement element, string name) =>
        element.Attributes().FirstOrDefault(attribute => attribute.Name.LocalName == name)?.Value;

    private static int ColumnOf(string address) =>
        address
            .TakeWhile(char.IsAsciiLetter)
            .Aggregate(0, (column, letter) => 26 * column + char.ToUpperInvariant(letter) - 'A' + 1) - 1;

    private void Scan(XmlReader xml)
    {
        var at = new CellAddress(0, -1);
        while (xml.Read())
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "row" })
            {
                at = new(xml["r"] is { } line ? int.Parse(line, CultureInfo.InvariantCulture) : at.Line + 1, -1);
            }
            else if (xml is { NodeType: XmlNodeType.Element, LocalName: "c" })
            {
                at = at with { Column = xml["r"] is { } address ? ColumnOf(address) : at.Column + 1 };
                ScanCell(xml, at);
            }
        }
    }

    private void ScanCell(XmlReader xml, CellAddress at)
    {
        var (depth, isText, isEmpty) = (xml.Depth, xml["t"] is "str" or "e", xml.IsEmptyElement);
        var (element, value, isFormula) = ("", "", false);
        while (!isEmpty && xml.Read() && xml.Depth > depth)
        {
            element = xml.NodeType == XmlNodeType.Element ? xml.LocalName : element;
            isFormula |= element == "f";
            value = xml.NodeType is XmlNodeType.Text or XmlNodeType.CDATA && element != "f" ? xml.Value : value;
        }

        // A formula may well give empty text.
        if (isFormula && !isText && (value is "" or "0"))
        {
            (value == "" ? Uncomputed : zeroFormulas).Add(at);
        }

        hasComputedFormula |= isFormula && value is not ("" or "0");
        if (value.Length > 0 || isFormula)
        {
            Strays.Add(at);
            if (LastLine == 0 || at.Line - LastLine <= LongestGap || Strays.Count > MostStrays)
            {
                used.UnionWith(Strays.Select(cell => cell.Column));
                Strays.Clear();
                LastLine = Math.Max(LastLine, at.Line);
            }
        }
    }
}
