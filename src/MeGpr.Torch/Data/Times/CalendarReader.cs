using System.Text.RegularExpressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Data;

/// <summary>Reads a column of dates or clock times as instants, and refuses one that has two readings.</summary>
internal sealed partial class CalendarReader(Table table, TableColumn column, DataOptions options)
{
    private static readonly TimeSpan Day = TimeSpan.FromDays(1);

    /// <summary>How cells such as 12:30 were read, or null if <see cref="Read"/> met none.</summary>
    public ClockFormat? Format { get; private set; }

    /// <summary>Whether neither the heading nor an option gave the <see cref="Format"/>.</summary>
    public bool IsFormatAssumed { get; private set; }

    /// <summary>Whether a column starts with a date or a clock time, or is all numbers such as 20240131.</summary>
    public static bool Holds(TableColumn column) =>
        column.HasNumbers
            ? column.Numbers.All(number =>
                double.IsNaN(number)
                || (
                    number is >= 18000101 and <= 21991231
                    && Moment.Parse(FormattableString.Invariant($"{number}"))?.In(DateOrder.Ymd) is not null
                )
            )
            : First(column) is not null;

    public static Moment? First(TableColumn column) =>
        Enumerable.Range(0, column.Numbers.Length).Select(column.Label).FirstOrDefault(label => label is not null) is { } first
            ? Moment.Parse(first)
            : null;

    /// <summary>The instant of each row, and the order in which the dates were read.</summary>
    public (DateTime?[] Instants, DateOrder Order) Read()
    {
        var hasDate = First(column)!.Value.HasDate;
        var moments = new Moment?[table.RowCount];
        for (var row = 0; row < moments.Length; row++)
        {
            moments[row] =
                column.Label(row) is not { } cell ? null
                : Moment.Parse(cell) is { } moment && moment.HasDate == hasDate ? moment
                : throw table.ErrorAt(
                    row,
                    $"{Quote(cell)} is not a {(hasDate ? "date" : "clock time")} like the others in column {Quote(column.Header.Name)}.",
                    "Write them all alike."
                );
        }

        if (Array.FindIndex(moments, moment => moment is { HasOneColon: true }) is >= 0 and var open)
        {
            var stated = options.Clock ?? FormatInHeading(open);
            (Format, IsFormatAssumed) = (stated ?? ClockFormat.HoursMinutes, stated is null);
            moments = Format == ClockFormat.MinutesSeconds ? AsMinutes(moments) : moments;
        }

        var order = options.DateOrder ?? InferOrder(moments);
        var instants = new DateTime?[moments.Length];
        for (var row = 0; row < moments.Length; row++)
        {
            instants[row] = moments[row] is not { } moment
                ? null
                : moment.In(order)
                    ?? throw table.ErrorAt(
                        row,
                        $"{Quote(column.Label(row)!)} is not a valid {(hasDate ? "date" : "time")}.",
                        "Correct it, or give the order of the dates with --date-order dmy, mdy or ymd."
                    );
        }

        return (instants, order);
    }

    /// <summary>Moves clock times past midnight into the next day, where the rows leave no other reading.</summary>
    public void Unwrap(DateTime?[] instants)
    {
        var labels = table.Columns.Where(other => ColumnRoles.HoldsLabels(other.Header, options)).ToList();
        foreach (
            var run in Enumerable
                .Range(0, instants.Length)
                .Where(row => instants[row] is not null)
                .GroupBy(row => string.Join('\n', labels.Select(other => other.Label(row))))
        )
        {
            var rows = run.ToList();
            var steps = rows.Zip(rows.Skip(1), (a, b) => instants[b]!.Value - instants[a]!.Value).ToList();
            if (steps.Count > 0 && steps.Max() is var longest && longest > TimeSpan.Zero)
            {
                Unwrap(instants, rows, steps, longest);
            }
        }
    }

    /// <summary>A spreadsheet that is given 23:30 and 24:30 for minutes and seconds shows 23:30 and 24:30:00.</summary>
    private static Moment?[] AsMinutes(Moment?[] moments)
    {
        var wereTypedAlike = Array.TrueForAll(moments, moment =>
            moment is null or { HasOneColon: true } or { Clock: { TotalHours: >= 24, Seconds: 0, Milliseconds: 0 } }
        );
        return Array.ConvertAll(moments, moment =>
            moment is { } read && (read.HasOneColon || wereTypedAlike) ? read with { Clock = read.Clock / 60 } : moment
        );
    }

    [GeneratedRegex(
        @"(?<![\p{L}:])(?:(?<hours>(?:hh?|hrs?|hours?|std)\s?[:_.]?\s?(?:mm|min)|h:m)|(?:mm|mins?|minutes?)\s?[:_./]?\s?(?:ss?|se[ckg]\w*)(?!\p{L})|m:s|мин:с|мм:сс|分:秒)",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex FormatName();

    private ClockFormat? FormatInHeading(int row)
    {
        if (FormatName().Match($"{column.Header.Text} {column.Header.Unit}") is { Success: true } name)
        {
            return name.Groups["hours"].Success ? ClockFormat.HoursMinutes : ClockFormat.MinutesSeconds;
        }

        return TimeWords.UnitOf(column.Header) switch
        {
            "hours" => ClockFormat.HoursMinutes,
            "minutes" or "seconds" => throw table.ErrorAt(
                row,
                $"Under a heading in {TimeWords.UnitOf(column.Header)}, {Quote(column.Label(row)!)} could be minutes and seconds, or hours and minutes.",
                "Say which, with --clock mm:ss or --clock hh:mm."
            ),
            _ => null,
        };
    }

    private void Unwrap(DateTime?[] instants, List<int> rows, List<TimeSpan> steps, TimeSpan longest)
    {
        var (days, falls) = (0, steps.Count(step => step < TimeSpan.Zero));
        for (var i = 0; i < steps.Count; i++)
        {
            if (steps[i] < TimeSpan.Zero && (steps[i] + Day > 1.5 * longest || steps[i] > -Day / 2 || 3 * falls > steps.Count))
            {
                throw table.ErrorAt(
                    rows[i + 1],
                    $"The clock goes back from {Quote(column.Label(rows[i])!)} to {Quote(column.Label(rows[i + 1])!)}, which could be the same day or the next.",
                    "Sort the rows by time, or add a column of dates or a column \"day\"."
                );
            }

            days += steps[i] < TimeSpan.Zero ? 1 : 0;
            instants[rows[i + 1]] += days * Day;
        }
    }

    private DateOrder InferOrder(Moment?[] moments)
    {
        int Failures(DateOrder order) =>
            moments.Count(moment => moment is { Date: not null, Order: null } open && open.In(order) is null);
        var (dayFirst, monthFirst) = (Failures(DateOrder.Dmy), Failures(DateOrder.Mdy));
        var order = dayFirst <= monthFirst ? DateOrder.Dmy : DateOrder.Mdy;

        // 24-01-15 may also start with its year, which slashes and points almost never do.
        var rival =
            dayFirst == 0 && monthFirst == 0 ? DateOrder.Mdy
            : column.Texts?.FirstOrDefault(cell => cell is not null) is [_, _, '-', ..] && Failures(DateOrder.Ymd) == 0
                ? DateOrder.Ymd
            : order;
        var row = rival == order ? -1 : Array.FindIndex(moments, moment => moment?.In(order) != moment?.In(rival));
        return row < 0
            ? order
            : throw table.ErrorAt(
                row,
                $"The date {Quote(column.Label(row)!)} can be read in more than one order, and no other row settles it.",
                "Give the order with --date-order dmy, mdy or ymd."
            );
    }
}
