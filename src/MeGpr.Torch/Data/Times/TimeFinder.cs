using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Data;

/// <summary>Finds the time column when the user names none: <c>t</c> or <c>time</c>, else the first, unless there is reason to doubt it.</summary>
/// <param name="table">The table.</param>
/// <param name="options">The user's choices.</param>
/// <param name="isMeasured">Whether the model has another use for a column.</param>
internal sealed class TimeFinder(Table table, DataOptions options, Func<Header, bool> isMeasured)
{
    private readonly List<TableColumn> free = [.. table.Columns.Where(column => !isMeasured(column.Header))];

    public TableColumn Find()
    {
        var named = table.Columns.Where(column => column.Header.Name == "t").ToList();
        if (named.Count == 0)
        {
            named = free.FindAll(column => SameIgnoringCase(column.Header.Name, "time"));
        }

        if (named.Count > 0)
        {
            return named is [var only] ? only : throw Rivals(named);
        }

        var first = table.Columns.FirstOrDefault(CouldBeTime);
        var capital = free.Find(column => column.Header.Name == "T" && column.HasNumbers);
        if (first is null || !free.Contains(first))
        {
            return capital ?? free.Find(LooksLikeTime) ?? throw NoTime(first);
        }

        RequireNoLikelierTime(first);

        // T is as often a temperature.
        return capital is null || capital == first || LooksLikeTime(first) ? first : throw Rivals([first, capital]);
    }

    private static bool LooksLikeTime(TableColumn column) =>
        ColumnRoles.IsLikelyTime(column.Header)
        || CalendarReader.Holds(column)
        || TimeWords.UnitOf(column.WithoutUnit?.Header.Unit) is not null;

    private static bool CountsRows(double[] values) =>
        values[0] is 0 or 1 && values.Index().All(entry => entry.Item == values[0] + entry.Index);

    private static bool Subdivides(double[] fine, double[] coarse) =>
        coarse
            .Zip(fine)
            .Where(pair => double.IsFinite(pair.First + pair.Second))
            .Distinct()
            .CountBy(pair => pair.First)
            .Any(entry => entry.Value > 1);

    private bool CouldBeTime(TableColumn column) =>
        CalendarReader.Holds(column)
        || (
            !ColumnRoles.IsLabel(column.Header, options)
            && (column.HasNumbers || (column.WithoutUnit is not null && LooksLikeTime(column)))
        );

    /// <summary>The first column may only count the rows, or give the year beside a month.</summary>
    private void RequireNoLikelierTime(TableColumn first)
    {
        var other = free.Find(column => column != first && column.HasNumbers && ColumnRoles.IsLikelyTime(column.Header));
        if (other is null || CalendarReader.Holds(first))
        {
            return;
        }

        if (!LooksLikeTime(first) && CountsRows(first.Numbers))
        {
            throw Rivals([first, other]);
        }

        if (LooksLikeTime(first) && Subdivides(other.Numbers, first.AsNumbers.Numbers))
        {
            throw table.Error(
                $"Columns {Quote(first.Header.Name)} and {Quote(other.Header.Name)} seem to give the time together.",
                "Join them in one column, or choose one with --time."
            );
        }
    }

    private InputException NoTime(TableColumn? first) =>
        table.Error(
            first is null
                ? "No column holds times."
                : $"No column is called \"t\" or \"time\", and the first, {Quote(first.Header.Name)}, is one of the model's own.",
            $"Add a time column, or name it with --time. The columns are {table.ColumnList}."
        );

    private InputException Rivals(List<TableColumn> columns) =>
        table.Error(
            $"More than one column could be the time: {List(columns.Select(column => column.Header.Text))}.",
            "Choose one with --time, or keep one time column with a row for each time."
        );
}
