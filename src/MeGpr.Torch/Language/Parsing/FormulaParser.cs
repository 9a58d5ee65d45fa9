using System.Globalization;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>Reads one expression, and stops at the first token that cannot continue it.</summary>
internal sealed class FormulaParser
{
    private static readonly string[] Comparisons = ["<", "<=", ">", ">=", "==", "!="];

    private readonly TokenReader reader;
    private readonly List<Term> terms = [];
    private int depth;

    private FormulaParser(TokenReader reader) => this.reader = reader;

    public static Formula Read(TokenReader reader)
    {
        var line = reader.Current.Line;
        var parser = new FormulaParser(reader);
        parser.Sum();
        return new(parser.terms, line);
    }

    public static Formula ReadCondition(TokenReader reader)
    {
        var line = reader.Current.Line;
        var parser = new FormulaParser(reader);
        parser.Either();
        return new(parser.terms, line);
    }

    /// <summary>Says why the current token cannot follow a whole expression.</summary>
    public static InputException Surplus(TokenReader reader)
    {
        var (previous, current) = (reader.Previous, reader.Current);
        return current switch
        {
            { Kind: TokenKind.Name or TokenKind.Number } or { Text: "(" or "[" or "{" } => reader.Error(
                $"There is no operator between {previous} and {current}.",
                $"Write a product with *, as in {Spelling.Quote($"{previous.Text}*{current.Text}")}. Units and remarks go after a #."
            ),
            { Text: ")" or "]" or "}" } => reader.Error(
                $"The bracket {current} closes nothing.",
                "Remove it, or add the bracket that opens it."
            ),
            { Text: "," } when previous.Kind == TokenKind.Number && reader.Peek(1).Kind == TokenKind.Number => reader.Error(
                "A number has a comma in it.",
                "Write decimals with a point, as in 0.5, and thousands without a separator."
            ),
            { Text: "=" } => reader.Error("The statement has a second \"=\".", "Put each statement on a line of its own."),
            _ when current.Is(Comparisons) => reader.Error(
                "An expression cannot hold a comparison: a condition is not a number.",
                "Write \"if(condition, 1, 0)\" for a switch, or bound a parameter with \"param k > 0\"."
            ),
            _ => reader.Error(
                $"The statement should end before {current}.",
                "Put each statement on a line of its own, and # before a comment."
            ),
        };
    }

    private void Either()
    {
        Both();
        while (reader.Accept("or"))
        {
            Both();
            Logic("|", 2);
        }
    }

    private void Both()
    {
        Condition();
        while (reader.Accept("and"))
        {
            Condition();
            Logic("&", 2);
        }
    }

    private void Condition()
    {
        Descend();
        if (reader.Current.Is("not") && (reader.Peek(1).Kind is TokenKind.Name or TokenKind.Number || reader.Peek(1).Is("(")))
        {
            reader.Take();
            Condition();
            Logic("!", 1);
        }
        else if (reader.Current.Is("(") && HoldsComparison(0) && reader.Accept("("))
        {
            Either();
            Close(")");
        }
        else
        {
            Comparison();
        }

        depth--;
    }

    /// <summary>One, or a chain such as <c>2 &lt; t &lt; 5</c>.</summary>
    private void Comparison()
    {
        Sum();
        if (!reader.Current.Is(Comparisons))
        {
            throw reader.Expected("a comparison", "Write a condition like \"x > 0\", with < <= > >= == or !=.");
        }

        for (var links = 1; ; links++)
        {
            var (symbol, first) = (reader.Take().Text, terms.Count);
            Sum();
            var right = terms[first..];
            Logic(symbol, 2);
            if (links > 1)
            {
                Logic("&", 2);
            }

            if (!reader.Current.Is(Comparisons))
            {
                return;
            }

            terms.AddRange(right);
        }
    }

    /// <summary>Whether the bracket that lies so many tokens ahead holds a comparison of its own, outside any call.</summary>
    private bool HoldsComparison(int ahead)
    {
        for (int open = 1, call = 0, at = ahead + 1; open > 0 && reader.Peek(at).Kind != TokenKind.End; at++)
        {
            var token = reader.Peek(at);
            open +=
                token.Is("(") ? 1
                : token.Is(")") ? -1
                : 0;
            call =
                call == 0 && token.Is("(") && reader.Peek(at - 1).Is("if") ? open
                : open < call ? 0
                : call;
            if (call == 0 && token.Is(Comparisons))
            {
                return true;
            }
        }

        return false;
    }

    private void Logic(string symbol, int operands) => terms.Add(new(Op.Constant, Name: symbol, Arguments: operands));

    private void Conditional()
    {
        const string form = "Write it like \"if(t < 5, a, b)\".";
        Either();
        reader.Expect(",", form);
        Sum();
        reader.Expect(",", form);
        Sum();
        Close(")");
        Logic("?", 3);
    }

    private void Descend()
    {
        if (++depth > InputLimits.ExpressionDepth)
        {
            throw reader.Error(
                $"The expression is nested more than {InputLimits.ExpressionDepth} deep.",
                "Name its inner parts on lines of their own."
            );
        }
    }

    private void Sum()
    {
        Product();
        while (reader.Accept("+", "-"))
        {
            var op = reader.Previous.Is("+") ? Op.Add : Op.Subtract;
            Product();
            terms.Add(new(op));
        }
    }

    private void Product()
    {
        Signed();
        while (reader.Accept("*", "/"))
        {
            var op = reader.Previous.Is("*") ? Op.Multiply : Op.Divide;
            Signed();
            terms.Add(new(op));
        }
    }

    // Every kind of nesting passes through here.
    private void Signed()
    {
        Descend();

        if (reader.Accept("-"))
        {
            Signed();
            terms.Add(new(Op.Negate));
        }
        else if (reader.Accept("+"))
        {
            Signed();
        }
        else
        {
            Power();
        }

        depth--;
    }

    private void Power()
    {
        Operand();
        if (reader.Accept("^"))
        {
            Signed();
            terms.Add(new(Op.Power));
        }
    }

    private void Operand()
    {
        if (reader.Current.Kind == TokenKind.Number)
        {
            terms.Add(new(Op.Constant, double.Parse(reader.Take().Text, CultureInfo.InvariantCulture)));
        }
        else if (
            reader.Current.Is("if")
            && reader.Peek(1).Is("(")
            && HoldsComparison(1)
            && reader.Accept("if")
            && reader.Accept("(")
        )
        {
            Conditional();
        }
        else if (reader.Current.IsName)
        {
            var name = reader.Take().Text;
            var arguments = reader.Accept("(") ? Arguments() : 0;
            terms.Add(new(Op.Constant, Name: name, Arguments: arguments));
        }
        else if (reader.Accept("(", "[", "{"))
        {
            var closing = reader.Previous.Text switch
            {
                "(" => ")",
                "[" => "]",
                _ => "}",
            };
            Sum();
            Close(closing);
        }
        else
        {
            throw reader.Expected(
                "a number, a name or \"(\"",
                reader.Previous.Is("/") && reader.Current.Is("/")
                    ? "A comment starts with #."
                    : "Complete the expression, or remove the spare symbol."
            );
        }
    }

    private int Arguments()
    {
        var count = 0;
        do
        {
            Sum();
            count++;
        } while (reader.Accept(","));

        Close(")");
        return count;
    }

    private void Close(string closing)
    {
        if (!reader.Accept(closing))
        {
            throw reader.AtEnd || reader.Current.Is(")", "]", "}", "=")
                ? reader.Expected($"\"{closing}\"", "Close each bracket that is opened.")
                : Surplus(reader);
        }
    }
}
