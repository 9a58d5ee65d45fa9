using MeGpr.Torch.Sampling;

namespace MeGpr.Torch.Tests;

internal static class Agreement
{
    /// <summary>At five quantiles of the draws, the true distribution function must be within four Monte Carlo standard errors.</summary>
    public static void Follows(Marginal marginal, Func<double, double> cdf, int leastEss = 400)
    {
        var ess = Math.Min(marginal.BulkEss, marginal.TailEss);
        Assert.InRange(ess, leastEss, double.MaxValue);
        Assert.All([0.025, 0.25, 0.5, 0.75, 0.975], p =>
            Assert.Equal(p, cdf(marginal.Quantile(p)), 4 * Math.Sqrt(p * (1 - p) / ess))
        );
    }

    public static Marginal Of(Ensemble ensemble, Func<double[], double> quantity) =>
        Marginal.Of(
            [.. ensemble.Draws.SelectMany(chain => chain).Select(draw => quantity(draw.Site.Position))],
            ensemble.Draws.Length
        );

    /// <summary>The distribution function of a density that is given but for a factor, by the midpoint rule.</summary>
    public static Func<double, double> ByQuadrature(Func<double, double> logDensity, double low, double high)
    {
        var cells = Enumerable
            .Range(0, 20_000)
            .Select(i => double.Lerp(low, high, (i + 0.5) / 20_000))
            .Select(x => (X: x, Log: logDensity(x)))
            .ToList();
        var top = cells.Max(cell => cell.Log);
        return edge =>
            cells.Where(cell => cell.X < edge).Sum(cell => Math.Exp(cell.Log - top))
            / cells.Sum(cell => Math.Exp(cell.Log - top));
    }
}
