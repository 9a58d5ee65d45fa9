using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>What the way in which a model uses each parameter says of where to start it and how to move it.</summary>
internal sealed class ParameterRoles
{
    public ParameterRoles(Problem problem, Logarithms logarithms)
    {
        var model = problem.Model;
        Nodes = Expr.InOrder([
            .. model.Dynamics,
            .. problem.Channels.SelectMany(channel => channel.Outputs),
            .. model.KnownValues.Select(known => known.Value),
        ]);
        var count = model.Parameters.Count;
        (IsExponent, IsMoment, IsDivisor, IsAdditive) = (new bool[count], new bool[count], new bool[count], new bool[count]);
        foreach (var node in Nodes)
        {
            if (
                node.Op == Op.Power
                && !node.Right!.IsConstant
                && !node.Right.DependsOn(Op.State)
                && !node.Right.DependsOn(Op.Time)
            )
            {
                Mark(IsExponent, Expr.InOrder(node.Right).Where(leaf => !logarithms.Has(leaf)));
            }

            if (node.Op == Op.Subtract && (node.Left!.Op == Op.Time || node.Right!.Op == Op.Time))
            {
                Mark(IsMoment, [node.Left, node.Right!]);
            }

            if (
                node.Op is Op.Divide or Op.Log or Op.Sqrt
                || (node.Op == Op.Power && !(node.Right!.Value > 0 && double.IsInteger(node.Right.Value)))
            )
            {
                Mark(IsDivisor, Factors(node.Op == Op.Divide ? node.Right! : node.Left!));
            }

            if (Logarithms.ExponentOf(node) is { } exponent && !exponent.DependsOn(Op.Time))
            {
                Mark(IsAdditive, Expr.InOrder(exponent));
            }
        }

        DecayParameters =
        [
            .. model
                .States.SelectMany((state, d) => Expr.InOrder(state.Rate.Derivative(Expr.State(d))))
                .Where(node => node.Op == Op.Parameter)
                .Select(node => node.Index)
                .Distinct(),
        ];
        IsSwitchTime = new bool[count];
        foreach (
            var node in Nodes.Where(node =>
                node.Op is Op.Sign or Op.Floor && node.Left!.DependsOn(Op.Time) && !node.Left.DependsOn(Op.State)
            )
        )
        {
            Mark(IsSwitchTime, Expr.InOrder(node));
        }

        var seen = model
            .Events.Where(each =>
                each.Jumps.Any(jump => problem.Channels.Any(channel => channel.Value.DependsOn(Expr.State(jump.State))))
            )
            .ToList();
        (HasCliffs, IsTrigger) = (seen.Count > 0, new bool[count]);
        Mark(IsTrigger, Expr.InOrder(seen.Select(each => each.Condition)));
        for (var p = 0; p < count; p++)
        {
            IsDivisor[p] |=
                model.Parameters[p].IsNoise
                || problem.Channels.Any(channel => channel.Argument?.IsSameVariable(Expr.Parameter(p)) is true);
            IsAdditive[p] =
                (IsAdditive[p] || IsMoment[p] || IsSwitchTime[p] || IsExponent[p] || model.Parameters[p].IsWeight)
                && !IsDivisor[p];
        }
    }

    /// <summary>All that the model and its channels compute.</summary>
    public List<Expr> Nodes { get; }

    /// <summary>The parameters that set how fast some state forgets an error.</summary>
    public int[] DecayParameters { get; }

    /// <summary>The n of <c>x^n</c>, which has no unit.</summary>
    public bool[] IsExponent { get; }

    /// <summary>The t₀ of <c>t - t₀</c>.</summary>
    public bool[] IsMoment { get; }

    /// <summary>It moves the time of a switch or a jump, so the likelihood has a corner wherever that passes a row.</summary>
    public bool[] IsSwitchTime { get; }

    /// <summary>An event makes a measured value jump, and so the likelihood too, wherever the event passes a row.</summary>
    public bool HasCliffs { get; }

    /// <summary>It is in the condition of such an event.</summary>
    public bool[] IsTrigger { get; }

    /// <summary>The model is singular where it is zero, so a step must keep its sign.</summary>
    public bool[] IsDivisor { get; }

    /// <summary>It acts by its differences and not its ratios, as an energy in an exponential does.</summary>
    public bool[] IsAdditive { get; }

    private static void Mark(bool[] flags, IEnumerable<Expr> nodes)
    {
        foreach (var node in nodes.Where(node => node.Op == Op.Parameter))
        {
            flags[node.Index] = true;
        }
    }

    /// <summary>The parts of a product, any of which makes it zero.</summary>
    private static HashSet<Expr> Factors(Expr product)
    {
        var (factors, pending) = (new HashSet<Expr>(), new Stack<Expr>([product]));
        while (pending.TryPop(out var node))
        {
            if (factors.Add(node) && node.Op is Op.Multiply or Op.Divide or Op.Negate or Op.Power or Op.Sqrt or Op.Abs)
            {
                pending.Push(node.Left!);
                pending.Push(node.Op == Op.Multiply ? node.Right! : node.Left!);
            }
        }

        return factors;
    }
}
