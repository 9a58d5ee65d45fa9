using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// Takes the pole out of terms like <c>S/(K + S)</c>. Noise can start a path beyond it, at S below −K, and no small
/// step leads back. The guard acts only where a negative state has halved the denominator; the solver's check uses
/// the equations as written.
/// </summary>
internal sealed class PoleGuard(Problem problem)
{
    public Expr Apply(Expr expression) =>
        expression.Rewrite(node => node.Op == Op.Divide && Guarded(node.Right!) is { } below ? node.Left! / below : null);

    private Expr? Guarded(Expr denominator)
    {
        if (denominator.Op == Op.Multiply)
        {
            var (left, right) = (Guarded(denominator.Left!), Guarded(denominator.Right!));
            return (left ?? right) is null ? null : (left ?? denominator.Left!) * (right ?? denominator.Right!);
        }

        var nodes = Expr.InOrder(denominator);
        if (
            denominator.Op != Op.Add
            || !nodes.Exists(node => node.Op == Op.State)
            || !nodes.TrueForAll(IsLinearInAmounts)
            || denominator.Rewrite(node => node.Op == Op.State ? Expr.Zero : null).IsZero
        )
        {
            return null;
        }

        var clipped = denominator.Rewrite(node => node.Op == Op.State ? Expr.Apply(Op.Max, node, Expr.Zero) : null);
        return clipped * Expr.Apply(Op.Max, denominator / clipped, 0.5);
    }

    private bool IsLinearInAmounts(Expr node) =>
        node.Op switch
        {
            Op.Add or Op.Multiply or Op.Parameter or Op.Input => true,
            Op.Divide => !node.Right!.DependsOn(Op.State),
            Op.Constant => node.Value > 0,
            Op.State => LooksLikeAmount(node),
            _ => false,
        };

    private bool LooksLikeAmount(Expr state) =>
        problem
            .Channels.Index()
            .Where(channel => channel.Item.Value.IsSameVariable(state))
            .Select(channel => problem.Experiments.SelectMany(experiment => experiment.Series[channel.Index].Values))
            .All(values => values.Min() > -0.3 * values.Max());
}
