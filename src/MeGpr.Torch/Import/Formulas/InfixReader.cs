using System.Text.RegularExpressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Import;

/// <summary>Reads a formula in a PEtab table.</summary>
internal sealed partial class InfixReader
{
    // From the loosest to the tightest. In PEtab "&&" binds no tighter than "||".
    private static readonly Dictionary<string, string>[] Levels =
    [
        new() { ["&&"] = "and", ["||"] = "or" },
        new()
        {
            ["<"] = "lt",
            ["<="] = "leq",
            [">"] = "gt",
            [">="] = "geq",
            ["=="] = "eq",
            ["!="] = "neq",
        },
        new() { ["+"] = "plus", ["-"] = "minus" },
        new() { ["*"] = "times", ["/"] = "divide" },
    ];

    private readonly Queue<string> tokens;
    private readonly Place place;
    private int depth;

    private InfixReader(string text, Place place) =>
        (tokens, this.place) = (new(Token().Matches(text).Select(match => match.Value)), place);

    private string Next => tokens.TryPeek(out var token) ? token : "";

    /// <summary>Every name but <c>true</c>, <c>false</c> and <c>inf</c> becomes a symbol.</summary>
    public static MathNode Read(string text, Place place)
    {
        try
        {
            var reader = new InfixReader(text, place);
            var formula = reader.Binary(0);
            return reader.tokens.Count == 0 ? formula : throw reader.Expected("an operator");
        }
        catch (InputException fault) when (fault.Line is null)
        {
            throw place.Error(fault.Cause, fault.Remedy);
        }
    }

    [GeneratedRegex(@"[A-Za-z_][A-Za-z_0-9]*|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|\*\*|[<>=!]=|&&|\|\||\S")]
    private static partial Regex Token();

    private InputException Expected(string what) =>
        place.Error(
            $"The formula has {(tokens.Count == 0 ? "ended" : Quote(Next))} where {what} should be.",
            "Write every product with *, and close each bracket."
        );

    private bool Accept(string token) => Next == token && tokens.TryDequeue(out _);

    private MathNode Binary(int level)
    {
        if (level == Levels.Length)
        {
            return Signed();
        }

        var left = Binary(level + 1);
        while (Levels[level].TryGetValue(Next, out var name) && Accept(Next))
        {
            var right = Binary(level + 1);
            left = name == "minus" ? left + -right : MathFunctions.Apply(name, [left, right])!;
        }

        return left;
    }

    // Every kind of nesting passes through here.
    private MathNode Signed()
    {
        if (++depth > ImportLimits.Depth)
        {
            throw place.Error(
                $"The formula is nested more than {ImportLimits.Depth} deep.",
                "Give its parts rules in the model."
            );
        }

        var value =
            Accept("-") ? -Signed()
            : Accept("+") ? Signed()
            : Accept("!") ? MathNode.Call("not", Signed())
            : Operand() is var operand && (Accept("^") || Accept("**")) ? MathNode.Call("^", operand, Signed())
            : operand;
        depth--;
        return value;
    }

    private MathNode Operand()
    {
        if (Accept("("))
        {
            var inner = Binary(0);
            return Accept(")") ? inner : throw Expected("\")\"");
        }

        if (Next is [>= '0' and <= '9', ..] or ['.', _, ..])
        {
            return MathMLReader.Number(tokens.Dequeue())!.Value;
        }

        var name =
            Next is [var first, ..] && (char.IsAsciiLetter(first) || first == '_')
                ? tokens.Dequeue()
                : throw Expected("a number or a name");
        return Accept("(")
            ? Call(name)
            : name switch
            {
                "true" => 1,
                "false" => 0,
                "inf" => double.PositiveInfinity,
                _ => MathNode.Symbol(name),
            };
    }

    private MathNode Call(string name)
    {
        List<MathNode> arguments = [];
        do
        {
            // SymPy, which the tools of PEtab 1 used, brackets each value with its condition.
            if (name == "Piecewise" && Accept("("))
            {
                arguments.Add(Binary(0));
                arguments.Add(Accept(",") ? Binary(0) : throw Expected("a comma and a condition"));
                if (!Accept(")"))
                {
                    throw Expected("\")\"");
                }
            }
            else
            {
                arguments.Add(Binary(0));
            }
        } while (Accept(","));

        return !Accept(")")
            ? throw Expected("\")\"")
            : MathFunctions.Apply(name.ToLowerInvariant(), [.. arguments])
                ?? throw place.Error(
                    $"There is no function {Quote(name)} of {arguments.Count} argument{(arguments.Count == 1 ? "" : "s")}.",
                    "Use one of the functions that PEtab defines."
                );
    }
}
