using System.Text.RegularExpressions;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>Recognises columns side by side that are replicates of one quantity.</summary>
internal static partial class Replicates
{
    private const string Word = @"(?:rep(?:l(?:icate|ikat|ica)?)?|réplica|rép|trial|well|meas(?:urement)?|messung)";

    // Replicates differ by noise. An sd, a count or a rescaled copy beside a column differs from it by about its own size.
    private const double LargestDifference = 0.5;

    /// <summary>Whether a cell is like <c>Rep 2</c>.</summary>
    public static bool IsLabel(string cell) => Label().IsMatch(cell);

    /// <summary>
    /// The headings that number replicates of a name: <c>y_1, y_2</c>, <c>y1, y2</c>, <c>y rep 1</c>, <c>y_a, y_b</c>, and
    /// <c>y.1</c> or <c>y...2</c> as pandas and R rename repeats. They start at the first number, so NO2 and NO3 are none of NO.
    /// </summary>
    public static List<T> Numbered<T>(string name, IEnumerable<T> candidates, Func<T, Header> headerOf)
    {
        var found = candidates
            .Select(candidate => (Candidate: candidate, Mark: MarkOf(name, headerOf(candidate))))
            .Where(entry => entry.Mark is not null)
            .ToList();
        var isSeries =
            found.Count >= 2 && found.Exists(entry => entry.Mark!.TrimStart('0') is "1" or "a" or "A" or ['.', '.', ..]);
        return isSeries ? found.ConvertAll(entry => entry.Candidate) : [];
    }

    /// <summary>Whether a heading is what pandas or R makes of the second <c>y</c>.</summary>
    public static bool IsRenamedRepeat(Header first, Header other) =>
        other.Text.StartsWith(first.Text + ".", StringComparison.Ordinal)
        && other.Text[(first.Text.Length + 1)..] is { Length: 1 or 2 } number
        && number.All(char.IsAsciiDigit);

    /// <summary>Whether headings have one unit, apart from a number in its place as in <c>y (2)</c>.</summary>
    public static bool ShareUnit(IEnumerable<Header> headers) =>
        headers
            .Select(header => header.Unit)
            .Where(unit => unit is not null && !IsLabel(unit) && !unit.TrimStart('#').All(char.IsAsciiDigit))
            .Distinct()
            .Count() <= 1;

    /// <summary>Whether two columns are close enough, row by row, to be measurements of one thing.</summary>
    public static bool AreAlike(TableColumn first, TableColumn other)
    {
        var pairs = first
            .AsNumbers.Numbers.Zip(other.AsNumbers.Numbers)
            .Where(pair => double.IsFinite(pair.First + pair.Second))
            .ToList();
        return pairs.Count >= 2
            && pairs.Sum(pair => Math.Abs(pair.First - pair.Second))
                <= LargestDifference * pairs.Sum(pair => (Math.Abs(pair.First) + Math.Abs(pair.Second)) / 2);
    }

    private static string? MarkOf(string name, Header header) =>
        Spelling.Fold(header.Name).StartsWith(Spelling.Fold(name), StringComparison.OrdinalIgnoreCase)
        && Suffix().Match(Spelling.Fold(header.Name)[name.Length..]) is { Success: true } match
        && !(char.IsAsciiDigit(name[^1]) && char.IsAsciiDigit(match.Value[0]))
            ? match.Groups["mark"].Value
            : null;

    [GeneratedRegex($@"^{Word}[ ._#-]*(?:[0-9]{{1,3}}|[A-H])$", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Label();

    [GeneratedRegex(
        $@"^(?:(?<mark>\.\.\.[0-9]+)|[ ._#-]*(?:(?:{Word}|r|run)[ ._#-]*)?(?<mark>[0-9]{{1,3}})|[ ._-]+(?:{Word}[ ._-]*)?(?<mark>[a-h]))$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Suffix();
}
