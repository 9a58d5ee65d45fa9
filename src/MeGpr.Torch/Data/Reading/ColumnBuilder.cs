using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Collects one column's cells, and settles at the end what its commas and points mean.</summary>
internal sealed class ColumnBuilder(Header header, DataOptions options)
{
    private const int SharedTexts = 10_000;

    // Steps from 870 to 1.234 and the like, in powers of ten. At 1.5 the two readings of the column are equally smooth, and a
    // file that shows its decimal mark elsewhere is doubted only on clearer evidence.
    private const double SuspectStep = 1.5;
    private const double VerySuspectStep = 2;

    private readonly bool holdsLabels = ColumnRoles.HoldsLabels(header, options);
    private readonly HashSet<double> missingNumbers =
    [
        .. options.Missing.Select(mark => Cells.Number(mark)?.Value).OfType<double>(),
    ];
    private readonly List<double> numbers = [];
    private readonly List<(int Row, char Mark)> ambiguous = [];
    private readonly HashSet<string> knownTexts = [];
    private readonly HashSet<double> hundreds = [];
    private List<string?>? texts;
    private HashSet<int>? merged;
    private Dictionary<int, Censoring>? censored;

    /// <summary>The decimal marks in cells that can be read in one way only.</summary>
    public HashSet<char> Marks { get; } = [];

    public bool SeparatesSeries => holdsLabels || HoldsNames;

    private bool HoldsNames => Array.Exists(ColumnRoles.LongName, header.AnswersTo);

    public void Add(string cell, bool isMerged = false)
    {
        if (isMerged)
        {
            (merged ??= []).Add(numbers.Count);
        }

        var number = Cells.Number(cell);
        if (
            number is null
            && !holdsLabels
            && !options.Missing.Contains(cell)
            && (options.Limits.TryGetValue(cell, out var stated) ? StatedLimit(cell, stated) : Cells.Limit(cell))
                is var (censoring, limit)
        )
        {
            ((censored ??= [])[numbers.Count], number) = (censoring, limit);
        }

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
    /// <param name="labels">The columns that say which series a row belongs to.</param>
    public TableColumn Build(HashSet<char> tableMarks, char separator, IReadOnlyList<ColumnBuilder> labels)
    {
        CellFault? fault = null;
        var step = StepToWholeNumbers(labels);

        // In the long layout, the whole numbers may be those of another quantity.
        var hundredsInDoubt =
            separator == ';' ? 1
            : separator == ',' && labels.Any(label => label.HoldsNames) ? int.MaxValue
            : 3;
        foreach (var (row, mark) in ambiguous)
        {
            var isDecimal = IsDecimal(mark, tableMarks, separator, step, hundreds.Count >= hundredsInDoubt);
            fault ??= isDecimal is null ? Ambiguity(row, mark) : null;
            numbers[row] = isDecimal is false ? Math.Round(numbers[row] * 1000) : numbers[row];
        }

        return new(header, [.. numbers], texts?.ToArray(), fault)
        {
            Merged = merged,
            Censored = censored,
            WithoutUnit = WithoutUnit(tableMarks, separator, labels),
        };
    }

    /// <summary>An option has decimal points, whatever the table has.</summary>
    private static (Censoring, NumberText)? StatedLimit(string word, string stated) =>
        (Cells.Limit(stated.Trim()) ?? Cells.Limit("<" + stated.Trim())) is var (censoring, number) && number.Mark != ','
            ? (censoring, new(number.Value, '\0', false))
            : throw new InputException(
                $"The limit given for {Spelling.Quote(word)} is {Spelling.Quote(stated)}.",
                "Write it like 0.2, <0.2 or >500."
            );

    /// <summary>Null unless every cell is a quantity, missing or a bare zero, which is the same in any unit.</summary>
    private TableColumn? WithoutUnit(HashSet<char> tableMarks, char separator, IReadOnlyList<ColumnBuilder> labels)
    {
        if (texts is null || holdsLabels || numbers.Exists(number => Math.Abs(number) > 0))
        {
            return null;
        }

        var cells = new List<(int Row, Quantity Quantity)>();
        foreach (var (row, text) in texts.Index().Where(entry => entry.Item is not null))
        {
            if (Quantity.Parse(text!) is not { } quantity)
            {
                return null;
            }

            cells.Add((row, quantity));
        }

        // In Day-1, Day-2 the dash is a hyphen, and in T-10, T-5, T0 a minus.
        var first = cells[0].Quantity;
        var hasHyphens =
            cells.TrueForAll(cell => cell.Quantity is { Before.Length: > 0, Number: ['-', ..] })
            && Cells.Number(first.Number)?.Value >= Cells.Number(cells[^1].Quantity.Number)?.Value;
        var bare = numbers.ConvertAll(number => number == 0 ? "0" : "");
        cells.ForEach(cell => bare[cell.Row] = cell.Quantity.Number[(hasHyphens ? 1 : 0)..]);
        var unit = first.After.Length > 0 || TimeWords.UnitOf(first.Before) is not null ? first.Unit : header.Unit;
        var builder = new ColumnBuilder(header with { Unit = unit }, options) { merged = merged };
        bare.ForEach(cell => builder.Add(cell));
        var column = builder.Build(tableMarks, separator, labels);
        return cells.FindIndex(cell => !cell.Quantity.HasUnitOf(first)) is >= 0 and var odd
            ? column with
            {
                Fault = new(
                    cells[odd].Row,
                    $"Column {Spelling.Quote(header.Name)} holds both {Spelling.Quote(texts[cells[0].Row]!)} and {Spelling.Quote(texts[cells[odd].Row]!)}.",
                    "Write the whole column in one unit: units are not converted."
                ),
            }
            : column;
    }

    /// <summary>The mean step up from a cell such as 1.234 to a whole number next to it in its series. Two rows show no trend.</summary>
    private double StepToWholeNumbers(IReadOnlyList<ColumnBuilder> labels)
    {
        if (ambiguous.Count < 2 || Marks.Count > 0 || options.DecimalMark is not null)
        {
            return 0;
        }

        var isOpen = new bool[numbers.Count];
        ambiguous.ForEach(cell => isOpen[cell.Row] = true);
        if (!Enumerable.Range(0, numbers.Count).Any(row => !isOpen[row] && Math.Abs(numbers[row]) is > 0 and < 1000))
        {
            return 0;
        }

        return Enumerable
            .Range(0, numbers.Count)
            .Where(row => Math.Abs(numbers[row]) > 0)
            .GroupBy(row => string.Join('\n', labels.Select(label => label.texts?[row])))
            .SelectMany(rows => rows.Zip(rows.Skip(1), (a, b) => isOpen[a] ? (Open: a, Whole: b) : (Open: b, Whole: a)))
            .Where(pair => isOpen[pair.Open] && !isOpen[pair.Whole] && Math.Abs(numbers[pair.Whole]) < 1000)
            .Select(pair => Math.Log10(Math.Abs(numbers[pair.Whole] / numbers[pair.Open])))
            .DefaultIfEmpty()
            .Average();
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
        else if (Math.Abs(number.Value) is >= 100 and < 1000)
        {
            hundreds.Add(number.Value);
        }
    }

    /// <summary>Whether 1,234 (or 1.234) is a little over one, or null if the file does not say.</summary>
    private bool? IsDecimal(char mark, HashSet<char> tableMarks, char separator, double step, bool hasManyHundreds)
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
        var suspect = separator == ',' ? VerySuspectStep : SuspectStep;
        return tableMarks.Contains(mark) ? (step > VerySuspectStep ? null : true)
            : tableMarks.Contains(other) || separator == mark ? (hundreds.Count > 0 ? false : null)
            : mark == '.' && step <= suspect && !hasManyHundreds ? true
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
