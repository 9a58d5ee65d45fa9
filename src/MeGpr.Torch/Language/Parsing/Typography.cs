using System.Globalization;
using System.Text;

namespace MeGpr.Torch.Language;

/// <summary>Turns mathematics pasted from a paper or a word processor into what a keyboard would have typed.</summary>
internal static class Typography
{
    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
    private const string SuperscriptMeanings = "0123456789-";
    private const string GreekAlphabet = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΘΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂ϵϑϰϕϱϖ";
    private const string LatinAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

    public static string Plain(string line)
    {
        if (Ascii.IsValid(line))
        {
            return line;
        }

        var plain = new StringBuilder();
        var raised = false;
        foreach (var rune in line.EnumerateRunes())
        {
            var superscript = rune.IsBmp ? Superscripts.IndexOf((char)rune.Value, StringComparison.Ordinal) : -1;
            plain.Append(superscript < 0 ? Plain(rune) : $"{(raised ? "" : "^")}{SuperscriptMeanings[superscript]}");
            raised = superscript >= 0;
        }

        return plain.ToString();
    }

    /// <summary>Replaces the full-width digits, letters and brackets of East Asian keyboards.</summary>
    public static string Narrow(string text) =>
        text.AsSpan().ContainsAnyInRange('\uFF01', '\uFF5E') ? string.Concat(text.Select(Narrow)) : text;

    private static char Narrow(char letter) => letter is >= '\uFF01' and <= '\uFF5E' ? (char)(letter - 0xFF01 + '!') : letter;

    private static string Plain(Rune rune) =>
        rune.Value switch
        {
            '′' or '’' or '‘' or '´' or 'ʹ' or 'ʼ' or '\u0307' => "'",
            '″' or '”' or 'ʺ' => "''",
            '‴' => "'''",
            '−' or '–' or '—' or '‐' or '‑' or '‒' => "-",
            '×' or '·' or '⋅' or '∗' or '∙' or '•' or '\u2062' => "*",
            '÷' or '∕' or '⁄' => "/",
            '≥' or '⩾' => ">=",
            '≤' or '⩽' => "<=",
            '≠' => "!=",
            '→' or '⟶' => "->",
            '⇌' or '↔' or '⇄' or '⟷' => "<->",
            '⇒' => "=>",
            '∅' => " ",
            '∼' or '˜' => "~",
            'ˆ' => "^",
            '∈' => " in ",
            '∞' => " inf ",
            '√' => " sqrt ",
            'ℎ' => "h",
            'ẋ' => "x'",
            'ẏ' => "y'",
            'ẍ' => "x''",
            >= 0xFF01 and <= 0xFF5E => Narrow((char)rune.Value).ToString(),
            // Equation editors set letters in bold and italic alphabets of their own.
            >= 0x1D400 and <= 0x1D6A3 => LatinAlphabet[(rune.Value - 0x1D400) % LatinAlphabet.Length].ToString(),
            >= 0x1D6A8 and <= 0x1D7C9 => GreekAlphabet[(rune.Value - 0x1D6A8) % GreekAlphabet.Length].ToString(),
            _ => Rune.GetUnicodeCategory(rune) == UnicodeCategory.Format ? "" : rune.ToString(),
        };
}
