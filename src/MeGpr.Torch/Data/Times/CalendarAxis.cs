using System.Globalization;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Turns dates and clock times into the model's <c>t</c>, and says how.</summary>
/// <param name="Instants">One for each row, or null where the row has no time.</param>
/// <param name="Unit">The unit of <c>t</c>.</param>
/// <param name="Origin">Where <c>t</c> is 0, or null for each experiment's earliest row.</param>
internal sealed record CalendarAxis(DateTime?[] Instants, TimeUnit Unit, DateTime? Origin)
{
    /// <param name="table">The table.</param>
    /// <param name="columns">A column of dates or of clock times, or one of each in that order.</param>
    /// <param name="options">The user's choices.</param>
    public static CalendarAxis Read(Table table, IReadOnlyList<TableColumn> columns, DataOptions options)
    {
        var reader = new CalendarReader(table, columns[0], options);
        var (instants, order) = reader.Read();
        if (columns is [_, var clock])
        {
            instants =
            [
                .. instants.Zip(new CalendarReader(table, clock, options).Read().Instants, (date, time) =>
                    date?.Date + (time - DateTime.MinValue)
                ),
            ];
        }

        var hasDate = CalendarReader.First(columns[0])!.Value.HasDate;

        // 0:15, 0:30, … 48:00 count from the start of the run; 08:00, 09:00 are read off a clock.
        var elapsed =
            !hasDate
            && (
                instants.Max() >= DateTime.MinValue.AddDays(1)
                || instants.First(instant => instant is not null) < DateTime.MinValue.AddHours(1)
            );
        if (!hasDate && !(instants.Max() >= DateTime.MinValue.AddDays(1)))
        {
            reader.Unwrap(instants);
        }

        DateTime? origin =
            options.TimeOrigin is { } given ? ParseOrigin(given, hasDate, order)
            : elapsed ? DateTime.MinValue
            : null;
        return new(instants, options.TimeUnit ?? (hasDate ? TimeUnit.Days : TimeUnit.Hours), origin);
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

    private static DateTime ParseOrigin(string text, bool hasDate, DateOrder order) =>
        (Moment.Parse(text.Trim()) is { } moment && moment.HasDate == hasDate ? moment.In(order) : null)
        ?? throw new InputException(
            $"The time origin {Spelling.Quote(text)} is not a {(hasDate ? "date" : "clock time")}.",
            $"Write it like {(hasDate ? "2024-01-31 or \"2024-01-31 08:00\"" : "08:00")}."
        );

    private static string Describe(DateTime instant) =>
        instant.ToString(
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
