using System.Globalization;
using System.Text.RegularExpressions;

namespace MeGpr.Torch.Language;

/// <summary>Rewrites <c>dx/dt</c>, <c>d2x/dt2</c>, <c>d^2x/dt^2</c>, <c>d(x)/dt</c> and <c>d/dt x</c> with primes.</summary>
internal static partial class LeibnizNotation
{
    private const int LongestForm = 12;

    public static void Rewrite(List<List<Token>> statements)
    {
        // Elsewhere than on the left of an equation, `dose/dt` is a quotient unless `ose` is a state.
        var states = new HashSet<string>();
        foreach (var tokens in statements)
        {
            Rewrite(tokens, (_, onLeft) => onLeft);
            states.UnionWith(
                tokens
                    .TakeWhile(token => !token.Is("="))
                    .Where(token => token.IsDerivative)
                    .Select(token => Primes.Stem(token.Text))
            );
        }

        statements.ForEach(tokens => Rewrite(tokens, (stem, _) => states.Contains(stem)));
    }

    private static void Rewrite(List<Token> tokens, Func<string, bool, bool> accepts)
    {
        var rewritten = new List<Token>(tokens.Count);
        var onLeft = true;
        for (var at = 0; at < tokens.Count; at++)
        {
            onLeft &= !tokens[at].Is("=");
            if (Match(tokens, at) is var (stem, order, length) && accepts(stem, onLeft))
            {
                rewritten.Add(tokens[at] with { Text = Primes.Add(stem, order) });
                at += length - 1;
            }
            else
            {
                rewritten.Add(tokens[at]);
            }
        }

        tokens.Clear();
        tokens.AddRange(rewritten);
    }

    private static (string Stem, int Order, int Length)? Match(List<Token> tokens, int at)
    {
        if (!tokens[at].IsName || tokens[at].Text[0] != 'd')
        {
            return null;
        }

        var window = tokens.Slice(at, Math.Min(LongestForm, tokens.Count - at));
        if (!window.Exists(token => token.Text.StartsWith("dt", StringComparison.Ordinal)))
        {
            return null;
        }

        var match = Derivative().Match(string.Concat(window.Select(token => token.Text + " ")));
        var order = match.Groups["order"].Success ? int.Parse(match.Groups["order"].Value, CultureInfo.InvariantCulture) : 1;
        return match.Success ? (match.Groups["name"].Value, order, match.ValueSpan.Count(' ')) : null;
    }

    // Matches tokens that are each followed by one space.
    [GeneratedRegex(
        """
            ^(?: d[ ]?(?:\^[ ])?(?<order>[2-9])[ ]?(?<name>[^\W\d][^ ']*)[ ](?:\([ ]t[ ]\)[ ])?/[ ]dt(?:[ ]\^[ ])?\k<order>[ ]
               | d[ ]?(?<name>[^\W\d][^ ']*)[ ](?:\([ ]t[ ]\)[ ])?/[ ]dt[ ]
               | d[ ][(\[][ ](?<name>[^\W\d][^ ']*)[ ][)\]][ ]/[ ]dt[ ]
               | d[ ]/[ ]dt[ ](?:\([ ](?<name>[^\W\d][^ ']*)[ ]\)|(?<name>[^\W\d][^ ']*))[ ] )
            """,
        RegexOptions.IgnorePatternWhitespace
    )]
    private static partial Regex Derivative();
}
