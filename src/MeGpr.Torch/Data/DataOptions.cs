namespace MeGpr.Torch;

/// <summary>The order of the numbers in a date such as 01/02/2024.</summary>
public enum DateOrder
{
    /// <summary>Day, month, year.</summary>
    Dmy,

    /// <summary>Month, day, year.</summary>
    Mdy,

    /// <summary>Year, month, day.</summary>
    Ymd,
}

/// <summary>The unit of <c>t</c> when a table gives dates or clock times.</summary>
public enum TimeUnit
{
    /// <summary>Seconds.</summary>
    Seconds,

    /// <summary>Minutes.</summary>
    Minutes,

    /// <summary>Hours.</summary>
    Hours,

    /// <summary>Days of 24 hours.</summary>
    Days,

    /// <summary>Weeks.</summary>
    Weeks,

    /// <summary>Years of 365.25 days.</summary>
    Years,
}

/// <summary>The meaning of a time with one colon, such as 12:30.</summary>
public enum ClockFormat
{
    /// <summary>Hours and minutes.</summary>
    HoursMinutes,

    /// <summary>Minutes and seconds.</summary>
    MinutesSeconds,
}

/// <summary>How to read a table. Whatever is left unset is worked out from the file, or refused if it is ambiguous.</summary>
public sealed record DataOptions
{
    /// <summary>The time column. By default <c>t</c> or <c>time</c>, else the first column.</summary>
    public string? TimeColumn { get; init; }

    /// <summary>
    /// From a name in the model to the column that holds it. The keys <c>experiment</c>, <c>y_sd</c> and <c>y_n</c>
    /// name those columns too.
    /// </summary>
    public IReadOnlyDictionary<string, string> Map { get; init; } = new Dictionary<string, string>();

    /// <summary><c>'.'</c> or <c>','</c>: the decimal mark in numbers such as 1,234, which could be read either way.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>Further cells that mean a missing value, such as <c>-999</c> or <c>BLQ</c>.</summary>
    public IReadOnlyList<string> Missing { get; init; } = [];

    /// <summary>The limit that each word such as BLQ stands for, spelt as a cell would be: <c>&lt;0.2</c> or <c>&gt;500</c>. A bare number is a lower limit.</summary>
    public IReadOnlyDictionary<string, string> Limits { get; init; } = new Dictionary<string, string>();

    /// <summary>How to read dates such as 01/02/2024.</summary>
    public DateOrder? DateOrder { get; init; }

    /// <summary>How to read times such as 12:30. By default as the heading says, else as hours and minutes.</summary>
    public ClockFormat? Clock { get; init; }

    /// <summary>The unit of <c>t</c> for dates (days by default) and clock times (by default hours, or minutes for mm:ss).</summary>
    public TimeUnit? TimeUnit { get; init; }

    /// <summary>The date or clock time at which <c>t</c> is 0. By default each experiment's earliest row.</summary>
    public string? TimeOrigin { get; init; }

    /// <summary>The sheet of a workbook that holds more than one table.</summary>
    public string? Sheet { get; init; }

    /// <summary>Whether each visible sheet that holds a table is an experiment, named after the sheet.</summary>
    public bool AllSheets { get; init; }

    /// <summary>Whether the times run along a row, and the names down the first column.</summary>
    public bool Transpose { get; init; }

    /// <summary>The code page of a text file that is neither Unicode nor Windows-1252, such as <c>windows-1251</c>.</summary>
    public string? Encoding { get; init; }
}
