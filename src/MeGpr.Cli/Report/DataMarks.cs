using MeGpr.Torch;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Simulation;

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

    /// <summary>Whether new measurements get a band. Rows with their own sds or trials get bars instead.</summary>
    public static bool HasBand(FitResult fit, FittedSeries series) =>
        !DiffersByRow(fit, series) && MeasurementIntervals.Arguments(fit.Record).ContainsKey(series.Name);

    /// <summary>One sd to either side of each value, where the table or the model gave it. For a share it is Wilson's interval.</summary>
    public static List<(double X, double Low, double High)> Bars(FitResult fit, FittedSeries series)
    {
        var stated = Stated(fit, series);
        var isKnown =
            series.Family is LeastSquaresFamily
                ? DiffersByRow(fit, series) || (stated is null ? !fit.Noise.ContainsKey(series.Name) : stated.IsConstant)
                : series.Family.NeedsKnownArgument && DiffersByRow(fit, series);
        return
        [
            .. from row in Enumerable.Range(0, isKnown ? series.Times.Count : 0)
            where (series.Censoring?[row] ?? Censoring.None) == Censoring.None
            let ends = Reach(series.Family, series.Observed[row], series.Arguments?[row] ?? stated!.Value)
            select (series.Times[row], ends.Low, ends.High),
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

    private static Expr? Stated(FitResult fit, FittedSeries series) =>
        fit.Model.Noise.FirstOrDefault(noise => noise.Columns.Contains(series.Name))?.Argument;

    private static bool DiffersByRow(FitResult fit, FittedSeries series) =>
        Stated(fit, series) is { } stated
        && stated.DependsOn(Op.Input)
        && !stated.DependsOn(Op.Parameter)
        && !stated.DependsOn(Op.State)
        && series.Arguments?.Distinct().Count() > 1;

    private static (double Low, double High) Reach(NoiseFamily family, double value, double argument)
    {
        if (family.NeedsKnownArgument)
        {
            var (centre, reach) = (argument * value + 0.5, Math.Sqrt(argument * value * (1 - value) + 0.25));
            return ((centre - reach) / (argument + 1), (centre + reach) / (argument + 1));
        }

        return family.IsRelative
            ? (value * Math.Exp(-argument), value * Math.Exp(argument))
            : (value - argument, value + argument);
    }

    private static int SideOf(FittedSeries series, int row) =>
        series.Censoring?[row] is { } limit and not Censoring.None ? (limit.IsUpper() ? 1 : -1) : 0;
}
