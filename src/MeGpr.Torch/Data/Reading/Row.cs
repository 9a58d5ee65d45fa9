namespace MeGpr.Torch.Data;

/// <summary>One record of a file, with its cells trimmed.</summary>
/// <param name="Cells">At least one.</param>
/// <param name="Line">Where it starts.</param>
/// <param name="StartsQuoted">Whether its first cell was in quotes.</param>
internal sealed record Row(string[] Cells, int Line, bool StartsQuoted = false)
{
    /// <summary>Whether cells such as <c>5 mg</c> count as values, as they must in a table that has no others.</summary>
    public bool CountsQuantities { get; init; }

    /// <summary>The cells that were filled in from a merged cell above.</summary>
    public IReadOnlyList<int> Merged { get; init; } = [];

    /// <summary>The number of cells, not counting empty ones at the end.</summary>
    public int Width => Array.FindLastIndex(Cells, cell => cell.Length > 0) + 1;

    public int FilledCount => Cells.Count(cell => cell.Length > 0);

    public int ValueCount => Cells.Count(Data.Cells.IsValue);

    public bool HasValue =>
        Array.Exists(Cells, Data.Cells.IsValue)
        || (CountsQuantities && Array.Exists(Cells, cell => Quantity.Parse(cell) is { Before: "" }));

    /// <summary>Empty, all missing, or a line ruled with dashes.</summary>
    public bool IsBlank => Array.TrueForAll(Cells, cell => Data.Cells.IsMissing(cell) || cell.AsSpan().Trim("-=_:+ ").IsEmpty);

    /// <summary>A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.</summary>
    public bool IsComment =>
        Cells[0] is (['#' or '%', ..] or ['/', '/', ..]) and not ['#', >= 'A' and <= 'Z', >= 'A' and <= 'Z', .., '!' or '?']
        && !Data.Cells.IsMissing(Cells[0]);

    public string At(int column) => column < Cells.Length ? Cells[column] : "";

    public Row Uncommented() =>
        Cells[0].TrimStart('#', '%', '/', ' ') is { Length: > 0 } first
            ? this with
            {
                Cells = [first, .. Cells[1..]],
            }
            : this with
            {
                Cells = Cells.Length > 1 ? Cells[1..] : [""],
            };
}
