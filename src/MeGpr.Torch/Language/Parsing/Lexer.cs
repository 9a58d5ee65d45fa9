using System.Globalization;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Language;

/// <summary>Cuts a model's text into statements, each a list of tokens.</summary>
internal sealed class Lexer(string? file)
{
    private const string SingleSymbols = "+-*/^()[]{}=,:;~<>";
    private static readonly string[] DoubleSymbols = ["<->", "->", "=>", "==", "!=", "**", "+=", "-=", "*=", "<=", ">="];

    private readonly Dictionary<string, string> firstSpellings = [];

    public static string[] Lines(string text) =>
        text.Replace("\r\r\n", "\n", StringComparison.Ordinal).ReplaceLineEndings("\n").Split('\n');

    public List<List<Token>> Read(string text)
    {
        var statements = new List<List<Token>>();
        var lines = Lines(text);
        for (var i = 0; i < lines.Length; i++)
        {
            var code = Typography.Plain(lines[i]).Split('#')[0];
            foreach (var tokens in code.Split(';').Select(part => ReadTokens(part, i + 1)).Where(tokens => tokens.Count > 0))
            {
                if (statements.Count > 0 && Continues(statements[^1], tokens))
                {
                    statements[^1].AddRange(tokens);
                }
                else
                {
                    statements.Add(tokens);
                }
            }
        }

        return statements;
    }

    /// <summary>A long expression may be broken before or after an operator.</summary>
    private static bool Continues(List<Token> previous, List<Token> next) =>
        (previous[^1].Is("+", "-", "*", "/", "=", "(", ",") || next[0].Is("+", "-", "*", "/", ")"))
        && !next.Exists(token => token.Is("=", ":"))
        && !StatementParser.StartsWithKeyword(next);

    private static bool ContinuesName(char letter) =>
        char.IsLetterOrDigit(letter)
        || letter is '_' or (>= '₀' and <= '₉')
        || char.GetUnicodeCategory(letter) == UnicodeCategory.NonSpacingMark;

    private static int SkipDigits(string code, int at)
    {
        while (at < code.Length && char.IsAsciiDigit(code[at]))
        {
            at++;
        }

        return at;
    }

    private static int EndOfNumber(string code, int start)
    {
        var end = SkipDigits(code, start);
        end = code.AsSpan(end) is ['.', ..] ? SkipDigits(code, end + 1) : end;
        return code.AsSpan(end) switch
        {
            ['e' or 'E', >= '0' and <= '9', ..] => SkipDigits(code, end + 1),
            ['e' or 'E', '+' or '-', >= '0' and <= '9', ..] => SkipDigits(code, end + 2),
            _ => end,
        };
    }

    private List<Token> ReadTokens(string code, int line)
    {
        var tokens = new List<Token>();
        for (var at = 0; at < code.Length; )
        {
            var start = at;
            if (char.IsWhiteSpace(code[at]))
            {
                at++;
            }
            else if (char.IsLetter(code[at]) || code[at] == '_')
            {
                tokens.Add(new(TokenKind.Name, ReadName(code, ref at, line), line));
            }
            else if (code.AsSpan(at) is [>= '0' and <= '9', ..] or ['.', >= '0' and <= '9', ..])
            {
                at = EndOfNumber(code, at);
                tokens.Add(new(TokenKind.Number, code[start..at], line));
            }
            else
            {
                var symbol = Array.Find(DoubleSymbols, pair => code.AsSpan(start).StartsWith(pair))
                    ?? (
                        SingleSymbols.Contains(code[at], StringComparison.Ordinal)
                            ? code[at].ToString()
                            : throw Stray(code[at], line)
                    );
                at += symbol.Length;
                tokens.Add(new(TokenKind.Symbol, symbol == "**" ? "^" : symbol, line));
            }
        }

        return tokens;
    }

    private string ReadName(string code, ref int at, int line)
    {
        var start = at;
        while (at < code.Length && ContinuesName(code[at]))
        {
            at++;
        }

        var stem = code[start..at];
        firstSpellings.TryAdd(Spelling.Fold(stem), stem);
        var order = 0;
        for (; code.AsSpan(at).TrimStart(' ') is [('\'' or '"') and var mark, .. var rest]; at = code.Length - rest.Length)
        {
            order += mark == '"' ? 2 : 1;
        }

        return order <= InputLimits.DerivativeOrder
            ? Primes.Add(firstSpellings[Spelling.Fold(stem)], order)
            : throw new InputException(
                $"A derivative of order {order} is past the limit of {InputLimits.DerivativeOrder}.",
                "Remove the extra primes.",
                file,
                line
            );
    }

    private InputException Stray(char letter, int line) =>
        new(
            $"The character {Spelling.Quote(char.IsSurrogate(letter) ? "\uFFFD" : letter.ToString())} has no meaning here.",
            letter switch
            {
                '\'' or '"' => "A prime goes straight after the name of a state, as in x'.",
                '%' or '!' => "A comment starts with #.",
                '|' => "Write abs(x) for an absolute value.",
                '\\' or '$' => "Write names without LaTeX: beta or β, not \\beta.",
                '.' => "A name is made of letters, digits and _, and the operators are + - * / ^.",
                '?' or '\uFFFD' or (>= '\u0080' and <= '\u00FF') =>
                    "Remove it or, if you typed another character here, save the file as UTF-8.",
                _ => "Remove it, or put # before a comment. The operators are + - * / ^.",
            },
            file,
            line
        );
}
