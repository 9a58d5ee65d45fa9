using System.Globalization;
using System.Text.RegularExpressions;

namespace MeGpr.Torch.Data;

/// <summary>
/// A date, a clock time or both, as written. It keeps the date's numbers apart, because only the whole column can
/// show whether 01/02 is in January; <see cref="DateTime.TryParse(string, out DateTime)"/> would guess row by row.
/// </summary>
/// <param name="Date">The date's three numbers in the order written, or null.</param>
/// <param name="Order">Their order, where the spelling shows it.</param>
/// <param name="Clock">The time since midnight, in UTC if the cell has a zone; null if it has no time.</param>
internal readonly partial record struct Moment((int First, int Second, int Third)? Date, DateOrder? Order, TimeSpan? Clock)
{
    private const int LongestCell = 50;
    private static readonly string[] Months = CultureInfo.InvariantCulture.DateTimeFormat.MonthNames;

    /// <summary>Whether it is a bare 12:30, which is read as hours and minutes but could be minutes and seconds.</summary>
    public bool HasOneColon { get; private init; }

    public bool HasDate => Date is not null;

    public static Moment? Parse(string cell)
    {
        if (cell.Length is < 4 or > LongestCell)
        {
            return null;
        }

        if (
            cell.Contains(':', StringComparison.Ordinal)
            && CountedDays().Match(cell) is { Success: true } counted
            && TimeWords.UnitOf(counted.Groups["word"].Value) == "days"
        )
        {
            return Parse(counted.Groups["clock"].Value) is { HasDate: false, Clock: { } rest }
                ? new(null, null, rest + TimeSpan.FromDays(Integer(counted.Groups["days"])))
                : null;
        }

        var clock = cell.Contains(':', StringComparison.Ordinal) ? ClockText().Match(cell) : Match.Empty;
        if (!clock.Success)
        {
            return ParseDate(cell);
        }

        var date = clock.Index == 0 ? default(Moment) : ParseDate(cell[..clock.Index]);
        return date is { } day && ParseClock(clock) is { } time
            ? day with
            {
                Clock = time,
                HasOneColon = OneColon().IsMatch(cell),
            }
            : null;
    }

    /// <summary>The instant, or null if there is no such date in that order. A bare clock time falls on day one.</summary>
    public DateTime? In(DateOrder order)
    {
        if (Date is not var (a, b, c))
        {
            return Clock >= TimeSpan.Zero ? DateTime.MinValue + Clock : null;
        }

        var (year, month, day) = (Order ?? order) switch
        {
            DateOrder.Ymd => (a, b, c),
            DateOrder.Mdy => (c, a, b),
            _ => (c, b, a),
        };
        year = year < 100 ? CultureInfo.InvariantCulture.Calendar.ToFourDigitYear(year) : year;
        return year is >= 1000 and < 9000 && month is >= 1 and <= 12 && day >= 1 && day <= DateTime.DaysInMonth(year, month)
            ? new DateTime(year, month, day) + (Clock ?? TimeSpan.Zero)
            : null;
    }

    private static Moment? ParseDate(string text)
    {
        if (NumericDate().Match(text) is { Success: true } match)
        {
            var (first, third) = (match.Groups["a"], match.Groups["c"]);
            DateOrder? order =
                first.Length == 4 ? DateOrder.Ymd
                : match.Groups["mark"].Value == "." && third.Length == 4 ? DateOrder.Dmy
                : null;
            return new((Integer(first), Integer(match.Groups["b"]), third.Success ? Integer(third) : 1), order, null);
        }

        match = NamedDate().Match(text);
        var month = match.Success
            ? Array.FindIndex(Months, name => name.StartsWith(match.Groups["month"].Value, StringComparison.OrdinalIgnoreCase))
            : -1;
        return month < 0
            ? null
            : new(
                (Integer(match.Groups["year"]), month + 1, match.Groups["day"].Success ? Integer(match.Groups["day"]) : 1),
                DateOrder.Ymd,
                null
            );
    }

    private static TimeSpan? ParseClock(Match match)
    {
        var (hours, minutes) = (Integer(match.Groups["h"]), Integer(match.Groups["m"]));
        var fraction = match.Groups["f"].Success ? double.Parse("." + match.Groups["f"].Value, CultureInfo.InvariantCulture) : 0;
        if (match.Groups["half"] is { Success: true } half)
        {
            if (hours > 12)
            {
                return null;
            }

            hours = hours % 12 + (half.Value is "p" or "P" ? 12 : 0);
        }

        // 01:30.5 is a stopwatch's minutes and seconds.
        var seconds =
            match.Groups["f"].Success && !match.Groups["s"].Success
                ? hours * 60L + minutes
                : (hours * 60L + minutes) * 60 + Integer(match.Groups["s"]);
        var zone =
            (Integer(match.Groups["zh"]) * 60 + Integer(match.Groups["zm"])) * (match.Groups["sign"].Value == "-" ? -60 : 60);
        return TimeSpan.FromTicks(
            (seconds - zone) * TimeSpan.TicksPerSecond + (long)Math.Round(fraction * TimeSpan.TicksPerSecond)
        );
    }

    private static int Integer(Group group) => group.Success ? int.Parse(group.ValueSpan, CultureInfo.InvariantCulture) : 0;

    [GeneratedRegex(
        """
            (?:^|(?<=[0-9])(?:T|,?\s+))(?<h>[0-9]{1,5}):(?<m>[0-5][0-9])(?::(?<s>[0-5][0-9]))?(?:[.,](?<f>[0-9]{1,9}))?
            \s?(?:(?<half>[AaPp])\.?[Mm]\.?)?\s?(?:Z|UTC|GMT)?(?:(?<sign>[+-])(?<zh>[0-9]{2}):?(?<zm>[0-9]{2})?)?$
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex ClockText();

    [GeneratedRegex("^[0-9]+:[0-9]{2}$")]
    private static partial Regex OneColon();

    // "Day 2 09:00", and a duration as pandas writes it: "2 days 09:00:00".
    [GeneratedRegex(@"^(?:(?<word>\p{L}+) ?(?<days>[0-9]{1,4})|(?<days>[0-9]{1,4}) ?(?<word>\p{L}+)),? +(?<clock>[0-9]+:.+)$")]
    private static partial Regex CountedDays();

    [GeneratedRegex(
        """
            ^(?:(?<a>[0-9]{4}|[0-9]{1,2})(?<mark>[-/.])[ ]?(?<b>[0-9]{1,2})\k<mark>[ ]?(?<c>[0-9]{4}|[0-9]{1,2})
               |(?<a>[0-9]{4})-(?<b>[0-9]{2})
               |(?<a>[0-9]{4})(?<b>[0-9]{2})(?<c>[0-9]{2}))$
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex NumericDate();

    [GeneratedRegex(
        """
            ^(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,?[ ])?
             (?:(?<day>[0-9]{1,2})(?:st|nd|rd|th|\.)?[-/ ]?(?<month>[A-Za-z]{3,9})[.,]?[-/ ]?(?<year>[0-9]{4}|[0-9]{2})
               |(?<month>[A-Za-z]{3,9})\.?[-/ ](?:(?<day>[0-9]{1,2})(?:st|nd|rd|th)?,?[-/ ])?(?<year>[0-9]{4})
               |(?<year>[0-9]{4})[-/ ](?<month>[A-Za-z]{3,9})[-/ ](?<day>[0-9]{1,2}))$
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex NamedDate();
}
