using System.Globalization;

namespace MeGpr.Torch.Import;

/// <summary>
/// An imported formula, in the operations that the model language has. As in SBML and PEtab, a condition is also the
/// number 1 or 0, and a number is true unless it is 0.
/// </summary>
internal sealed class MathNode
{
    private const string NumberHead = "number",
        SymbolHead = "symbol";

    public static readonly MathNode Time = new("time");

    private MathNode(string head, params MathNode[] arguments)
    {
        (Head, Arguments) = (head, arguments);
        Depth = 1 + arguments.Select(argument => argument.Depth).DefaultIfEmpty().Max();
        Terms = 1 + arguments.Sum(argument => argument.Terms);
        if (Depth > ImportLimits.Depth || Terms > ImportLimits.FormulaTerms)
        {
            throw new InputException(
                $"A formula is past the limit of {ImportLimits.Depth} levels or {ImportLimits.FormulaTerms} terms, once its functions are written out.",
                "Give its parts rules of their own."
            );
        }
    }

    /// <summary>An operator or function as the language spells it. "+" and "*" take any number of arguments, and "-" one or two.</summary>
    public string Head { get; }

    public MathNode[] Arguments { get; }

    /// <summary>Null unless it is a number.</summary>
    public double? Value { get; private init; }

    /// <summary>Null unless it is a symbol.</summary>
    public string? Id { get; private init; }

    public bool IsCondition => Head is "<" or "<=" or ">" or ">=" or "==" or "!=" or "and" or "or" or "not";

    public bool UsesTime => this == Time || Array.Exists(Arguments, argument => argument.UsesTime);

    public IEnumerable<string> Ids => Id is null ? Arguments.SelectMany(argument => argument.Ids) : [Id];

    /// <summary>Equal for formulas that are written alike.</summary>
    public string Key =>
        field ??= Id
            ?? Value?.ToString("R", CultureInfo.InvariantCulture)
            ?? $"{Head}({string.Join(',', Arguments.Select(each => each.Key))})";

    private int Depth { get; }

    private int Terms { get; }

    public static implicit operator MathNode(double value) => new(NumberHead) { Value = value };

    public static MathNode operator +(MathNode a, MathNode b) => Call("+", a, b);

    public static MathNode operator -(MathNode a, MathNode b) => Call("-", a, b);

    public static MathNode operator -(MathNode a) => Call("-", a);

    public static MathNode operator *(MathNode a, MathNode b) => Call("*", a, b);

    public static MathNode operator /(MathNode a, MathNode b) => Call("/", a, b);

    public static MathNode Symbol(string id) => new(SymbolHead) { Id = id };

    public static MathNode If(MathNode condition, MathNode then, MathNode otherwise) => Call("if", condition, then, otherwise);

    /// <summary>Builds a node, folding numbers and identities.</summary>
    public static MathNode Call(string head, params MathNode[] arguments) =>
        (head, arguments) switch
        {
            _ when Array.TrueForAll(arguments, each => each.Value is not null) => MathFunctions.Compute(
                head,
                Array.ConvertAll(arguments, each => each.Value!.Value)
            ),
            ("+", _) => Chain(head, arguments, 0),
            ("*", [{ Head: "/", Arguments: [var top, { Id: { } below }] }, { Id: { } factor }]) when below == factor => top,
            ("*", _) => Array.Exists(arguments, each => each.Value == 0) ? 0 : Chain(head, arguments, 1),
            ("-", [var a, { Value: 0 }]) => a,
            ("-", [{ Value: 0 }, var b]) => -b,
            ("-", [{ Head: "-", Arguments: [var inner] }]) => inner,
            ("/", [{ Value: 0 }, _] or [_, { Value: double.PositiveInfinity or double.NegativeInfinity }]) => 0,
            ("min" or "max", [var a, { Value: { } end }]) when double.IsInfinity(end) && end > 0 == (head == "min") => a,
            ("min" or "max", [{ Value: { } end }, var b]) when double.IsInfinity(end) && end > 0 == (head == "min") => b,
            ("/" or "^", [var a, { Value: 1 }]) => a,
            ("if", [{ Value: { } truth }, var then, var otherwise]) => truth != 0 ? then : otherwise,
            ("if", [_, var then, var otherwise]) when then.Key == otherwise.Key => then,
            ("and", [var a, { Head: "not", Arguments: [var b] }]) when a.Key == b.Key => 0,
            ("and" or "or", [{ Value: { } truth }, var other]) => truth != 0 == (head == "or")
                ? (truth != 0 ? 1 : 0)
                : other.AsCondition(),
            ("and" or "or", [var other, { Value: not null } truth]) => Call(head, truth, other),
            _ => new(head, arguments),
        };

    public MathNode AsCondition() => IsCondition ? this : Call("!=", this, 0);

    /// <summary>With each symbol, and the time, replaced by what the rule gives, unless that is null.</summary>
    public MathNode Substitute(Func<MathNode, MathNode?> rule) =>
        Value is not null ? this
        : Arguments.Length == 0 ? rule(this) ?? this
        : With(Array.ConvertAll(Arguments, argument => argument.Substitute(rule)));

    public MathNode Substitute(IReadOnlyDictionary<string, MathNode> values) =>
        Substitute(leaf => leaf.Id is null ? null : values.GetValueOrDefault(leaf.Id));

    public MathNode With(MathNode[] arguments) => arguments.SequenceEqual(Arguments) ? this : Call(Head, arguments);

    /// <summary>A sum or product stays flat, however a file nests it, so that a long one is not deep.</summary>
    private static MathNode Chain(string head, MathNode[] arguments, double neutral)
    {
        MathNode[] terms =
        [
            .. arguments.SelectMany(each => each.Head == head ? each.Arguments : [each]).Where(each => each.Value != neutral),
        ];
        return terms is [var only] ? only : new(head, terms);
    }
}
