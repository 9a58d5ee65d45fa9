using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// Groups the unknowns by the columns that they can reach. A pathway with ten readouts has an optimum for every combination
/// of the readouts' own, so no start gets them all right, while the best parts of several do.
/// </summary>
internal sealed class Modules
{
    private const double Better = 0.1; // In deviance: above a rough solve's error.

    public Modules(LogPosterior posterior)
    {
        var layout = posterior.Layout;
        var reached = posterior.Problem.Channels.Select(channel => posterior.Influence.On(channel.Outputs)).ToList();
        var dynamic = posterior.Influence.On(Enumerable.Range(0, posterior.Initial.Count).Select(Expr.State));
        List<int[]> groups =
        [
            .. Enumerable
                .Range(0, layout.Shared.Length)
                .GroupBy(i => string.Concat(reached.Select(movers => movers.Contains(layout.ParameterAt(i)) ? '1' : '0')))
                .Where(group => group.Any(i => dynamic.Contains(layout.ParameterAt(i))))
                .OrderByDescending(group => group.Key.Count('1'))
                .Select(group => group.ToArray()),
        ];
        Branches = [.. groups.Skip(1)];
    }

    /// <summary>The groups that act on the dynamics, but for the one that reaches most columns.</summary>
    public List<int[]> Branches { get; }

    /// <summary>The best mix of two descents' branches, if it fits better than either.</summary>
    public ShootingStart? Cross(TrustRegion region, Descent first, Descent second) =>
        Branches.Count > 1
        && first.Point.IsFinite
        && new[] { Graft(region, first.Point, second.Point), Graft(region, second.Point, first.Point) }.MinBy(point =>
            point.Deviance
        )
            is { } mix
        && mix.Deviance < Math.Min(first.Deviance, second.Deviance) - Better
            ? first.Onward.At(mix.Unknowns)
            : null;

    private PosteriorPoint Graft(TrustRegion region, PosteriorPoint stock, PosteriorPoint donor)
    {
        var accuracy = stock.Accuracy with { StepBudget = 500 + 4 * stock.MostSteps };
        foreach (var branch in Branches)
        {
            double[] mixed = [.. stock.Unknowns];
            Array.ForEach(branch, i => mixed[i] = donor.Unknowns[i]);
            var trial = region.Evaluator.At(mixed, accuracy, withDerivatives: false);
            stock = trial.Deviance < stock.Deviance - Better ? trial : stock;
        }

        return stock;
    }
}
