using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>How measurements are drawn, in whatever plot.</summary>
internal static class DataMarks
{
    private const double WideRange = 20; // Past this ratio, a linear axis hides the smallest values.

    public static HashSet<string> LogColumns(FitResult fit) =>
        [
            .. fit
                .Series.Where(series => series.Family.IsRelative && series.Observed.Max() > WideRange * series.Observed.Min())
                .Select(series => series.Name),
        ];

    public static void Draw(Chart chart, FittedSeries series, IReadOnlyList<double> xs, string? name, Pen? pen = null) =>
        chart.Points(xs, series.Observed, name, pen);
}
