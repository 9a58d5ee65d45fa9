using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// The share of hidden states that decay faster than the states that they feed, summed over experiments. The usual
/// reading of a tie is the one with the larger share, as when absorption is taken to be faster than elimination.
/// </summary>
internal static class UsualOrder
{
    public static double ShareOf(Iterate point) =>
        Share(point.Problem.Source, point.Meshes.Select((_, e) => DecayRates.Mean(point, e)));

    public static double ShareOf(Problem problem, IEnumerable<Trajectory> paths)
    {
        var rates = Expr.Rewrite([.. problem.Model.States.Select(state => state.Rate)], node =>
            node.Op is Op.Delay ? node.Left : null
        );
        var decay = new Tape([.. rates.Select((rate, d) => -rate.Derivative(Expr.State(d)))]);
        return Share(problem, paths.Select(Mean));

        double[] Mean(Trajectory path)
        {
            var (sums, values) = (new double[rates.Length], new double[rates.Length]);
            foreach (var anchor in path.Anchors)
            {
                decay.Evaluate(anchor.Time, anchor.States, path.Parameters, path.Protocol.InputsAt(anchor.Time), values);
                sums = [.. sums.Zip(values, (sum, value) => sum + value / path.Anchors.Count)];
            }

            return sums;
        }
    }

    private static double Share(Problem problem, IEnumerable<double[]> decays)
    {
        var links = (
            from fed in problem.Model.States.Index()
            from node in Expr.InOrder(fed.Item.Rate)
            where node.Op == Op.State && node.Index != fed.Index && problem.IsHiddenDriver[node.Index]
            select (From: node.Index, To: fed.Index)
        )
            .Distinct()
            .ToList();
        return links.Count == 0 ? 0 : decays.Sum(decay => links.Average(link => decay[link.From] > decay[link.To] ? 1.0 : 0));
    }
}
