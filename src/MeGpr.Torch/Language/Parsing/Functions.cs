using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>The functions that a model may call.</summary>
internal static class Functions
{
    public static readonly string[] Names =
    [
        "exp",
        "log",
        "ln",
        "log10",
        "log2",
        "sqrt",
        "sin",
        "cos",
        "tan",
        "sinh",
        "cosh",
        "tanh",
        "abs",
        "min",
        "max",
        "pow",
    ];

    /// <summary>Those that a model's own name hides, since models had those names before they were functions.</summary>
    public static readonly string[] LaterNames = ["sign", "atan", "asin", "acos", "floor", "mod", "increase"];

    /// <summary>The call's value, or null if the function does not take that many arguments.</summary>
    public static Expr? Call(string name, Expr[] arguments) =>
        (name, arguments) switch
        {
            ("exp", [var x]) => Expr.Apply(Op.Exp, x),
            ("log" or "ln", [var x]) => Expr.Apply(Op.Log, x),
            ("log10", [var x]) => x.IsConstant ? Math.Log10(x.Value) : Expr.Apply(Op.Log, x) / Math.Log(10),
            ("log2", [var x]) => x.IsConstant ? Math.Log2(x.Value) : Expr.Apply(Op.Log, x) / Math.Log(2),
            ("sqrt", [var x]) => Expr.Apply(Op.Sqrt, x),
            ("sin", [var x]) => Expr.Apply(Op.Sin, x),
            ("cos", [var x]) => Expr.Apply(Op.Cos, x),
            ("tan", [var x]) => Expr.Apply(Op.Tan, x),
            ("sinh", [var x]) => (Expr.Apply(Op.Exp, x) - Expr.Apply(Op.Exp, -x)) / 2,
            ("cosh", [var x]) => (Expr.Apply(Op.Exp, x) + Expr.Apply(Op.Exp, -x)) / 2,
            ("tanh", [var x]) => Expr.Apply(Op.Tanh, x),
            ("abs", [var x]) => Expr.Apply(Op.Abs, x),
            ("min", [_, _, ..]) => arguments.Aggregate((a, b) => Expr.Apply(Op.Min, a, b)),
            ("max", [_, _, ..]) => arguments.Aggregate((a, b) => Expr.Apply(Op.Max, a, b)),
            ("pow", [var x, var power]) => Expr.Apply(Op.Power, x, power),
            ("sign", [var x]) => Expr.Apply(Op.Sign, x),
            ("atan", [var x]) => Expr.Apply(Op.Atan, x),
            ("asin", [var x]) => Expr.Apply(Op.Asin, x),
            ("acos", [var x]) => Expr.Apply(Op.Acos, x),
            ("floor", [var x]) => Expr.Apply(Op.Floor, x),
            ("mod", [var x, var period]) => x - period * Expr.Apply(Op.Floor, x / period),
            ("increase", [var x]) => Expr.Apply(Op.Increase, x),
            _ => null,
        };

    /// <summary>What the parser writes for a conditional and the parts of its condition; null for any other name.</summary>
    public static Expr? Logic(string symbol, Expr[] arguments) =>
        (symbol, arguments) switch
        {
            ("?", [var condition, var then, var otherwise]) => Expr.If(condition, then, otherwise),
            (">", [var a, var b]) => Expr.Exceeds(a, b),
            ("<", [var a, var b]) => Expr.Apply(Op.Max, -Expr.Apply(Op.Sign, a - b), 0),
            (">=", [_, _]) => 1 - Logic("<", arguments)!,
            ("<=", [_, _]) => 1 - Logic(">", arguments)!,
            ("!=", [var a, var b]) => Expr.Apply(Op.Abs, Expr.Apply(Op.Sign, a - b)),
            ("==", [_, _]) => 1 - Logic("!=", arguments)!,
            ("&", [var a, var b]) => Expr.Apply(Op.When, a, b),
            ("|", [var a, var b]) => Expr.If(a, 1, b),
            ("!", [var a]) => 1 - a,
            _ => null,
        };

    public static string Usage(string name) =>
        name switch
        {
            "min" or "max" => $"{name}(a, b)",
            "pow" => "pow(x, 2)",
            "mod" => "mod(t, 24)",
            _ => $"{name}(x)",
        };
}
