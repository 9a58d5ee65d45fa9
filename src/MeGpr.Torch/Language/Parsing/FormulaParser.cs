using System.Globalization;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Language;

/// <summary>Reads one expression, and stops at the first token that cannot continue it.</summary>
internal sealed class FormulaParser
{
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
            { Text: "<" or ">" or "<=" or ">=" } => reader.Error(
                "An expression cannot hold a comparison.",
                "Bound a parameter with \"param k > 0\"; switch with min, max, an input or an \"at\" line."
            ),
            _ => reader.Error(
                $"The statement should end before {current}.",
                "Put each statement on a line of its own, and # before a comment."
            ),
        };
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
        if (++depth > InputLimits.ExpressionDepth)
        {
            throw reader.Error(
                $"The expression is nested more than {InputLimits.ExpressionDepth} deep.",
                "Name its inner parts on lines of their own."
            );
        }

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
