using System.Globalization;

namespace MeGpr.Torch.Import;

/// <summary>Writes formulas in the model language, with no more brackets than they need.</summary>
internal sealed class MathPrinter(Func<string, string> nameOf)
{
    private enum Binding
    {
        Sum,
        Product,
        Power,
        Atom,
    }

    public static string Number(double value) =>
        double.IsFinite(value)
            ? (value + 0.0).ToString("R", CultureInfo.InvariantCulture).Replace("E", "e", StringComparison.Ordinal)
            : throw new InputException(
                "A formula holds a value that is infinite or undefined.",
                "Look for INF, NaN, a division by zero, or a piecewise without an otherwise."
            );

    public string Print(MathNode node) => Print(node, Binding.Sum);

    public string Condition(MathNode node) =>
        node switch
        {
            { Head: "and" or "or" } => string.Join(
                $" {node.Head} ",
                node.Arguments.Select(each => each.Head == node.Head ? Condition(each) : Operand(each))
            ),
            { Head: "not" } => $"not ({Condition(node.Arguments[0])})",
            { IsCondition: true } => $"{Print(node.Arguments[0])} {node.Head} {Print(node.Arguments[1])}",
            _ => $"{Print(node)} != 0",
        };

    /// <summary>The term without its sign, if it is written with a minus.</summary>
    private static MathNode? Negated(MathNode term) =>
        term switch
        {
            { Value: < 0 } or { Head: "-", Arguments: [_] } => -term,
            { Head: "*", Arguments: [var first, .. var rest] } when Negated(first) is { } positive => MathNode.Call(
                "*",
                [positive, .. rest]
            ),
            _ => null,
        };

    private string Operand(MathNode condition) =>
        condition.Head is "and" or "or" ? $"({Condition(condition)})" : Condition(condition);

    private string Print(MathNode node, Binding least)
    {
        var (text, binding) = Spell(node);
        return binding < least ? $"({text})" : text;
    }

    private (string Text, Binding Binding) Spell(MathNode node) =>
        node switch
        {
            _ when Negated(node) is { } positive => ("-" + Print(positive, Binding.Product), Binding.Sum),
            { Value: { } value } => (Number(value), Binding.Atom),
            { Id: { } id } => (nameOf(id), Binding.Atom),
            { Arguments: [] } => ("t", Binding.Atom),
            { IsCondition: true } => ($"if({Condition(node)}, 1, 0)", Binding.Atom),
            { Head: "if", Arguments: [var condition, var then, var otherwise] } => (
                $"if({Condition(condition)}, {Print(then)}, {Print(otherwise)})",
                Binding.Atom
            ),
            { Head: "+", Arguments: [var first, .. var rest] } => (
                Print(first) + string.Concat(rest.Select(Addend)),
                Binding.Sum
            ),
            { Head: "-", Arguments: [var a, var b] } => ($"{Print(a)} - {Print(b, Binding.Product)}", Binding.Sum),
            { Head: "*" } => (
                string.Join('*', node.Arguments.Select((each, i) => Print(each, i == 0 ? Binding.Product : Binding.Power))),
                Binding.Product
            ),
            { Head: "/", Arguments: [var a, var b] } => (
                $"{Print(a, Binding.Product)}/{Print(b, Binding.Power)}",
                Binding.Product
            ),
            { Head: "^", Arguments: [var a, var b] } => ($"{Print(a, Binding.Atom)}^{Print(b, Binding.Atom)}", Binding.Power),
            _ => ($"{node.Head}({string.Join(", ", node.Arguments.Select(Print))})", Binding.Atom),
        };

    private string Addend(MathNode term) =>
        Negated(term) is { } positive ? $" - {Print(positive, Binding.Product)}" : $" + {Print(term, Binding.Product)}";
}
