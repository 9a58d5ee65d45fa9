using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Collects one column's cells, and settles at the end what its commas and points mean.</summary>
internal sealed class ColumnBuilder(Header header, DataOptions options)
{
    private const int SharedTexts = 10_000;

    private readonly bool holdsLabels = ColumnRoles.HoldsLabels(header, options);
    private readonly HashSet<double> missingNumbers =
    [
        .. options.Missing.Select(mark => Cells.Number(mark)?.Value).OfType<double>(),
    ];
    private readonly List<double> numbers = [];
    private readonly List<(int Row, char Mark)> ambiguous = [];
    private readonly HashSet<string> knownTexts = [];
    private List<string?>? texts;
    private int hundreds;

    /// <summary>The decimal marks in cells that can be read in one way only.</summary>
    public HashSet<char> Marks { get; } = [];

    public void Add(string cell)
    {
        var number = Cells.Number(cell);
        var isMissing = number is null
            ? Cells.IsMissing(cell) || options.Missing.Contains(cell)
            : missingNumbers.Contains(number.Value.Value);
        if (holdsLabels ? cell.Length > 0 : number is null && !isMissing)
        {
            texts ??= [.. new string?[numbers.Count]];
            texts.Add(Shared(cell));
        }
        else
        {
            texts?.Add(null);
        }

        if (number is { } read && !isMissing)
        {
            Note(read);
        }

        numbers.Add(isMissing ? double.NaN : number?.Value ?? double.NaN);
    }

    /// <param name="tableMarks">The <see cref="Marks"/> of all columns.</param>
    /// <param name="separator">What separates the cells.</param>
    public TableColumn Build(HashSet<char> tableMarks, char separator)
    {
        CellFault? fault = null;
        foreach (var (row, mark) in ambiguous)
        {
            var isDecimal = IsDecimal(mark, tableMarks, separator);
            fault ??= isDecimal is null ? Ambiguity(row, mark) : null;
            numbers[row] = isDecimal is false ? Math.Round(numbers[row] * 1000) : numbers[row];
        }

        return new(header, [.. numbers], texts?.ToArray(), fault);
    }

    private void Note(NumberText number)
    {
        if (number.IsAmbiguous)
        {
            ambiguous.Add((numbers.Count, number.Mark));
        }
        else if (number.Mark != '\0')
        {
            Marks.Add(number.Mark);
        }
        else
        {
            hundreds += Math.Abs(number.Value) is >= 100 and < 1000 ? 1 : 0;
        }
    }

    /// <summary>Whether 1,234 (or 1.234) is a little over one, or null if the file does not say.</summary>
    private bool? IsDecimal(char mark, HashSet<char> tableMarks, char separator)
    {
        if (options.DecimalMark is { } given)
        {
            return mark == given;
        }

        if (Marks.Count > 0)
        {
            return Marks.Count == 1 ? Marks.Contains(mark) : null;
        }

        // Whole numbers such as 870 beside 1,234 speak for thousands. One of them alone may be a round first value.
        var other = mark == '.' ? ',' : '.';
        return tableMarks.Contains(mark) ? true
            : tableMarks.Contains(other) || separator == mark ? (hundreds > 0 ? false : null)
            : mark == '.' && (separator == ',' || hundreds < (separator == ';' ? 1 : 3)) ? true
            : null;
    }

    private CellFault Ambiguity(int row, char mark) =>
        new(
            row,
            FormattableString.Invariant(
                $"In column {Spelling.Quote(header.Name)}, \"{numbers[row].ToString("F3", System.Globalization.CultureInfo.InvariantCulture).Replace('.', mark)}\" could be {numbers[row]} or {Math.Round(numbers[row] * 1000)}."
            ),
            "Say which is the decimal mark, with --decimal point or --decimal comma."
        );

    // A million rows of a few labels then cost a few strings.
    private string Shared(string text)
    {
        if (knownTexts.Count < SharedTexts)
        {
            knownTexts.Add(text);
        }

        return knownTexts.TryGetValue(text, out var known) ? known : text;
    }
}
