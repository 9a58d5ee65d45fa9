using MeGpr.Torch;
using MeGpr.Torch.Noise;

namespace MeGpr.Cli.Report;

/// <summary>How measurements are drawn, in whatever plot: as points with any sds that are known, or as limits.</summary>
internal static class DataMarks
{
    private const double WideRange = 20; // Past this ratio, a linear axis hides the smallest values.

    public static HashSet<string> LogColumns(FitResult fit) =>
        [
            .. fit
                .Series.Where(series => series.Family.IsRelative && series.Observed.Max() > WideRange * series.Observed.Min())
                .Select(series => series.Name),
        ];

    /// <summary>One sd to either side of each value, where the table or the model gave it.</summary>
    public static List<(double X, double Low, double High)> Bars(FitResult fit, FittedSeries series)
    {
        var stated = fit.Model.Noise.FirstOrDefault(noise => noise.Columns.Contains(series.Name))?.Argument;
        var isKnown =
            series.Family is LeastSquaresFamily && (stated is null ? !fit.Noise.ContainsKey(series.Name) : stated.IsConstant);
        return
        [
            .. from row in Enumerable.Range(0, isKnown ? series.Times.Count : 0)
            where (series.Censoring?[row] ?? Censoring.None) == Censoring.None
            let sd = series.Arguments?[row] ?? stated!.Value
            let value = series.Observed[row]
            select series.Family.IsRelative
                ? (series.Times[row], value * Math.Exp(-sd), value * Math.Exp(sd))
                : (series.Times[row], value - sd, value + sd),
        ];
    }

    /// <summary>The measurements against time.</summary>
    public static void Draw(Chart chart, FittedSeries series, string? name, Pen? pen = null) =>
        Draw(chart, [series], each => each.Times, each => each.Observed, name, pen);

    /// <summary>Any two numbers for each measurement. Limits get a key where the points do, unless that names a pen.</summary>
    public static void Draw(
        Chart chart,
        IEnumerable<FittedSeries> column,
        Func<FittedSeries, IReadOnlyList<double>> across,
        Func<FittedSeries, IReadOnlyList<double>> up,
        string? name = null,
        Pen? pen = null
    )
    {
        var points = column
            .SelectMany(series =>
                across(series)
                    .Zip(up(series))
                    .Select((point, row) => (X: point.First, Y: point.Second, Side: SideOf(series, row)))
            )
            .ToLookup(point => point.Side);
        chart.Points([.. points[0].Select(point => point.X)], [.. points[0].Select(point => point.Y)], name, pen);
        foreach (var side in new[] { -1, 1 })
        {
            var key =
                name is null || pen is not null ? null
                : side < 0 ? "below"
                : "above";
            chart.Limits(
                [.. points[side].Select(point => point.X)],
                [.. points[side].Select(point => point.Y)],
                side < 0,
                key,
                pen?.Colour ?? Chart.Ink
            );
        }
    }

    private static int SideOf(FittedSeries series, int row) =>
        series.Censoring?[row] is { } limit and not Censoring.None ? (limit.IsUpper() ? 1 : -1) : 0;
}
