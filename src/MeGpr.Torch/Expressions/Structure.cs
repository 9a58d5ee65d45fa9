namespace MeGpr.Torch.Expressions;

/// <summary>Numbers expressions so that two which are written alike get one number.</summary>
internal sealed class Structure
{
    private readonly Dictionary<Expr, int> known = [];
    private readonly Dictionary<Instruction, int> numbers = [];

    public int NumberOf(Expr expression)
    {
        foreach (var node in known.ContainsKey(expression) ? [] : Expr.InOrder(expression))
        {
            var shape = node.Left is null
                ? new Instruction(node.Op, node.Index, 0, node.Value)
                : new(node.Op, known[node.Left], known[node.Right ?? node.Left], 0);
            numbers.TryAdd(shape, numbers.Count);
            known[node] = numbers[shape];
        }

        return known[expression];
    }
}
