using MathNet.Numerics.Distributions;
using MeGpr.Torch;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Cli.Report;

/// <summary>Draws what a fit is judged by: its residuals and profiles.</summary>
internal sealed class CheckFigures(FitResult fit, AxisLabels labels)
{
    private const int EnvelopePoints = 60; // Enough for a smooth outline.

    private readonly HashSet<string> logColumns = DataMarks.LogColumns(fit);

    public IEnumerable<Figure> Draw() =>
        fit
            .Series.GroupBy(series => series.Name)
            .SelectMany(column => new[] { Residuals(column), Agreement(column), Quantiles(column) })
            .Concat(fit.Profiles.Take(CurveFigures.MostPanels).Select(profile => Profile(profile.Key, profile.Value)));

    private static Figure Profile(string name, Profile profile)
    {
        var top = Math.Min(profile.Deviances.Where(double.IsFinite).DefaultIfEmpty().Max(), 3 * profile.Threshold);
        var isLog = profile.Values is [> 0 and var least, .., var most] && most > 100 * least;
        var chart = new Chart(
            null,
            name,
            Extent.Around(profile.Values, isLog: isLog),
            "deviance",
            Extent.Around([0, top, 1.2 * profile.Threshold])
        );
        chart.Level(profile.Threshold, dashed: true);
        chart.Line(profile.Values, profile.Deviances, Chart.Blue);
        chart.Points(profile.Values, profile.Deviances);
        return new(FigureKind.Profile, name, "", chart.ToSvg());
    }

    private static Extent Symmetric(IEnumerable<double> values)
    {
        var reach = values.Where(double.IsFinite).Select(Math.Abs).Append(2.5).Max();
        return Extent.Around([-reach, reach]);
    }

    private static string ResidualLabel(IGrouping<string, FittedSeries> column) =>
        column.Any(series => series.Family is not LeastSquaresFamily || series.Censoring is not null)
            ? $"quantile residual of {column.Key}"
            : $"residual of {column.Key} (noise sds)";

    /// <summary>The sorted residuals against a normal sample's, with the range in which each of that sample lies 19 times in 20.</summary>
    private static Figure Quantiles(IGrouping<string, FittedSeries> column)
    {
        double[] sorted = [.. column.SelectMany(series => series.Residuals).Where(double.IsFinite).Order()];
        var count = sorted.Length;
        double[] expected = [.. sorted.Select((_, i) => Normal.InvCDF(0, 1, (i + 0.625) / (count + 0.25)))];
        var across = Symmetric(expected);
        var chart = new Chart(null, "normal quantile", across, ResidualLabel(column), Symmetric(sorted));
        int[] ranks = [.. Enumerable.Range(0, count).DistinctBy(i => (int)(across.Share(expected[i]) * EnvelopePoints))];
        chart.Band(
            [.. ranks.Select(i => expected[i])],
            [.. ranks.Select(i => Edge(i, -1))],
            [.. ranks.Select(i => Edge(i, 1))],
            Chart.Blue,
            null,
            40
        );
        chart.Line([across.Low, across.High], [across.Low, across.High], Chart.Grey);
        chart.Points(expected, sorted);
        return new(FigureKind.Quantiles, column.Key, "", chart.ToSvg());

        double Edge(int rank, int side)
        {
            var share = Normal.CDF(0, 1, expected[rank]);
            return expected[rank]
                + side
                    * DegreesOfFreedom.NormalQuantile
                    * Math.Sqrt(share * (1 - share) / count)
                    / Normal.PDF(0, 1, expected[rank]);
        }
    }

    private Figure Residuals(IGrouping<string, FittedSeries> column)
    {
        double[] times = [.. column.SelectMany(series => series.Times)],
            residuals = [.. column.SelectMany(series => series.Residuals)];
        var chart = new Chart(null, labels.Time, Extent.Around(times), ResidualLabel(column), Symmetric(residuals));
        chart.Level(0, dashed: false);
        chart.Level(-2, dashed: true);
        chart.Level(2, dashed: true);
        DataMarks.Draw(chart, column, series => series.Times, series => series.Residuals);
        return new(FigureKind.Residuals, column.Key, "", chart.ToSvg());
    }

    private Figure Agreement(IGrouping<string, FittedSeries> column)
    {
        double[] observed = [.. column.SelectMany(series => series.Observed)],
            fitted = [.. column.SelectMany(series => series.Fitted)];
        var extent = Extent.Around(observed, fitted, logColumns.Contains(column.Key));
        var chart = new Chart(
            null,
            $"predicted {labels.Of(column.First())}",
            extent,
            $"observed {labels.Of(column.First())}",
            extent
        );
        chart.Line([extent.Low, extent.High], [extent.Low, extent.High], Chart.Grey);
        DataMarks.Draw(chart, column, series => series.Fitted, series => series.Observed);
        return new(FigureKind.Agreement, column.Key, "", chart.ToSvg());
    }
}
