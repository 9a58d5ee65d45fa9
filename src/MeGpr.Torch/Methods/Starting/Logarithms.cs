using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// Finds the parameters and hidden states that stand for logarithms, as in <c>exp(logV)</c> and <c>10^logk</c>. It is
/// their powers, not they, that have a size to balance.
/// </summary>
internal sealed class Logarithms
{
    private readonly int parameters;

    // By parameter and then state: the natural logarithm of the base, or zero for an ordinary quantity.
    private readonly double[] bases;

    public Logarithms(Problem problem)
    {
        var (model, channels) = (problem.Model, problem.Channels.Select(channel => channel.Value).ToList());
        (parameters, bases) = (
            problem.Model.Parameters.Count,
            new double[problem.Model.Parameters.Count + problem.Model.States.Count]
        );
        var nodes = Expr.InOrder([
            .. model.States.Select(state => state.Rate),
            .. channels,
            .. model.KnownValues.Select(known => known.Value),
        ]);
        foreach (var power in nodes.Where(node => ExponentOf(node) is { Op: Op.Parameter or Op.State }))
        {
            var variable = ExponentOf(power)!;
            var isOnlyInPowers = nodes.TrueForAll(node =>
                ExponentOf(node) is not null
                || !(node.Left?.IsSameVariable(variable) is true || node.Right?.IsSameVariable(variable) is true)
            );
            if (
                variable.Op == Op.Parameter
                    ? isOnlyInPowers
                    : problem.ChannelOfState[variable.Index] < 0 && (isOnlyInPowers || channels.Contains(power))
            )
            {
                bases[IndexOf(variable)] = power.Op == Op.Exp ? 1 : Math.Log(power.Left!.Value);
            }
        }
    }

    /// <summary>The exponent of <c>exp(x)</c> or of <c>c^x</c> with c above one; otherwise null.</summary>
    public static Expr? ExponentOf(Expr node) =>
        node.Op == Op.Exp ? node.Left
        : node.Op == Op.Power && node.Left!.IsConstant && node.Left.Value > 1 ? node.Right
        : null;

    public bool Has(Expr? variable) => variable is { Op: Op.Parameter or Op.State } && bases[IndexOf(variable)] > 0;

    public int IndexOf(Expr variable) => variable.Op == Op.State ? parameters + variable.Index : variable.Index;

    public double Power(Expr variable, double value) => Math.Exp(value * bases[IndexOf(variable)]);

    public double ValueFor(Expr variable, double power) => Math.Log(power) / bases[IndexOf(variable)];
}
