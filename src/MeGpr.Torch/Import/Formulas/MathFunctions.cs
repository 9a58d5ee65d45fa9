using static MeGpr.Torch.Import.MathNode;

namespace MeGpr.Torch.Import;

/// <summary>The functions of MathML and of PEtab's formulas, in terms of those that the model language has.</summary>
internal static class MathFunctions
{
    /// <summary>Null if there is no such function of that many arguments.</summary>
    /// <param name="name">As MathML or PEtab spells it. "log" is the natural one, unless a base follows.</param>
    /// <param name="arguments">For "piecewise", each value before its condition.</param>
    public static MathNode? Apply(string name, MathNode[] arguments) =>
        (name, arguments) switch
        {
            ("plus", _) => Call("+", arguments),
            ("times", _) => Call("*", arguments),
            ("minus", [_] or [_, _]) => Call("-", arguments),
            ("divide", [var a, var b]) => a / b,
            ("power" or "pow", [var a, var b]) => Call("^", a, b),
            ("root", [var x, var degree]) => degree.Value == 2 ? Call("sqrt", x) : Call("^", x, 1 / degree),
            ("log", [var x, var radix]) => radix.Value == 10 ? Call("log10", x) : Log(x) / Log(radix),
            ("min" or "max", [_, ..]) => arguments.Aggregate((a, b) => Call(name, a, b)),
            ("quotient", [var a, var b]) => Truncate(a / b),
            ("rem", [var a, var b]) => a - b * Truncate(a / b),
            ("and", _) => arguments.Aggregate((MathNode)1, (a, b) => Call(name, a, b)),
            ("or", _) => arguments.Aggregate((MathNode)0, (a, b) => Call(name, a, b)),
            ("xor", _) => arguments.Aggregate((MathNode)0, Differ),
            ("implies", [var a, var b]) => Call("or", Call("not", a), b),
            ("neq", [var a, var b]) => Call("!=", a, b),
            ("eq" or "lt" or "leq" or "gt" or "geq", [_, _, ..]) => Apply(
                "and",
                [.. arguments.Zip(arguments.Skip(1), (a, b) => Call(Relation(name), a, b))]
            ),
            ("piecewise", _) => Piecewise(arguments),
            (_, [var x]) => Apply(name, x),
            _ => null,
        };

    /// <summary>The value of one of a <see cref="MathNode"/>'s operations.</summary>
    public static double Compute(string head, double[] x) =>
        head switch
        {
            "+" => x.Sum(),
            "*" => x.Aggregate(1.0, (a, b) => a * b),
            "-" => x.Length == 1 ? -x[0] : x[0] - x[1],
            "/" => x[0] / x[1],
            "^" => Math.Pow(x[0], x[1]),
            "if" => x[0] != 0 ? x[1] : x[2],
            "min" => Math.Min(x[0], x[1]),
            "max" => Math.Max(x[0], x[1]),
            "exp" => Math.Exp(x[0]),
            "log" => Math.Log(x[0]),
            "log10" => Math.Log10(x[0]),
            "log2" => Math.Log2(x[0]),
            "sqrt" => Math.Sqrt(x[0]),
            "abs" => Math.Abs(x[0]),
            "floor" => Math.Floor(x[0]),
            "sign" => double.IsNaN(x[0]) ? x[0] : Math.Sign(x[0]),
            "sin" => Math.Sin(x[0]),
            "cos" => Math.Cos(x[0]),
            "tan" => Math.Tan(x[0]),
            "sinh" => Math.Sinh(x[0]),
            "cosh" => Math.Cosh(x[0]),
            "tanh" => Math.Tanh(x[0]),
            "asin" => Math.Asin(x[0]),
            "acos" => Math.Acos(x[0]),
            "atan" => Math.Atan(x[0]),
            _ => Holds(head, x) ? 1 : 0,
        };

    private static bool Holds(string head, double[] x) =>
        head switch
        {
            "<" => x[0] < x[1],
            "<=" => x[0] <= x[1],
            ">" => x[0] > x[1],
            ">=" => x[0] >= x[1],
            "==" => x[0] == x[1],
            "!=" => x[0] != x[1],
            "and" => x[0] != 0 && x[1] != 0,
            "or" => x[0] != 0 || x[1] != 0,
            "not" => x[0] == 0,
            _ => throw new ArgumentException($"There is no operation {head}.", nameof(head)),
        };

    private static MathNode? Apply(string name, MathNode x) =>
        name switch
        {
            "exp" or "log" or "log10" or "log2" or "sqrt" or "abs" or "floor" or "sign" or "not" => Call(name, x),
            "sin" or "cos" or "tan" or "sinh" or "cosh" or "tanh" or "asin" or "acos" or "atan" => Call(name, x),
            "ln" => Log(x),
            "ceiling" or "ceil" => -Call("floor", -x),
            "factorial" => Factorial(x),
            "arcsin" or "arccos" or "arctan" => Call("a" + name[3..], x),
            "sec" or "sech" => 1 / Call("cos" + name[3..], x),
            "csc" or "csch" => 1 / Call("sin" + name[3..], x),
            "cot" or "coth" => 1 / Call("tan" + name[3..], x),
            "arcsec" or "arcsech" => Apply("arccos" + name[6..], 1 / x),
            "arccsc" or "arccsch" => Apply("arcsin" + name[6..], 1 / x),
            "arccot" or "arccoth" => Apply("arctan" + name[6..], 1 / x),
            "asinh" or "acosh" or "atanh" or "asec" or "acsc" or "acot" or "asech" or "acsch" or "acoth" => Apply(
                "arc" + name[1..],
                x
            ),
            "heaviside" => (Call("sign", x) + 1) / 2,
            "arcsinh" => Log(x + Call("sqrt", Call("^", x, 2) + 1)),
            "arccosh" => Log(x + Call("sqrt", Call("^", x, 2) - 1)),
            "arctanh" => Log((1 + x) / (1 - x)) / 2,
            _ => null,
        };

    private static string Relation(string name) =>
        name switch
        {
            "eq" => "==",
            "lt" => "<",
            "leq" => "<=",
            "gt" => ">",
            _ => ">=",
        };

    private static MathNode Log(MathNode x) => Call("log", x);

    private static MathNode Truncate(MathNode x) => Call("sign", x) * Call("floor", Call("abs", x));

    private static MathNode Differ(MathNode a, MathNode b) =>
        Call("or", Call("and", a, Call("not", b)), Call("and", Call("not", a), b));

    private static MathNode Piecewise(MathNode[] arguments) =>
        arguments
            .Chunk(2)
            .Reverse()
            .Aggregate((MathNode)double.NaN, (rest, piece) =>
                piece is [var value, var condition] ? If(condition, value, rest) : piece[0]
            );

    /// <summary>The language has none. Stirling's series for Γ(n + 9), brought down to Γ(n + 1), is good to 11 digits.</summary>
    private static MathNode Factorial(MathNode n)
    {
        const int Shift = 8;
        if (n.Value is >= 0 and <= 170 and var whole && double.IsInteger(whole))
        {
            return MathNet.Numerics.SpecialFunctions.Factorial((int)whole);
        }

        var z = n + (Shift + 1);
        var series = 1 / (12 * z) - 1 / (360 * Call("^", z, 3)) + 1 / (1260 * Call("^", z, 5)) - 1 / (1680 * Call("^", z, 7));
        return Call("exp", (z - 0.5) * Log(z) - z + Math.Log(2 * Math.PI) / 2 + series)
            / Call("*", [.. Enumerable.Range(1, Shift).Select(k => n + k)]);
    }
}
