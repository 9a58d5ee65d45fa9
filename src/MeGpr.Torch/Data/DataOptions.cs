using MeGpr.Torch.Data;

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

/// <summary>How to read a table. Whatever is left unset is worked out from the file, or refused if it is ambiguous.</summary>
public sealed record DataOptions
{
    /// <summary>The time column. By default <c>t</c> or <c>time</c>, else the first column.</summary>
    public string? TimeColumn { get; init; }

    /// <summary>
    /// From a name in the model to the column that holds it. The keys <c>experiment</c> and <c>y_sd</c> name those
    /// columns too.
    /// </summary>
    public IReadOnlyDictionary<string, string> Map { get; init; } = new Dictionary<string, string>();

    /// <summary><c>'.'</c> or <c>','</c>: the decimal mark in numbers such as 1,234, which could be read either way.</summary>
    public char? DecimalMark { get; init; }

    /// <summary>Further cells that mean a missing value, such as <c>-999</c> or <c>BLQ</c>.</summary>
    public IReadOnlyList<string> Missing { get; init; } = [];

    /// <summary>How to read dates such as 01/02/2024.</summary>
    public DateOrder? DateOrder { get; init; }

    /// <summary>The unit of <c>t</c> for dates (days by default) and clock times (hours by default).</summary>
    public TimeUnit? TimeUnit { get; init; }

    /// <summary>The date or clock time at which <c>t</c> is 0. By default each experiment's earliest row.</summary>
    public string? TimeOrigin { get; init; }

    /// <summary>The sheet of a workbook that holds more than one table.</summary>
    public string? Sheet { get; init; }

    /// <summary>The code page of a text file that is neither Unicode nor Windows-1252, such as <c>windows-1251</c>.</summary>
    public string? Encoding { get; init; }
}
