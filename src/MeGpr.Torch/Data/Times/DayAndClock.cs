using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Joins a column of day numbers and a column of clock times, as a lab book keeps them.</summary>
internal static class DayAndClock
{
    private const int EarliestHour = 5;

    /// <summary>Null unless <paramref name="time"/> is one of such a pair, and does not give the time alone.</summary>
    public static TimeColumn? Read(Table table, TableColumn time, DataOptions options, Func<Header, bool> isMeasured)
    {
        var free = table
            .Columns.Where(column =>
                column == time || (!isMeasured(column.Header) && !ColumnRoles.HoldsLabels(column.Header, options))
            )
            .ToList();
        if (
            options.TimeColumn is null
            && free.Find(column => column != time && IsUnjoinedDay(table, column, time, options)) is { } unjoined
            && !free.Exists(HoldsDates)
        )
        {
            throw table.Error(
                $"Columns {Spelling.Quote(unjoined.Header.Name)} and {Spelling.Quote(time.Header.Name)} seem to give the time together.",
                "Number the days and write times of day like 09:00, or choose one column with --time."
            );
        }

        var (day, clock) =
            IsClock(time) ? (free.Find(IsDay), time)
            : options.TimeColumn is null && IsDay(time) ? (time, free.Find(IsClock))
            : (null, null);
        if (day is null || clock is null || free.Exists(HoldsDates))
        {
            return null;
        }

        // 0:00, 24:00, 48:00 already count the days.
        if (Enumerable.Range(0, table.RowCount).Any(row => Moment.Parse(clock.Label(row) ?? "") is { Clock.TotalHours: > 24 }))
        {
            return null;
        }

        return clock == time && SaysNothingNew(table, day, clock, options)
            ? null
            : new([day, clock], CalendarAxis.Read(table, [day, clock], options));
    }

    private static bool HoldsDates(TableColumn column) => CalendarReader.Holds(column) && !IsClock(column);

    private static string RunOf(Table table, int row, DataOptions options) =>
        string.Join(
            '\n',
            table.Columns.Where(column => ColumnRoles.HoldsLabels(column.Header, options)).Select(label => label.Label(row))
        );

    /// <summary>
    /// Whether a day changes within a run while the time does not follow it: weekdays beside a clock, or day numbers beside
    /// waking hours such as 9 and 17. A run that is repeated on several days starts near 0 on each.
    /// </summary>
    private static bool IsUnjoinedDay(Table table, TableColumn day, TableColumn time, DataOptions options)
    {
        if (
            !TimeWords.NamesDay(day.Header)
            || (
                IsClock(time)
                    ? IsDay(day)
                    : !(time.HasNumbers && time.Numbers.All(hour => double.IsNaN(hour) || hour is >= EarliestHour and <= 24))
            )
        )
        {
            return false;
        }

        var changes = Enumerable
            .Range(1, table.RowCount - 1)
            .Where(row => day.Label(row) != day.Label(row - 1) && RunOf(table, row, options) == RunOf(table, row - 1, options))
            .ToList();
        return changes.Count > 0
            && (
                IsClock(time)
                    ? !FollowsMidnights(time, changes)
                    : changes.Exists(row => time.Numbers[row] <= time.Numbers[row - 1])
            );
    }

    /// <summary>Whether the clock falls, or has run past 24:00, wherever the day changes.</summary>
    private static bool FollowsMidnights(TableColumn clock, List<int> changes)
    {
        TimeSpan? At(int row) => Moment.Parse(clock.Label(row) ?? "")?.Clock;
        return changes.TrueForAll(row => At(row) < At(row - 1) || At(row) >= TimeSpan.FromDays(1));
    }

    private static bool IsClock(TableColumn column) => CalendarReader.First(column) is { HasDate: false };

    private static bool IsDay(TableColumn column) =>
        (TimeWords.NamesDay(column.Header) || TimeWords.UnitOf(column.AsNumbers.Header.Unit) == "days")
        && column.AsNumbers is { Fault: null, HasNumbers: true } days
        && Enumerable
            .Range(0, days.Numbers.Length)
            .All(row =>
                days.Label(row) is null
                || (double.IsInteger(days.Numbers[row]) && Math.Abs(days.Numbers[row]) <= CalendarAxis.MostDays)
            );

    /// <summary>Whether the clock alone, followed through midnight, puts every row of a run on the day that is written beside it.</summary>
    private static bool SaysNothingNew(Table table, TableColumn day, TableColumn clock, DataOptions options)
    {
        try
        {
            var instants = CalendarAxis.Read(table, [clock], options with { TimeOrigin = null }).Instants;

            return Enumerable
                .Range(0, table.RowCount)
                .Where(row => instants[row] is not null)
                .GroupBy(row => RunOf(table, row, options), row => day.AsNumbers.Numbers[row] - instants[row]!.Value.DayOfYear)
                .All(offsets => offsets.Distinct().Count() == 1);
        }
        catch (InputException)
        {
            // The clock alone has no sure reading.
            return false;
        }
    }
}
