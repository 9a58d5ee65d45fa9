namespace MeGpr.Torch.Expressions;

/// <summary>Limits between which a quantity must lie, by interval arithmetic. They may be wider than need be.</summary>
internal readonly record struct Bounds(double Lower, double Upper)
{
    public static Bounds None => new(double.NegativeInfinity, double.PositiveInfinity);

    public static Bounds Positive => new(0, double.PositiveInfinity);

    /// <summary>Those of an expression, given those of each variable in it.</summary>
    public static Bounds Of(Expr expression, Func<Expr, Bounds> ofVariable)
    {
        var known = new Dictionary<Expr, Bounds>();
        foreach (var node in Expr.InOrder(expression))
        {
            var found =
                node.IsConstant ? new(node.Value, node.Value)
                : node.Left is null ? ofVariable(node)
                : IsShare(node, known) ? new(0, 1)
                : Apply(node.Op, known[node.Left], node.Right is null ? default : known[node.Right]);
            known[node] = found.Lower <= found.Upper ? found : None;
        }

        return known[expression];
    }

    // Interval arithmetic forgets that the two a's of a/(a + b) are one.
    private static bool IsShare(Expr node, Dictionary<Expr, Bounds> known) =>
        node is { Op: Op.Divide, Right: { Op: Op.Add, Left: { } a, Right: { } b } }
        && (node.Left == a || node.Left == b)
        && Math.Min(known[a].Lower, known[b].Lower) >= 0;

    private static Bounds Apply(Op op, Bounds a, Bounds b) =>
        op switch
        {
            Op.Add or Op.Min or Op.Max or Op.Exp or Op.Tanh => new(
                Expr.Compute(op, a.Lower, b.Lower),
                Expr.Compute(op, a.Upper, b.Upper)
            ),
            Op.Log or Op.Sqrt => new(Expr.Compute(op, Math.Max(a.Lower, 0), 0), Expr.Compute(op, a.Upper, 0)),
            Op.Subtract => new(a.Lower - b.Upper, a.Upper - b.Lower),
            Op.Negate => new(-a.Upper, -a.Lower),
            Op.Multiply => Product(a, b),
            Op.Divide when b.Lower >= 0 => Product(a, new(1 / b.Upper, 1 / Math.Abs(b.Lower))),
            Op.Divide when b.Upper <= 0 => Product(a, new(-1 / Math.Abs(b.Upper), 1 / b.Lower)),
            Op.Power when a.Lower >= 0 => Apply(Op.Exp, Product(b, Apply(Op.Log, a, default)), default),
            Op.Power when b.Lower == b.Upper && double.IsEvenInteger(b.Lower) => Positive,
            Op.Abs => Positive,
            Op.When => new(Math.Min(b.Lower, 0), Math.Max(b.Upper, 0)),
            Op.Sin or Op.Cos or Op.Sign => new(-1, 1),
            Op.Step => new(0, 1),
            _ => None,
        };

    private static Bounds Product(Bounds a, Bounds b)
    {
        double[] corners = [Times(a.Lower, b.Lower), Times(a.Lower, b.Upper), Times(a.Upper, b.Lower), Times(a.Upper, b.Upper)];
        return new(corners.Min(), corners.Max());

        static double Times(double x, double y) => x == 0 || y == 0 ? 0 : x * y;
    }
}
