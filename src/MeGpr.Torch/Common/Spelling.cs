using System.Text;

namespace MeGpr.Torch.Common;

/// <summary>Compares the names that people type, and quotes them in messages.</summary>
internal static class Spelling
{
    private const int LongestQuote = 60;
    private const int LongestList = 12;
    private const int LongestSeries = 8;

    /// <summary>One spelling for names that look the same in print: <c>k₁</c> and <c>k1</c>, the micro sign and mu.</summary>
    public static string Fold(string name) =>
        Ascii.IsValid(name)
            ? name
            : string.Concat(
                name.Select(letter =>
                    letter switch
                    {
                        >= '₀' and <= '₉' => (char)('0' + (letter - '₀')),
                        '\u00B5' => 'μ',
                        '\u2126' => 'Ω',
                        '′' or '’' => '\'',
                        _ => letter,
                    }
                )
            );

    public static bool SameIgnoringCase(string a, string b) =>
        string.Equals(Fold(a), Fold(b), StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether one insertion, deletion, substitution or swap of neighbours turns one name into the other.</summary>
    public static bool OneEditApart(string a, string b)
    {
        var shared = a.AsSpan().CommonPrefixLength(b);
        ReadOnlySpan<char> x = a.AsSpan(shared),
            y = b.AsSpan(shared);
        return (x.Length - y.Length) switch
        {
            1 => x[1..].SequenceEqual(y),
            -1 => y[1..].SequenceEqual(x),
            0 when x.Length > 0 => x[1..].SequenceEqual(y[1..]) || (x[0] == y[1] && x[1] == y[0] && x[2..].SequenceEqual(y[2..])),
            _ => false,
        };
    }

    /// <summary>The candidate that a name was probably meant to be, if there is one.</summary>
    public static string? Nearest(string name, IEnumerable<string> candidates)
    {
        var others = candidates.Where(candidate => candidate != name).ToList();
        return others.Find(other => SameIgnoringCase(other, name))
            ?? others.Find(other =>
                Math.Max(other.Length, name.Length) > 2 && OneEditApart(other.ToUpperInvariant(), name.ToUpperInvariant())
            );
    }

    /// <summary>A question to put before a remedy, or nothing.</summary>
    public static string Suggest(string name, IEnumerable<string> candidates) =>
        Nearest(name, candidates) is { } nearest ? $"Did you mean {Quote(nearest)}? " : "";

    /// <summary>The user's text, cut short and with nothing in it that a terminal would act on.</summary>
    public static string Quote(string text)
    {
        var shown = string.Concat(text.Take(LongestQuote).Select(letter => char.IsControl(letter) ? '\uFFFD' : letter));
        return text.Length > LongestQuote ? $"\"{shown}…\"" : $"\"{shown}\"";
    }

    public static string List(IEnumerable<string> names)
    {
        var all = names.ToList();
        var shown = string.Join(", ", all.Take(LongestList).Select(Quote));
        return all.Count > LongestList ? $"{shown} and {all.Count - LongestList} more" : shown;
    }

    /// <summary>"a", "a and b", "a, b and c", cut short when there are many.</summary>
    public static string Series(IEnumerable<string> names)
    {
        List<string> all = [.. names];
        List<string> shown =
            all.Count <= LongestSeries ? all : [.. all.Take(LongestSeries - 1), $"{all.Count - LongestSeries + 1} more"];
        return shown.Count == 1 ? shown[0] : $"{string.Join(", ", shown[..^1])} and {shown[^1]}";
    }
}
