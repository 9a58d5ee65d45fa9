namespace MeGpr.Torch.Expressions;

/// <summary>Symbolic derivatives of expressions.</summary>
internal static class Calculus
{
    private const double Tiny = 1e-60;

    /// <summary>The partial derivative in one state, parameter or input, or in time.</summary>
    public static Expr Derivative(this Expr expression, Expr variable) =>
        expression.DerivativeAlong(leaf => leaf.IsSameVariable(variable) ? Expr.One : Expr.Zero);

    /// <summary>The total derivative, given the rate at which each variable changes.</summary>
    public static Expr DerivativeAlong(this Expr expression, Func<Expr, Expr> rateOf)
    {
        var rates = new Dictionary<Expr, Expr>();
        foreach (var node in Expr.InOrder(expression))
        {
            rates[node] =
                node.IsConstant ? Expr.Zero
                : node.Left is null ? rateOf(node)
                : ChainRule(node, rates[node.Left], node.Right is null ? Expr.Zero : rates[node.Right]);
        }

        return rates[expression];
    }

    /// <summary>
    /// Holds the arguments of roots, logarithms and fractional powers just above zero, so that a path which strays
    /// below zero has finite values and slopes. Inside the functions' domains nothing changes.
    /// </summary>
    public static Expr WithGuardedDomains(this Expr expression) => expression.Rewrite(Guard);

    /// <summary>The rule of <see cref="WithGuardedDomains"/>.</summary>
    public static Expr? Guard(Expr node) =>
        NeedsPositiveArgument(node) ? Expr.Apply(node.Op, Expr.Apply(Op.Max, node.Left!, Tiny), node.Right) : null;

    public static bool NeedsPositiveArgument(Expr node) =>
        node.Op is Op.Sqrt or Op.Log || (node.Op == Op.Power && !(node.Right!.IsConstant && double.IsInteger(node.Right.Value)));

    private static Expr ChainRule(Expr node, Expr da, Expr db)
    {
        if (da.IsZero && db.IsZero)
        {
            return Expr.Zero;
        }

        var (a, b) = (node.Left!, node.Right!);
        return node.Op switch
        {
            Op.Add => da + db,
            Op.Subtract => da - db,
            Op.Multiply => da * b + a * db,
            Op.Divide => (da - node * db) / b,
            // The floor makes 0^b · log 0 its limit, 0.
            Op.Power => b * Expr.Apply(Op.Power, a, b - 1) * da + node * Expr.Apply(Op.Log, Expr.Apply(Op.Max, a, Tiny)) * db,
            Op.Min => Choose(Expr.Apply(Op.Step, a - b), db, da),
            Op.Max => Choose(Expr.Apply(Op.Step, a - b), da, db),
            Op.Negate => -da,
            Op.Exp => node * da,
            Op.Log => da / a,
            Op.Sqrt => da / (2 * node),
            Op.Sin => Expr.Apply(Op.Cos, a) * da,
            Op.Cos => -Expr.Apply(Op.Sin, a) * da,
            Op.Tan => (1 + node * node) * da,
            Op.Tanh => (1 - node * node) * da,
            Op.Abs => (2 * Expr.Apply(Op.Step, a) - 1) * da,
            Op.Atan => da / (1 + a * a),
            Op.Asin => da / Expr.Apply(Op.Sqrt, 1 - a * a),
            Op.Acos => -da / Expr.Apply(Op.Sqrt, 1 - a * a),
            Op.When => Expr.Apply(Op.When, a, db),
            Op.Increase => Expr.Apply(Op.Increase, da),

            // Enough to see what it depends on. The solver differentiates the history itself.
            Op.Delay => Expr.Apply(Op.Delay, da, b),
            Op.Step or Op.Sign or Op.Floor => Expr.Zero,
            _ => throw new InvalidOperationException($"{node.Op} has no operands."),
        };
    }

    private static Expr Choose(Expr flag, Expr ifSet, Expr otherwise) => flag * ifSet + (1 - flag) * otherwise;
}
