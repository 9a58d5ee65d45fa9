using System.Text.RegularExpressions;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>A column's heading, such as <c>conc (mg/L)</c>, and the name and unit in it.</summary>
internal sealed partial record Header(string Text, string Name, string? Unit = null, string? Description = null)
{
    public static Header Parse(string text)
    {
        text = Blanks().Replace(text, " ").Trim();
        var match = text.Length <= 200 ? Parts().Match(text) : Match.Empty;
        return match.Success
            ? new(text, match.Groups["name"].Value, Optional(match.Groups["unit"]), Optional(match.Groups["description"]))
            : new(text, text);
    }

    /// <summary>
    /// The candidates that answer to a name: by their whole heading, else without its unit, else in any letter case.
    /// </summary>
    public static List<T> Matching<T>(string name, IEnumerable<T> candidates, Func<T, Header> headerOf)
    {
        var best = candidates.GroupBy(candidate => headerOf(candidate).Distance(name)).MinBy(group => group.Key);
        return best is null || best.Key == int.MaxValue ? [] : [.. best];
    }

    /// <summary>The heading with its unit, also where that was in a row of its own or in the cells.</summary>
    public string Label =>
        Unit is null || Text != Name || Spelling.SameIgnoringCase(Name, Unit) ? Text : $"{Text} ({Unit})".TrimStart();

    public bool AnswersTo(string name) => Distance(name) < int.MaxValue;

    /// <summary>How loosely the heading answers to a name: 0 if exactly, the largest integer if not at all.</summary>
    public int Distance(string name) =>
        Text == name ? 0
        : Spelling.Fold(Name) == Spelling.Fold(name) ? 1
        : Spelling.SameIgnoringCase(Name, name) || Spelling.SameIgnoringCase(Text, name) ? 2
        : Description is not null && Spelling.SameIgnoringCase(Description, name) ? 3
        : int.MaxValue;

    private static string? Optional(Group group) => group.Success ? group.Value.Trim() : null;

    [GeneratedRegex(@"[\s\u200B\uFEFF]+")]
    private static partial Regex Blanks();

    // `x (mM)`, `x [mM]`, `x / mM`, `[x]`, and a data logger's `DEF="Length" x / m`. Without spaces, `a/b` is a ratio.
    [GeneratedRegex(
        """
            ^(?:(?:\w+=)?"(?<description>[^"]*)"[ ])?
             (?:\[(?<name>[^\]]+)\]|(?<name>[^(\[]+?))
             (?:[ _]?\((?<unit>.*)\)|[ _]?\[(?<unit>.*)\]|[ ]/[ ]?(?<unit>.*)|,[ ](?<unit>.*))?$
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex Parts();
}
