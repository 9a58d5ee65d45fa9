using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Data;

/// <summary>The column that gives the time, or the two that give a day and a clock time.</summary>
/// <param name="Sources">The columns.</param>
/// <param name="Calendar">Their meaning, unless they hold plain numbers.</param>
internal sealed record TimeColumn(IReadOnlyList<TableColumn> Sources, CalendarAxis? Calendar)
{
    /// <summary>Whether nothing but its place in the table says that this is the time.</summary>
    public bool IsDoubtful { get; private init; }

    /// <summary>Such as "hours", if the column says.</summary>
    public string? Unit => Calendar?.Unit.ToString().ToLowerInvariant() ?? TimeWords.UnitOf(Sources[0].AsNumbers.Header);

    /// <param name="table">The table.</param>
    /// <param name="options">The user's choices.</param>
    /// <param name="isMeasured">Whether the model has another use for a column, so that it cannot be the time by default.</param>
    public static TimeColumn Read(Table table, DataOptions options, Func<Header, bool> isMeasured)
    {
        var column = options.TimeColumn is { } name
            ? ColumnRoles.Named(table, name, "--time")
            : new TimeFinder(table, options, isMeasured).Find();
        if (DayAndClock.Read(table, column, options, isMeasured) is { } joined)
        {
            return joined;
        }

        if (CalendarReader.Holds(column))
        {
            var sources = WithPartner(table, column);
            return new(sources, CalendarAxis.Read(table, sources, options));
        }

        if (options.TimeUnit is not null || options.TimeOrigin is not null || options.Clock is not null)
        {
            throw table.Error(
                $"Column {Quote(column.Header.Name)} holds plain numbers, which are used as they are.",
                "Leave out --time-unit, --time-origin and --clock: they apply to dates and clock times."
            );
        }

        for (var row = 0; row < table.RowCount; row++)
        {
            table.Number(
                column.AsNumbers,
                row,
                "Times are numbers, dates such as 2024-01-31 or clock times; --time names another column. Put # before a row that is not data."
            );
        }

        return LooksLikeYearAndPart(column)
            ? throw table.Error(
                $"Column {Quote(column.Header.Name)} looks like years joined to months or weeks, such as 202412, which are not evenly spaced as numbers.",
                "Write months like 2024-12, or count the time from the start."
            )
            : new([column], null)
            {
                IsDoubtful =
                    options.TimeColumn is null
                    && !ColumnRoles.IsTime(column.Header, options)
                    && !ColumnRoles.IsLikelyTime(column.Header)
                    && column.WithoutUnit is null,
            };
    }

    private static bool LooksLikeYearAndPart(TableColumn column)
    {
        var values = column.Numbers.Where(double.IsFinite);
        return values.All(value => double.IsInteger(value) && value is > 180_000 and < 220_000 && value % 100 is >= 1 and <= 53)
            && values.DistinctBy(value => Math.Floor(value / 100)).Skip(1).Any()
            && values.DistinctBy(value => value % 100).Skip(2).Any();
    }

    /// <summary>A logger writes the date and the clock time side by side.</summary>
    private static TableColumn[] WithPartner(Table table, TableColumn column)
    {
        var index = table.Columns.ToList().IndexOf(column);
        bool IsDate(TableColumn other) =>
            CalendarReader.Holds(other) && CalendarReader.First(other) is { HasDate: true, Clock: null or { Ticks: 0 } };
        bool IsClock(TableColumn other) => CalendarReader.First(other) is { HasDate: false };
        return IsClock(column) && table.Columns.Where(IsDate).ToList() is [var date] ? [date, column]
            : IsDate(column) && table.Columns.ElementAtOrDefault(index + 1) is { } next && IsClock(next) ? [column, next]
            : [column];
    }
}
