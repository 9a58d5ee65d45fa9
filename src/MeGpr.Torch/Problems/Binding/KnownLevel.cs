using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Problems;

/// <summary>A column's value at a time at which the model's known values fix it, whatever the parameters.</summary>
/// <param name="Value">On the model's scale.</param>
/// <param name="HasNoSd">Whether the stated sd is zero there.</param>
/// <param name="MayLoseSd">Whether estimates could make it zero there alone, as they can the floor of an sd that grows with the value.</param>
internal sealed record KnownLevel(double Value, bool HasNoSd, bool MayLoseSd)
{
    /// <summary>By time.</summary>
    public static Dictionary<double, KnownLevel> Of(Model model, Expr value, Expr sd)
    {
        Dictionary<double, KnownLevel> levels = [];
        var times = model
            .KnownValues.Where(known => known is { Settles: false, Value.IsConstant: true } && !double.IsNaN(known.Time))
            .GroupBy(known => known.Time);
        foreach (var known in Expr.InOrder(value, sd).Exists(node => node.Op is Op.Delay or Op.Increase) ? [] : times)
        {
            var states = known.ToLookup(each => each.State, each => each.Value);
            var there = Expr.Rewrite([value, sd], node => node.Op == Op.State ? states[node.Index].FirstOrDefault() : null);
            if (there[0].IsConstant)
            {
                var floors = Expr.InOrder(there[1])
                    .FindAll(node =>
                        node.Op == Op.Parameter && model.Parameters[node.Index] is { Lower: <= 0, StatedPrior: null }
                    );
                var without = Expr.Rewrite([there[1], sd], node => floors.Exists(node.IsSameVariable) ? Expr.Zero : null);
                levels[known.Key] = new(there[0].Value, there[1].IsZero, without[0].IsZero && !without[1].IsZero);
            }
        }

        return levels;
    }
}
