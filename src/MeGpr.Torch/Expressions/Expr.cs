using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Expressions;

/// <summary>
/// An immutable expression over time, states, parameters and inputs. Shorthands make it a graph with shared
/// nodes, so walk it with <see cref="InOrder"/>: recursion could take exponential time or overflow the stack.
/// </summary>
internal sealed class Expr
{
    public static readonly Expr Zero = new(Op.Constant);
    public static readonly Expr One = new(Op.Constant) { Value = 1 };
    public static readonly Expr Time = new(Op.Time);

    private Expr(Op op, Expr? left = null, Expr? right = null) => (Op, Left, Right) = (op, left, right);

    public Op Op { get; }

    public Expr? Left { get; }

    public Expr? Right { get; }

    /// <summary>The number, for a constant.</summary>
    public double Value { get; private init; }

    /// <summary>The position in the model's list, for a state, parameter or input.</summary>
    public int Index { get; private init; }

    public bool IsConstant => Op == Op.Constant;

    public bool IsZero => Is(0);

    public static implicit operator Expr(double value) => new(Op.Constant) { Value = value };

    public static Expr operator +(Expr a, Expr b) => Apply(Op.Add, a, b);

    public static Expr operator -(Expr a, Expr b) => Apply(Op.Subtract, a, b);

    public static Expr operator *(Expr a, Expr b) => Apply(Op.Multiply, a, b);

    public static Expr operator /(Expr a, Expr b) => Apply(Op.Divide, a, b);

    public static Expr operator -(Expr a) => Apply(Op.Negate, a);

    public static Expr State(int index) => new(Op.State) { Index = index };

    public static Expr Parameter(int index) => new(Op.Parameter) { Index = index };

    public static Expr Input(int index) => new(Op.Input) { Index = index };

    /// <summary>Conditions are 1 where they hold and 0 elsewhere.</summary>
    public static Expr Exceeds(Expr a, Expr b) => Apply(Op.Max, Apply(Op.Sign, a - b), Zero);

    public static Expr If(Expr condition, Expr then, Expr otherwise) =>
        Apply(Op.When, condition, then) + Apply(Op.When, One - condition, otherwise);

    /// <summary>Builds a node, folding constants and identities so that derivatives stay small and sparse.</summary>
    public static Expr Apply(Op op, Expr a, Expr? b = null)
    {
        if (a.IsConstant && (b is null || b.IsConstant))
        {
            return op == Op.Increase ? 0
                : op == Op.Delay ? a
                : Compute(op, a.Value, b?.Value ?? 0);
        }

        return op switch
        {
            Op.Add when a.IsZero => b!,
            Op.Add or Op.Subtract when b!.IsZero => a,
            Op.Subtract when a.IsZero => -b!,
            Op.Multiply when a.IsZero || b!.IsZero => Zero,
            Op.Multiply when a.Is(1) => b!,
            Op.Multiply or Op.Divide or Op.Power when b!.Is(1) => a,
            Op.Divide when a.IsZero => Zero,
            Op.Power when b!.IsZero => One,
            Op.When when a.IsConstant => a.IsZero ? Zero : b!,
            Op.When when b!.IsZero => Zero,
            Op.Delay when b!.IsZero => a,
            Op.Sign when a.Op == Op.Negate => -Apply(Op.Sign, a.Left!),
            Op.Negate when a.Op == Op.Negate => a.Left!,
            _ => new Expr(op, a, b),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Compute(Op op, double a, double b) =>
        op switch
        {
            Op.Add => a + b,
            Op.Subtract => a - b,
            Op.Multiply => a * b,
            Op.Divide => a / b,
            Op.Power => Math.Pow(a, b),
            Op.Min => Math.Min(a, b),
            Op.Max => Math.Max(a, b),
            Op.Negate => -a,
            Op.Exp => Math.Exp(a),
            Op.Log => Math.Log(a),
            Op.Sqrt => Math.Sqrt(a),
            Op.Sin => Math.Sin(a),
            Op.Cos => Math.Cos(a),
            Op.Tan => Math.Tan(a),
            Op.Tanh => Math.Tanh(a),
            Op.Abs => Math.Abs(a),
            Op.When => a == 0 ? 0 : b,
            Op.Atan => Math.Atan(a),
            Op.Asin => Math.Asin(a),
            Op.Acos => Math.Acos(a),
            Op.Sign => a > 0 ? 1
            : a < 0 ? -1
            : a * 0,
            Op.Floor => Math.Floor(a),
            Op.Step => a > 0 ? 1 : 0,
            _ => double.NaN,
        };

    /// <summary>Every distinct node under the roots, each after its operands.</summary>
    public static List<Expr> InOrder(params IEnumerable<Expr> roots)
    {
        var ordered = new List<Expr>();
        var seen = new HashSet<Expr>();
        var pending = new Stack<Expr>();
        foreach (var root in roots)
        {
            pending.Push(root);
            while (pending.TryPeek(out var node))
            {
                if (node.Left is { } left && !seen.Contains(left))
                {
                    pending.Push(left);
                }
                else if (node.Right is { } right && !seen.Contains(right))
                {
                    pending.Push(right);
                }
                else if (seen.Add(pending.Pop()))
                {
                    ordered.Add(node);
                }
            }
        }

        return ordered;
    }

    public bool Is(double value) => IsConstant && Value == value;

    public bool IsSameVariable(Expr other) => Left is null && !IsConstant && Op == other.Op && Index == other.Index;

    public bool DependsOn(Expr variable) => InOrder(this).Exists(variable.IsSameVariable);

    public bool DependsOn(Op kind) => InOrder(this).Exists(node => node.Op == kind);

    /// <summary>Rebuilds from the leaves up. The rule sees each node with its new operands; null keeps it.</summary>
    public Expr Rewrite(Func<Expr, Expr?> rule) => Rewrite([this], rule)[0];

    /// <summary>The same for several, with what they share rebuilt once.</summary>
    public static Expr[] Rewrite(IReadOnlyList<Expr> roots, Func<Expr, Expr?> rule)
    {
        var rebuilt = new Dictionary<Expr, Expr>();
        foreach (var node in InOrder(roots))
        {
            var left = node.Left is null ? null : rebuilt[node.Left];
            var right = node.Right is null ? null : rebuilt[node.Right];
            var current = left == node.Left && right == node.Right ? node : Apply(node.Op, left!, right);
            rebuilt[node] = rule(current) ?? current;
        }

        return [.. roots.Select(root => rebuilt[root])];
    }

    /// <summary>For a single use. A <see cref="Tape"/> serves many.</summary>
    public double Evaluate(double time, ReadOnlySpan<double> states, ReadOnlySpan<double> parameters, ReadOnlySpan<double> inputs)
    {
        var value = 0.0;
        new Tape([this]).Evaluate(time, states, parameters, inputs, new(ref value));
        return value;
    }
}
