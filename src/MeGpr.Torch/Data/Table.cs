using MeGpr.Torch.Common;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Data;

/// <summary>The cells of a table, before any column has a meaning.</summary>
/// <param name="Source">Where it came from.</param>
/// <param name="HeaderLine">The line of the column names, if there is one.</param>
/// <param name="Columns">All of one length.</param>
/// <param name="Lines">The line of each row; null for arrays given by a program.</param>
internal sealed record Table(TableSource Source, int? HeaderLine, IReadOnlyList<TableColumn> Columns, int[]? Lines)
{
    /// <summary>Sentences for the end of any error: what was odd about the file, and may be the real cause.</summary>
    public string Caveat { get; init; } = "";

    /// <summary>Doubts that arose in reading it.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    public bool HasCommaSeparator { get; init; }

    public int RowCount => Columns[0].Numbers.Length;

    public string ColumnList => Spelling.List(Columns.Select(column => column.Header.Name).Where(name => name.Length > 0));

    /// <summary>The column that has the earliest of these names, in any letter case.</summary>
    public TableColumn? Find(params IEnumerable<string> names) =>
        names
            .Select(name => Columns.FirstOrDefault(column => Spelling.SameIgnoringCase(column.Header.Name, name)))
            .FirstOrDefault(column => column is not null);

    public InputException Error(string cause, string remedy) => Source.Error(HeaderLine, cause, remedy + Caveat);

    public InputException ErrorAt(int row, string cause, string remedy) =>
        Lines is null ? new($"At index {row}: {cause}", remedy) : Source.Error(Lines[row], cause, remedy + Caveat);

    /// <summary>A cell that must be a finite number or missing, which gives NaN.</summary>
    public double Number(TableColumn column, int row, string? remedy = null, bool mayBeLimit = false)
    {
        if (!mayBeLimit && column.CensoringAt(row) != Censoring.None)
        {
            throw ErrorAt(
                row,
                $"Column {Spelling.Quote(column.Header.Name)} holds the limit {column.Label(row)}, which only a measurement can be.",
                "Write a plain number."
            );
        }

        if (column.Fault is { } fault)
        {
            throw ErrorAt(fault.Row, fault.Cause, fault.Remedy);
        }

        var value = column.Numbers[row];
        return double.IsFinite(value) || (double.IsNaN(value) && column.Texts?[row] is null)
            ? value
            : throw ErrorAt(
                row,
                $"Column {Spelling.Quote(column.Header.Name)} holds {Spelling.Quote(column.Label(row)!)}, which is not a finite number.",
                remedy
                    ?? "Write a plain number without a unit. If the word stands for a limit, write that, as in <0.1, or name it with --limit. If the value is missing, leave the cell empty or name the mark with --missing."
            );
    }
}

/// <summary>Why a column's numbers cannot be trusted. It matters only if the column is used.</summary>
internal sealed record CellFault(int Row, string Cause, string Remedy);

/// <summary>One column. A cell is a number, or text, or missing: NaN with no text.</summary>
internal sealed record TableColumn(Header Header, double[] Numbers, string?[]? Texts = null, CellFault? Fault = null)
{
    /// <summary>
    /// The column as numbers, if its cells are like <c>Day 3</c> or <c>5 mg</c>. It is kept apart, because only a column's
    /// role can tell these from labels such as <c>Rat 3</c>.
    /// </summary>
    public TableColumn? WithoutUnit { get; init; }

    /// <summary>The rows whose cell is merged with the one above.</summary>
    public IReadOnlySet<int>? Merged { get; init; }

    /// <summary>The rows whose number is only a limit.</summary>
    public IReadOnlyDictionary<int, Censoring>? Censored { get; init; }

    public TableColumn AsNumbers => WithoutUnit ?? this;

    public bool HasNumbers => Array.Exists(Numbers, double.IsFinite);

    public Censoring CensoringAt(int row) => Censored?.GetValueOrDefault(row) ?? Censoring.None;

    /// <summary>The cell as a name, or null if it is missing.</summary>
    public string? Label(int row) =>
        Texts?[row]
        ?? (
            double.IsNaN(Numbers[row])
                ? null
                : CensoringAt(row).Sign() + Numbers[row].ToString(System.Globalization.CultureInfo.InvariantCulture)
        );
}
