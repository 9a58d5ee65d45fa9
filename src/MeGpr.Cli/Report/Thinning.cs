namespace MeGpr.Cli.Report;

/// <summary>Leaves out what could not be seen, so that a plot of a million rows stays small and keeps every outlier.</summary>
internal static class Thinning
{
    public const int FewPoints = 3000;

    private const int Strips = 2 * Chart.Width;
    private const double CellSize = 3;

    /// <summary>The rows of a curve that are first, last, lowest or highest in their narrow strip of the plot.</summary>
    public static IEnumerable<int> Extremes(IReadOnlyList<double> xs, IReadOnlyList<double> ys, Extent x) =>
        InStrips(Enumerable.Range(0, xs.Count), xs, x)
            .SelectMany(strip =>
                new[] { strip.First(), strip.MinBy(i => ys[i]), strip.MaxBy(i => ys[i]), strip.Last() }.Distinct().Order()
            );

    /// <summary>The outline of a band, where it exists.</summary>
    public static IEnumerable<(double X, double Low, double High)> Envelope(
        IReadOnlyList<double> xs,
        IReadOnlyList<double> lower,
        IReadOnlyList<double> upper,
        Extent x
    ) =>
        InStrips(Enumerable.Range(0, xs.Count).Where(i => double.IsFinite(upper[i] - lower[i])), xs, x)
            .SelectMany(strip =>
                strip.Count() <= 4
                    ? strip.Select(i => (xs[i], lower[i], upper[i]))
                    : [(strip.Average(i => xs[i]), strip.Min(i => lower[i]), strip.Max(i => upper[i]))]
            );

    /// <summary>All of a few points; of many, one in each marker-sized cell.</summary>
    public static IEnumerable<int> Distinguishable(IReadOnlyList<double> xs, IReadOnlyList<double> ys, Extent x, Extent y) =>
        Enumerable
            .Range(0, xs.Count)
            .Where(i => double.IsFinite(ys[i]))
            .DistinctBy(i =>
                xs.Count <= FewPoints
                    ? (i, 0)
                    : ((int)(x.Share(xs[i]) * Chart.Width / CellSize), (int)(y.Share(ys[i]) * Chart.Height / CellSize))
            );

    private static IEnumerable<IGrouping<int, int>> InStrips(IEnumerable<int> rows, IReadOnlyList<double> xs, Extent x) =>
        rows.GroupBy(i => (int)(x.Share(xs[i]) * Strips));
}
