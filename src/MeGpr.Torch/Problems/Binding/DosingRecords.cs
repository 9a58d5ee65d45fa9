using MeGpr.Torch.Data;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Guards against the NONMEM and Monolix layout, in which one column mixes quantities, subjects and doses. It reads
/// like an ordinary table, and a fit that ignored its other columns would be wrong without showing it.
/// </summary>
internal static class DosingRecords
{
    private static readonly string[] Kinds = ["dvid", "ytype", "cmt"];
    private static readonly string[] Flags = ["evid", "mdv"];
    private static readonly string[] Doses = ["amt", "rate", "addl", "ii", "ss"];

    public static void RequireNoneMisread(
        Table table,
        DataLayout layout,
        Func<TableColumn, bool> isInput,
        Func<TableColumn, bool> isUnused
    )
    {
        if (table.Find(["amt", .. Kinds, .. Flags]) is null || table.Find("dv", "id", "evid", "mdv") is null)
        {
            return;
        }

        var rows = Enumerable.Range(0, table.RowCount).ToList();
        var measured = table.Find("dv", "y") is { } values ? rows.FindAll(row => values.Label(row) is not null) : rows;
        IEnumerable<TableColumn> Present(params string[] names) => names.Select(name => table.Find(name)).OfType<TableColumn>();
        bool Varies(TableColumn column) => measured.Select(column.Label).Distinct().Skip(1).Any();
        bool IsSet(TableColumn column, int row) => column.Label(row) is not (null or "0");

        // As an input, a dose is a covariate: one number for each subject.
        bool IsOneDoseEach(TableColumn column) =>
            rows.Where(row => column.Label(row) is not null)
                .GroupBy(row => layout.Experiment?.Label(row))
                .All(own => own.Count() == 1);

        string[] faults =
        [
            .. Present("id")
                .Where(column => isUnused(column) && layout.Experiment is null && Varies(column))
                .Select(column => $"{Quote(column.Header.Name)} separates subjects: add --map experiment={column.Header.Name}."),
            .. Present(Kinds)
                .Where(column => isUnused(column) && Varies(column))
                .Select(column =>
                    $"{Quote(column.Header.Name)} mixes quantities in one column: give each its own column, or use the columns time, name, value."
                ),
            .. Present(Flags)
                .Where(column => isUnused(column) && measured.Exists(row => IsSet(column, row)))
                .Select(column => $"{Quote(column.Header.Name)} marks rows that are not measurements: empty their values."),
            .. Present(Doses)
                .Where(column =>
                    isInput(column)
                        ? column == table.Find("amt") && !IsOneDoseEach(column)
                        : isUnused(column) && rows.Exists(row => IsSet(column, row))
                )
                .Select(column =>
                    $"{Quote(column.Header.Name)} describes doses: write them in the model with \"at\" and remove the column or, for one dose each, use it as an input."
                ),
        ];
        if (faults.Length > 0)
        {
            throw table.Error("The table is in the NONMEM layout, whose event records are not read.", string.Join(' ', faults));
        }
    }
}
