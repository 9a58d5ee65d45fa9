using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>Makes positive the constants of reactions, a delay and an argument of noise, unless the model bounds them otherwise.</summary>
internal static class ImpliedBounds
{
    public static IReadOnlyList<Parameter> Apply(Model model, Statements statements, Resolver resolver)
    {
        HashSet<int> positive =
        [
            .. OutsideExponents(statements.Reactions.Select(reaction => resolver.Resolve(reaction.Rate)))
                .Concat(
                    Expr.InOrder(model.States.Select(state => state.Rate))
                        .Where(node => node.Op == Op.Delay)
                        .Select(node => node.Right!)
                )
                .Concat(
                    OutsideExponents(model.Noise.Select(noise => noise.Argument).OfType<Expr>())
                        .Except(
                            Expr.InOrder([
                                .. model.Dynamics,
                                .. model.Observables.Select(observable => observable.Value),
                                .. model.KnownValues.Select(known => known.Value),
                            ])
                        )
                )
                .Where(node => node.Op == Op.Parameter)
                .Select(node => node.Index),
        ];
        var bounded = statements
            .Params.Where(line => line.Clauses.Any(clause => clause.Kind == ClauseKind.Lower))
            .Select(line => line.Name)
            .ToHashSet();
        return
        [
            .. model.Parameters.Select(
                (each, p) =>
                    positive.Contains(p) && !bounded.Contains(each.Name) && each.Upper > 0 && !(each.Start < 0) && each.Lower < 0
                        ? each with
                        {
                            Lower = 0,
                        }
                        : each
            ),
        ];
    }

    /// <summary>What stands in an exponent, a phase or a condition may well be negative.</summary>
    private static HashSet<Expr> OutsideExponents(IEnumerable<Expr> roots)
    {
        var (seen, pending) = (new HashSet<Expr>(), new Stack<Expr>(roots));
        while (pending.TryPop(out var node))
        {
            if (seen.Add(node) && node.Left is not null && node.Op is not (Op.Exp or Op.Sin or Op.Cos or Op.Tanh or Op.Sign))
            {
                pending.Push(node.Left);
                pending.Push(node.Op == Op.Power ? node.Left : node.Right ?? node.Left);
            }
        }

        return seen;
    }
}
