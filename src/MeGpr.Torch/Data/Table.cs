using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>The cells of a table, before any column has a meaning.</summary>
/// <param name="File">The file, if there is one.</param>
/// <param name="HeaderLine">The line of the column names, if there is one.</param>
/// <param name="Columns">All of one length.</param>
/// <param name="Lines">The line of each row; null for arrays given by a program.</param>
internal sealed record Table(string? File, int? HeaderLine, IReadOnlyList<TableColumn> Columns, int[]? Lines)
{
    /// <summary>Doubts that arose in reading it.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    public int RowCount => Columns[0].Numbers.Length;

    public string ColumnList => Spelling.List(Columns.Select(column => column.Header.Name).Where(name => name.Length > 0));

    /// <summary>The column that has the earliest of these names, in any letter case.</summary>
    public TableColumn? Find(params IEnumerable<string> names) =>
        names
            .Select(name => Columns.FirstOrDefault(column => Spelling.SameIgnoringCase(column.Header.Name, name)))
            .FirstOrDefault(column => column is not null);

    public InputException Error(string cause, string remedy) => new(cause, remedy, File, HeaderLine);

    public InputException ErrorAt(int row, string cause, string remedy) =>
        Lines is null ? new($"At index {row}: {cause}", remedy) : new(cause, remedy, File, Lines[row]);

    /// <summary>A cell that must be a finite number or missing, which gives NaN.</summary>
    public double Number(TableColumn column, int row, string? remedy = null)
    {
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
                    ?? "Write a plain number, without a unit or a limit such as <0.1. If the value is missing, leave the cell empty or name the mark with --missing."
            );
    }
}

/// <summary>Why a column's numbers cannot be trusted. It matters only if the column is used.</summary>
internal sealed record CellFault(int Row, string Cause, string Remedy);

/// <summary>One column. A cell is a number, or text, or missing: NaN with no text.</summary>
internal sealed record TableColumn(Header Header, double[] Numbers, string?[]? Texts = null, CellFault? Fault = null)
{
    public bool HasNumbers => Array.Exists(Numbers, double.IsFinite);

    /// <summary>The cell as a name, or null if it is missing.</summary>
    public string? Label(int row) =>
        Texts?[row]
        ?? (double.IsNaN(Numbers[row]) ? null : Numbers[row].ToString(System.Globalization.CultureInfo.InvariantCulture));
}
