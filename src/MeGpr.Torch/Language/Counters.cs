using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>
/// Gives each <c>increase</c> a state of its own, which grows as its argument does and goes back to zero at every row.
/// Every engine can follow that, and it loses no digits to a large total.
/// </summary>
internal static class Counters
{
    public static Model AddTo(Model model)
    {
        var (structure, places, counted) = (new Structure(), new Dictionary<int, int>(), new List<(Expr Value, int Line)>());
        Expr Replace(Expr value, int line) =>
            value.Rewrite(node =>
            {
                if (node.Op == Op.Increase && places.TryAdd(structure.NumberOf(node), model.States.Count + counted.Count))
                {
                    counted.Add((node.Left!, line));
                }

                return node.Op == Op.Increase ? Expr.State(places[structure.NumberOf(node)]) : null;
            });
        List<Observable> observables =
        [
            .. model.Observables.Select(each => each with { Value = Replace(each.Value, each.Line) }),
        ];
        List<NoiseStatement> noise =
        [
            .. model.Noise.Select(each =>
                each with
                {
                    Argument = each.Argument is null ? null : Replace(each.Argument, each.Line),
                }
            ),
        ];
        return counted.Count == 0
            ? model
            : new()
            {
                Text = model.Text,
                File = model.File,
                Inputs = model.Inputs,
                Parameters = model.Parameters,
                Functions = model.Functions,
                Derived = model.Derived,
                Shorthands = model.Shorthands,
                Settlings = model.Settlings,
                Observables = observables,
                Noise = noise,
                Counters = counted.Count,
                States =
                [
                    .. model.States,
                    .. counted.Select(each => new StateEquation(
                        $"the increase on line {each.Line}",
                        each.Value.DerivativeAlong(RateOf),
                        each.Line
                    )),
                ],
                KnownValues =
                [
                    .. model.KnownValues,
                    .. counted.Select((each, k) => new KnownValue(model.States.Count + k, double.NaN, Expr.Zero, each.Line)),
                ],
                Jumps = [.. model.Jumps.GroupBy(jump => jump.Time).SelectMany(group => WithCounters([.. group]))],
                Events = [.. model.Events.Select(each => each with { Jumps = WithCounters(each.Jumps) })],
            };

        Expr RateOf(Expr leaf) =>
            leaf.Op == Op.State ? model.States[leaf.Index].Rate
            : leaf.Op == Op.Time ? Expr.One
            : Expr.Zero;

        // What a jump adds counts too.
        List<Jump> WithCounters(IReadOnlyList<Jump> jumps) =>
            [
                .. jumps,
                .. from k in Enumerable.Range(0, counted.Count)
                let after = counted[k]
                    .Value.Rewrite(node =>
                        node.Op == Op.State ? jumps.FirstOrDefault(jump => jump.State == node.Index)?.NewValue : null
                    )
                where after != counted[k].Value
                select jumps[0] with
                {
                    State = model.States.Count + k,
                    NewValue = Expr.State(model.States.Count + k) + (after - counted[k].Value),
                },
            ];
    }
}
