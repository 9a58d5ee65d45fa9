using MathNet.Numerics.Statistics;
using MeGpr.Torch;
using MeGpr.Torch.Sampling;
using OxyPlot;

namespace MeGpr.Cli.Report;

/// <summary>Draws a posterior's marginals, pairs and traces.</summary>
internal sealed class DrawFigures(PosteriorResult posterior)
{
    public const int MostQuantities = 48,
        MostPairs = 12,
        MostChains = 6;

    private const int Bins = 40,
        PointsInPair = 800,
        PointsInTrace = 150;
    private const double WideRange = 10; // Of the 95% quantile over the 5%. Past this, a linear axis shows only the tail.

    // Where there are too many, those that all experiments share come first.
    private readonly List<Quantity> shown =
    [
        .. posterior
            .Record.Quantities.Where(each => posterior[each.Name].Sd > 0)
            .OrderBy(each => each.Column.Contains('.'))
            .Take(MostQuantities),
    ];

    public IEnumerable<Figure> Draw() => [.. shown.Select(Histogram), .. Pairs(), .. shown.Select(Trace)];

    private static int[] Thinned(int count, int most) =>
        [.. Enumerable.Range(0, Math.Min(count, most)).Select(k => (int)((long)k * count / Math.Min(count, most)))];

    /// <summary>Holds all but a share of the draws at each end.</summary>
    private Extent ExtentOf(Quantity quantity, double tail)
    {
        var marginal = posterior[quantity.Name];
        var isLog =
            marginal.Quantile(0) > 0
            && marginal.Quantile(0.95) > WideRange * marginal.Quantile(0.05)
            && marginal.Quantile(0.99) > 0.6 * WideRange * marginal.Median;
        return Extent.Around([marginal.Quantile(tail), marginal.Quantile(1 - tail)], isLog: isLog);
    }

    private Figure Histogram(Quantity quantity)
    {
        var (marginal, extent, shares) = (posterior[quantity.Name], ExtentOf(quantity, 0.001), new double[Bins]);

        // The bins start at the draws, so that one at a bound is as full as its neighbour.
        var (first, last) = (extent.Share(marginal.Quantile(0.001)), extent.Share(marginal.Quantile(0.999)));
        (first, last) = last > first ? (first, last) : (0, 1);
        foreach (
            var place in quantity
                .Draws.Select(draw => (extent.Share(draw) - first) / (last - first))
                .Where(place => place is >= 0 and <= 1)
        )
        {
            shares[Math.Min((int)(place * Bins), Bins - 1)] += 100.0 / quantity.Draws.Length;
        }

        var outline = shares
            .SelectMany((share, bin) => new[] { (X: Edge(bin), Y: share), (X: Edge(bin + 1), Y: share) })
            .ToList();
        var (xs, ys, top) = (outline.ConvertAll(point => point.X), outline.ConvertAll(point => point.Y), 1.08 * shares.Max());
        var chart = new Chart(null, quantity.Name, extent, "% of draws", new(0, top, false));
        chart.Band(xs, new double[xs.Count], ys, Chart.Blue, null, 110);
        Upright(0.5, "median", LineStyle.Solid);
        Upright(0.05, "5% and 95%", LineStyle.Dash);
        Upright(0.95, null, LineStyle.Dash);
        return new(FigureKind.Marginal, quantity.Name, "", chart.ToSvg());

        double Edge(int bin) => extent.At(double.Lerp(first, last, (double)bin / Bins));

        void Upright(double probability, string? name, LineStyle style) =>
            chart.Line([marginal.Quantile(probability), marginal.Quantile(probability)], [0, top], Chart.Ink, name, style);
    }

    /// <summary>Those of the unknowns whose ranks go together most.</summary>
    private IEnumerable<Figure> Pairs()
    {
        var kept = Thinned(posterior.Draws, PointsInPair);
        int[] divergent =
        [
            .. Enumerable.Range(0, posterior.Draws).Where(k => posterior.Record.Log?.Moves[k].Transition.HasDiverged is true),
        ];
        var unknowns = shown
            .Where(each => each.Kind != QuantityKind.Derived)
            .Select(each => (Quantity: each, Ranks: kept.Select(k => each.Draws[k]).Ranks()))
            .ToList();
        var pairs = unknowns.SelectMany(
            (a, i) =>
                unknowns
                    .Skip(i + 1)
                    .Select(b => (X: a.Quantity, Y: b.Quantity, Correlation: Correlation.Pearson(a.Ranks, b.Ranks)))
        );
        foreach (var (x, y, _) in pairs.OrderByDescending(pair => Math.Abs(pair.Correlation)).Take(MostPairs))
        {
            var chart = new Chart(null, x.Name, ExtentOf(x, 0.0005), y.Name, ExtentOf(y, 0.0005));
            Scatter(kept, null, new(OxyColor.FromAColor(130, Chart.Blue)));
            Scatter(
                Array.ConvertAll(Thinned(divergent.Length, PointsInPair / 4), k => divergent[k]),
                "divergent",
                new(Chart.Vermilion, MarkerType.Diamond)
            );
            yield return new(FigureKind.Pair, $"{x.Name} and {y.Name}", "", chart.ToSvg());

            void Scatter(int[] draws, string? name, Pen pen) =>
                chart.Points(Array.ConvertAll(draws, k => x.Draws[k]), Array.ConvertAll(draws, k => y.Draws[k]), name, pen);
        }
    }

    private Figure Trace(Quantity quantity)
    {
        var length = posterior.Draws / posterior.Chains;
        var kept = Thinned(length, PointsInTrace);
        var chart = new Chart(null, "draw", new(0, length, false), quantity.Name, ExtentOf(quantity, 0)) { HasLikeKeys = true };
        for (var chain = 0; chain < Math.Min(posterior.Chains, MostChains); chain++)
        {
            var pen = Pen.OfLine(chain);
            chart.Line(
                Array.ConvertAll(kept, k => k + 1.0),
                Array.ConvertAll(kept, k => quantity.Draws[chain * length + k]),
                OxyColor.FromAColor(170, pen.Colour),
                $"chain {chain + 1}",
                pen.Style
            );
        }

        return new(FigureKind.Trace, quantity.Name, "", chart.ToSvg());
    }
}
