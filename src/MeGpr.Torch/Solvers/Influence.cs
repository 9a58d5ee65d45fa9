using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>Which parameters can move what, by the form of the equations alone.</summary>
internal sealed class Influence
{
    private readonly Dictionary<int, HashSet<(Op Op, int Index)>> direct;

    /// <param name="model">The equations.</param>
    /// <param name="initial">Each state's value at the start.</param>
    public Influence(Model model, IEnumerable<Expr> initial)
    {
        IEnumerable<(int State, Expr Cause)> causes =
        [
            .. model.States.Select(state => state.Rate).Index(),
            .. initial.Index(),
            .. model.Jumps.Concat(model.Settlings.SelectMany(each => each.Jumps)).Select(jump => (jump.State, jump.NewValue)),
            .. model.Events.SelectMany(each =>
                each.Jumps.SelectMany(jump => new[] { (jump.State, jump.NewValue), (jump.State, each.Condition) })
            ),
        ];
        direct = causes.GroupBy(each => each.State, each => each.Cause).ToDictionary(group => group.Key, Leaves);
    }

    /// <summary>The parameters on which expressions depend, directly or through states.</summary>
    public HashSet<int> On(params IEnumerable<Expr> expressions)
    {
        var found = Leaves(expressions);
        for (var pending = new Stack<(Op Op, int Index)>(found); pending.TryPop(out var leaf); )
        {
            foreach (var cause in leaf.Op == Op.State ? direct[leaf.Index].Where(found.Add) : [])
            {
                pending.Push(cause);
            }
        }

        return [.. found.Where(leaf => leaf.Op == Op.Parameter).Select(leaf => leaf.Index)];
    }

    private static HashSet<(Op Op, int Index)> Leaves(IEnumerable<Expr> expressions) =>
        [.. Expr.InOrder(expressions).Where(node => node.Op is Op.State or Op.Parameter).Select(node => (node.Op, node.Index))];
}
