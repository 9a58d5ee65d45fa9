using System.Globalization;
using System.Text.RegularExpressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Data;

/// <summary>A cell read as a number.</summary>
/// <param name="Value">The number; where it is ambiguous, with the mark taken as the decimal one.</param>
/// <param name="Mark">The decimal mark that the cell shows or implies, or 0.</param>
/// <param name="IsAmbiguous">Whether the mark could also separate thousands, as in 1,234.</param>
internal readonly record struct NumberText(double Value, char Mark, bool IsAmbiguous);

/// <summary>Reads numbers and missing values as people and spreadsheets write them.</summary>
internal static partial class Cells
{
    private const int LongestNumber = 400;

    // "Na" is sodium, so letter case counts.
    private static readonly HashSet<string> MissingMarks =
    [
        "",
        "NA",
        "na",
        "N/A",
        "n/a",
        "N.A.",
        "n.a.",
        "<NA>",
        "NaN",
        "nan",
        "NAN",
        "-nan",
        "NaT",
        ".",
        "-",
        "--",
        "–",
        "—",
        "−",
        "?",
        "#N/A",
        "#NA",
        "#NV",
        "#N/D",
        "#N/B",
        "NULL",
        "null",
        "Null",
        "None",
        "none",
        "\\N",
        "missing",
        "Missing",
        "MISSING",
    ];

    public static bool IsMissing(string cell) => MissingMarks.Contains(cell);

    /// <summary>Whether the cell is a number, a date or a clock time.</summary>
    public static bool IsValue(string cell) =>
        cell.AsSpan().ContainsAnyInRange('0', '9')
        && (Number(cell) is not null || Limit(cell) is not null || Moment.Parse(cell) is not null);

    public static NumberText? Number(string cell) =>
        cell.Length > LongestNumber || !cell.AsSpan().ContainsAnyInRange('0', '9')
            ? null
            : Plain(cell, '.') ?? Plain(cell.Replace(',', '.'), ',') ?? Decorated(cell);

    private static NumberText? Plain(string cell, char mark)
    {
        if (!double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out var value))
        {
            return null;
        }

        var digits = cell.AsSpan().TrimStart("+-");
        var point = digits.IndexOf('.');
        var couldBeThousands =
            point is >= 1 and <= 3 && digits.Length == point + 4 && digits[0] != '0' && !digits.ContainsAny('e', 'E');
        return new(value, point < 0 ? '\0' : mark, couldBeThousands);
    }

    /// <summary>Typeset minus signs and powers of ten, Fortran's exponent, a spreadsheet's guards, and grouped thousands.</summary>
    private static NumberText? Decorated(string cell)
    {
        var text = Exponent().Replace(Typography.Plain(cell).TrimStart('\'', '=').Trim('"'), "e");
        if (Grouped().Match(text) is not { Success: true } match)
        {
            return Plain(text, '.') ?? Plain(text.Replace(',', '.'), ',');
        }

        var separator = match.Groups["separator"].Value;
        var mark = separator switch
        {
            "," => '.',
            "." => ',',
            _ => match.Groups["mark"].Value.FirstOrDefault(),
        };
        return Plain(text.Replace(separator, "", StringComparison.Ordinal).Replace(',', '.'), mark) is { } number
            ? new(number.Value, mark, false)
            : null;
    }

    [GeneratedRegex(@"(?<=\d)(?:[dD](?=[+-]?\d+$)|\s?[*x]\s?10\^)")]
    private static partial Regex Exponent();

    [GeneratedRegex(
        @"^[+-]?[1-9]\d{0,2}(?:(?<separator>[,.'\s])\d{3})(?:\k<separator>\d{3})*(?:(?!\k<separator>)(?<mark>[.,])\d+)?$"
    )]
    private static partial Regex Grouped();

    /// <summary>A cell such as <c>&lt;50</c> or <c>≥ 0,2</c>, or null.</summary>
    public static (Censoring Censoring, NumberText Number)? Limit(string cell)
    {
        if (cell is not ['<' or '>' or '≤' or '≥' or '＜' or '＞', _, ..] || Typography.Plain(cell) is not [var sign, _, ..] text)
        {
            return null;
        }

        var isClosed = text[1] == '=';
        return Number(text[(isClosed ? 2 : 1)..].Trim()) is { } number
            ? (
                sign == '<' ? (isClosed ? Censoring.AtMost : Censoring.Below)
                : isClosed ? Censoring.AtLeast
                : Censoring.Above,
                number
            )
            : null;
    }
}
