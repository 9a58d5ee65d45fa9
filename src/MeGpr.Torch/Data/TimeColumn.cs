namespace MeGpr.Torch.Data;

/// <summary>The time of each row, NaN where there is none, and the columns that it came from.</summary>
internal sealed record TimeColumn(double[] Values, IReadOnlyList<TableColumn> Sources, bool IsGuess)
{
    public static TimeColumn Read(Table table, DataOptions options)
    {
        if (table.RowCount == 0)
        {
            throw table.Error("The table has no rows.", "Add a row for each time.");
        }

        var named = options.TimeColumn is { } name ? ColumnRoles.Named(table, name, "--time") : table.Find(ColumnRoles.Time);
        var column = named ?? table.Columns[0];
        return new([.. Enumerable.Range(0, table.RowCount).Select(row => table.Number(column, row))], [column], named is null);
    }
}
