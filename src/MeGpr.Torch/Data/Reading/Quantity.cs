using System.Text.RegularExpressions;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>A cell that is a number with a word before it or a unit after it: <c>Day 3</c>, <c>5 mg/L</c>, <c>75%</c>.</summary>
internal readonly partial record struct Quantity(string Before, string Number, string After)
{
    private const int LongestCell = 60;

    public string Unit => After.Length > 0 ? After : Before;

    public static Quantity? Parse(string cell) =>
        cell.Length <= LongestCell
        && Parts().Match(cell) is { Success: true } match
        && new Quantity(match.Groups["before"].Value, match.Groups["number"].Value, match.Groups["after"].Value)
            is { Unit.Length: > 0 } parts
        && Cells.Number(parts.Number) is not null
        && !Cells.IsValue(cell)
            ? parts
            : null;

    /// <summary>Letter case tells mV from MV, but "1 Day" and "2 days" are alike.</summary>
    public bool HasUnitOf(Quantity other) =>
        (Spelling.SameIgnoringCase(Before, other.Before) || TimeWords.AreSame(Before, other.Before))
        && (Spelling.Fold(After) == Spelling.Fold(other.After) || TimeWords.AreSame(After, other.After));

    // A limit such as <50 is no unit, and neither is the rest of 5 ± 1 or of 1 h 30 min.
    [GeneratedRegex(
        """
            ^(?:(?<before>[\p{L}\p{Sc}]+)\.?[\s_=]*)?
             (?<number>[-+−]?[.,]?[0-9](?:[0-9.,'\s]*[0-9])?(?:[eE][-+]?[0-9]+)?)
             \s*(?<after>[\p{L}\p{Sc}%‰°℃](?:[\p{L}\p{Sc}%°/·.^²³⁻¹\x20]|(?<=[\p{L}^])-?[1-3](?![0-9]))*)?$
            """,
        RegexOptions.IgnorePatternWhitespace | RegexOptions.ExplicitCapture
    )]
    private static partial Regex Parts();
}
