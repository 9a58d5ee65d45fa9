using MeGpr.Torch.Expressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Finds parameters that stand where a state belongs: the <c>s</c> of <c>Km + s</c>, and the <c>rN</c> of
/// <c>rN*(1 - N/K)</c>. The name alone proves nothing, since many models have both <c>r</c> and <c>R</c>; its place does.
/// </summary>
internal sealed class MisplacedNames(Model model, List<Expr> nodes)
{
    // Shorthands can make a short model a huge tree. No slip is looked for in sums or products longer than this.
    private const int MostMembers = 64;

    private static readonly Op[] Sum = [Op.Add, Op.Subtract, Op.Negate];
    private static readonly Op[] Product = [Op.Multiply, Op.Divide, Op.Negate];

    /// <summary>The members of each whole sum and each whole product of the model.</summary>
    private List<List<Expr>> Groups => field ??= [.. new[] { Sum, Product }.SelectMany(GroupsOf)];

    public string? Meant(int parameter) => WrongCase(parameter) ?? LostFactor(parameter);

    /// <summary>The terms of a sum or the factors of a product. A member is inverse if it is subtracted, or divides.</summary>
    private static List<(Expr Node, bool IsInverse)> Members(Expr root, Op[] kind, out bool isNegated)
    {
        isNegated = false;
        List<(Expr, bool)> members = [];
        var pending = new Stack<(Expr Node, bool IsInverse)>([(root, false)]);
        while (pending.TryPop(out var next))
        {
            if (!kind.Contains(next.Node.Op) || members.Count + pending.Count > MostMembers)
            {
                members.Add(next);
            }
            else if (next.Node.Op == Op.Negate)
            {
                isNegated ^= true;
                pending.Push((next.Node.Left!, next.IsInverse ^ (kind == Sum)));
            }
            else
            {
                pending.Push((next.Node.Left!, next.IsInverse));
                pending.Push((next.Node.Right!, next.IsInverse ^ (next.Node.Op is Op.Subtract or Op.Divide)));
            }
        }

        return members;
    }

    private static Expr Base(Expr node) => node.Op == Op.Power ? node.Left! : node;

    /// <summary>Whether a factor of a term is like <c>1 - N/K</c>, or is the <c>K - N</c> of <c>(K - N)/K</c>.</summary>
    private static bool IsRoomLeft(Expr factor, Expr term, Expr state) =>
        factor is { Op: Op.Subtract, Left: { } whole, Right: { } used }
        && used.DependsOn(state)
        && (
            whole.Is(1)
                ? Base(used).Op == Op.Divide
                : Members(term, Product, out _).Exists(other => other.IsInverse && other.Node.IsSameVariable(whole))
        );

    private IEnumerable<List<Expr>> GroupsOf(Op[] kind)
    {
        var inner = nodes.Where(node => kind.Contains(node.Op)).SelectMany(node => new[] { node.Left, node.Right }).ToHashSet();
        return nodes
            .Where(node => kind.Contains(node.Op) && !inner.Contains(node))
            .Select(node => Members(node, kind, out _).ConvertAll(member => Base(member.Node)))
            .Where(members => members.Count > 1);
    }

    /// <summary>A state's name in the other case, in a place where the state would make more sense.</summary>
    private string? WrongCase(int parameter)
    {
        var (name, own) = (model.Parameters[parameter].Name, Expr.Parameter(parameter));
        if (model.StateNames.Concat(model.Inputs).FirstOrDefault(other => SameIgnoringCase(other, name)) is not { } meant)
        {
            return null;
        }

        var shared = Groups.FindAll(members => members.Exists(own.IsSameVariable));
        var hasIdlePartner =
            shared
                .SelectMany(members => members)
                .Where(partner => partner.Op == Op.Parameter && partner.Index != parameter)
                .Any(partner => Groups.Except(shared).All(members => !members.Exists(partner.IsSameVariable)))
            && !IsRateOf(meant, shared);
        var saturates = nodes.Exists(node =>
            node is { Op: Op.Divide, Right: { Op: Op.Add } sum }
            && !sum.DependsOn(Op.State)
            && (own.IsSameVariable(Base(sum.Left!)) || own.IsSameVariable(Base(sum.Right!)))
            && node.Left!.DependsOn(Op.State)
            && model.StateNames.Index().Any(state => state.Item == meant && node.Left.DependsOn(Expr.State(state.Index)))
        );

        // One term is often written twice, as a loss and as a gain: beta*S*i beside beta*S*I.
        bool IsMeant(Expr node) => node.Op == Op.State && model.States[node.Index].Name == meant;
        var hasTwin = shared.Exists(members =>
            members.Count > 2
            && Groups
                .Except(shared)
                .Any(other =>
                    other.Count == members.Count
                    && members.TrueForAll(member =>
                        own.IsSameVariable(member)
                            ? other.Exists(IsMeant)
                            : !IsMeant(member)
                                && other.Exists(twin =>
                                    twin.IsSameVariable(member) || (member.IsConstant && twin.Is(member.Value))
                                )
                    )
                )
        );
        return hasIdlePartner || saturates || hasTwin ? Quote(meant) : null;
    }

    /// <summary>In <c>a*b*A</c> or <c>p*k*P</c> the state is there already, and the parameter is named after it.</summary>
    private bool IsRateOf(string state, List<List<Expr>> shared) =>
        shared.TrueForAll(members => members.Exists(member => member.Op == Op.State && model.States[member.Index].Name == state));

    /// <summary>A loss, or logistic growth, vanishes with its state. Here the state's name ends the parameter's instead.</summary>
    private string? LostFactor(int parameter)
    {
        var (name, own) = (model.Parameters[parameter].Name, Expr.Parameter(parameter));
        foreach (var (index, state) in model.States.Index())
        {
            if (
                !name.EndsWith(state.Name, StringComparison.Ordinal)
                || name[..^state.Name.Length] is not ([.., not '_'] and var rest)
            )
            {
                continue;
            }

            var variable = Expr.State(index);
            foreach (var (term, isSubtracted) in Members(state.Rate, Sum, out _))
            {
                var above = Members(term, Product, out var isNegated)
                    .Where(factor => !factor.IsInverse)
                    .Select(factor => factor.Node)
                    .ToList();
                var varying = above.FindAll(factor => factor.DependsOn(variable));

                // A lower-case ending is too common to go by in a loss: gamma, delta, kx.
                var isLoss = isSubtracted != isNegated && varying.Count == 0 && char.IsUpper(state.Name[0]);
                if (above.Exists(own.IsSameVariable) && (isLoss || (varying is [var only] && IsRoomLeft(only, term, variable))))
                {
                    return Quote($"{rest}*{state.Name}");
                }
            }
        }

        return null;
    }
}
