using System.Globalization;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Turns dates and clock times into the model's <c>t</c>, and says how.</summary>
/// <param name="Instants">One for each row, or null where the row has no time.</param>
/// <param name="Unit">The unit of <c>t</c>.</param>
/// <param name="Origin">Where <c>t</c> is 0, or null for each experiment's earliest row.</param>
internal sealed record CalendarAxis(DateTime?[] Instants, TimeUnit Unit, DateTime? Origin)
{
    /// <summary>The instant that stands for the start of day 0, where days are numbered. It leaves room for days before it.</summary>
    private static readonly DateTime DayZero = new(500, 1, 1);

    /// <summary>A sentence on what was assumed in reading the column, or nothing.</summary>
    public string Assumption { get; private init; } = "";

    /// <summary>The largest day number, in size, which keeps <see cref="DayZero"/> clear of real dates.</summary>
    public const int MostDays = 100_000;

    /// <param name="table">The table.</param>
    /// <param name="columns">A column of dates or of clock times, or dates or day numbers and then clock times.</param>
    /// <param name="options">The user's choices.</param>
    public static CalendarAxis Read(Table table, IReadOnlyList<TableColumn> columns, DataOptions options)
    {
        // Beside a day, 12:30 can only be a time of day.
        var reader = new CalendarReader(
            table,
            columns[^1],
            columns.Count > 1 ? options with { Clock = ClockFormat.HoursMinutes } : options
        );
        var (instants, order) = reader.Read();
        if (columns is not [var day, _])
        {
            return CalendarReader.First(columns[0])!.Value.HasDate
                ? new(instants, options.TimeUnit ?? TimeUnit.Days, DateOrigin(options, order))
                : OfClock(instants, reader, options);
        }

        var isDate = CalendarReader.Holds(day);
        (var days, order) = isDate
            ? new CalendarReader(table, day, options).Read()
            : (
                Array.ConvertAll(day.AsNumbers.Numbers, number =>
                    double.IsNaN(number) ? (DateTime?)null : DayZero.AddDays(number)
                ),
                order
            );
        return new(
            [.. days.Zip(instants, (date, time) => date?.Date + (time - DateTime.MinValue))],
            options.TimeUnit ?? TimeUnit.Days,
            isDate ? DateOrigin(options, order) : DayOrigin(options)
        )
        {
            Assumption = isDate ? "" : $" The time joins {Spelling.List(columns.Select(column => column.Header.Name))}.",
        };
    }

    /// <summary>The time of each row, and what it means, such as "days since 2024-01-31".</summary>
    public (double[] Times, string Meaning) Measure(int[] experimentOf)
    {
        var earliest = new Dictionary<int, DateTime>();
        for (var row = 0; row < Instants.Length; row++)
        {
            if (Instants[row] is { } instant && !(earliest.TryGetValue(experimentOf[row], out var known) && known <= instant))
            {
                earliest[experimentOf[row]] = instant;
            }
        }

        var unit = Length(Unit);
        var times = Instants.Select(
            (instant, row) => instant is null ? double.NaN : (instant.Value - (Origin ?? earliest[experimentOf[row]])) / unit
        );
        var origins = Origin is null ? earliest.Values.Distinct().ToList() : [Origin.Value];
        var since = origins is [var only] ? Describe(only) : "the earliest row of each experiment";
        return ([.. times], $"{Unit.ToString().ToLowerInvariant()} since {since}");
    }

    private static CalendarAxis OfClock(DateTime?[] instants, CalendarReader reader, DataOptions options)
    {
        // 0:15, 0:30, … 48:00 count from the start of the run, as a stopwatch does; 08:00, 09:00 are read off a clock.
        var isStopwatch = reader.Format == ClockFormat.MinutesSeconds;
        var staysInDay = !isStopwatch && !(instants.Max() >= DateTime.MinValue.AddDays(1));
        var elapsed = !staysInDay || instants.First(instant => instant is not null) < DateTime.MinValue.AddHours(1);
        if (staysInDay)
        {
            reader.Unwrap(instants);
        }

        DateTime? origin =
            options.TimeOrigin is not { } text ? (elapsed ? DateTime.MinValue : null)
            : Moment.Parse(text.Trim()) is { HasDate: false, Clock: { Ticks: >= 0 } clock } moment
                ? DateTime.MinValue + (isStopwatch && moment.HasOneColon ? clock / 60 : clock)
            : throw BadOrigin(text, "clock time", "08:00");
        return new(instants, options.TimeUnit ?? (isStopwatch ? TimeUnit.Minutes : TimeUnit.Hours), origin)
        {
            Assumption = reader.IsFormatAssumed
                ? " Times such as 1:30 were read as hours and minutes; --clock mm:ss reads minutes and seconds."
                : "",
        };
    }

    private static DateTime? DateOrigin(DataOptions options, DateOrder order) =>
        options.TimeOrigin is not { } text
            ? null
            : (Moment.Parse(text.Trim()) is { HasDate: true } moment ? moment.In(order) : null)
                ?? throw BadOrigin(text, "date", "2024-01-31 or \"2024-01-31 08:00\"");

    private static DateTime? DayOrigin(DataOptions options) =>
        options.TimeOrigin is not { } text ? null
        : text.Split(' ', StringSplitOptions.RemoveEmptyEntries) is [.., var day, var clock]
        && short.TryParse(day.TrimEnd(','), CultureInfo.InvariantCulture, out var number)
        && Moment.Parse(clock) is { HasDate: false, Clock: { } time }
            ? DayZero.AddDays(number) + time
        : throw BadOrigin(text, "day number and a clock time", "\"0 08:00\"");

    private static InputException BadOrigin(string text, string kind, string example) =>
        new($"The time origin {Spelling.Quote(text)} is not a {kind}.", $"Write it like {example}.");

    private static string Describe(DateTime instant) =>
        (instant.Date - DayZero).Days is >= -MostDays and <= MostDays and var day
            ? FormattableString.Invariant($"day {day} {instant:HH:mm:ss}")
            : instant.ToString(
                instant.Year == 1 ? "HH:mm:ss.FFF"
                    : instant == instant.Date ? "yyyy-MM-dd"
                    : "yyyy-MM-dd HH:mm:ss.FFF",
                CultureInfo.InvariantCulture
            );

    private static TimeSpan Length(TimeUnit unit) =>
        unit switch
        {
            TimeUnit.Seconds => TimeSpan.FromSeconds(1),
            TimeUnit.Minutes => TimeSpan.FromMinutes(1),
            TimeUnit.Hours => TimeSpan.FromHours(1),
            TimeUnit.Weeks => TimeSpan.FromDays(7),
            TimeUnit.Years => TimeSpan.FromDays(365.25),
            _ => TimeSpan.FromDays(1),
        };
}
