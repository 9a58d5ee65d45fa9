using MeGpr.Torch;
using MeGpr.Torch.Simulation;

namespace MeGpr.Cli.Report;

/// <summary>
/// Draws a study of many conditions column by column, since each column is measured in only some of them. Conditions
/// that were measured at one time stand side by side, as a dose response does.
/// </summary>
internal sealed class ConditionFigures(FitResult fit, AxisLabels labels, CancellationToken cancellation)
{
    public const int MostCourses = 48;

    private const int FewestSideBySide = 3;
    private const double WideRange = 50; // Doses that span more are spaced by their logarithms.

    private readonly HashSet<string> logColumns = DataMarks.LogColumns(fit);
    private readonly Dictionary<string, Prediction> predictions = [];

    /// <summary>Whether to draw these in place of the first experiments' curves laid over each other.</summary>
    public static bool Suit(FitResult fit) =>
        fit.Series.Where(IsSnapshot).CountBy(series => series.Name).Any(column => column.Value >= FewestSideBySide)
        || (
            fit.Experiments.Count > Math.Min(CurveFigures.ExperimentsShown(fit), Pen.Distinct)
            && fit.Series.CountBy(series => series.Name).Any(column => 2 * column.Value < fit.Experiments.Count)
        );

    public IEnumerable<Figure> Draw()
    {
        foreach (var column in fit.Series.GroupBy(series => series.Name).Take(CurveFigures.MostPanels))
        {
            var snapshots = column.Count(IsSnapshot) >= FewestSideBySide ? column.Where(IsSnapshot).ToList() : [];
            if (column.Except(snapshots).Take(MostCourses).ToList() is [_, ..] courses)
            {
                yield return new(FigureKind.Overlay, column.Key, "", Courses(courses));
            }

            if (snapshots.Count > 0)
            {
                yield return new(FigureKind.Conditions, column.Key, "", SideBySide(snapshots));
            }
        }
    }

    private static bool IsSnapshot(FittedSeries series) => series.Times[0] == series.Times[^1];

    private Extent Height(List<FittedSeries> column, IEnumerable<double> curves)
    {
        var (isLog, observed) = (logColumns.Contains(column[0].Name), column.SelectMany(series => series.Observed).ToList());
        var floor = isLog ? observed.Min() / 3 : double.NegativeInfinity;
        return Extent.Around(
            observed.Concat(column.SelectMany(series => series.Fitted).Where(value => value > floor)),
            curves.Where(value => value > floor),
            isLog
        );
    }

    private Prediction PredictionOf(string experiment) =>
        predictions.GetValueOrDefault(experiment)
        ?? (
            predictions[experiment] = fit.Predict(
                CurveFigures.EvenTimes(fit.Record.Trajectories.First(path => path.Experiment == experiment)),
                0,
                experiment,
                cancellation
            )
        );

    private string Courses(List<FittedSeries> column)
    {
        var name = Quantities.CurveOf(fit.Model, column[0].Name);
        var curves = column.ConvertAll(series => PredictionOf(series.Experiment));
        var chart = new Chart(
            labels.Of(column[0]),
            labels.Time,
            Extent.Around(curves.SelectMany(curve => curve.Times)),
            "",
            Height(column, curves.SelectMany(curve => curve[name].Values))
        )
        {
            HasLikeKeys = true,
        };
        var keys = Keys(column.ConvertAll(series => series.Experiment));
        foreach (var (k, series) in column.Index())
        {
            var pen = Pen.Of(k, column.Count);
            chart.Line(curves[k].Times, curves[k][name].Values, pen.Colour);
            DataMarks.Draw(chart, series, column.Count <= Pen.Distinct ? keys[k] : null, pen);
        }

        return chart.ToSvg();
    }

    /// <summary>A key is short, and the ids of conditions often differ only at their ends.</summary>
    private static List<string> Keys(List<string> names)
    {
        var shared = names.Count == 1 ? 0 : names.Min(name => names[0].AsSpan().CommonPrefixLength(name));
        var cut = names[0].AsSpan(0, shared).LastIndexOfAny("_ ") + 1;
        return names.ConvertAll(name => cut is > 0 && name.Length > cut ? name[cut..] : name);
    }

    private string SideBySide(List<FittedSeries> column)
    {
        var (label, places) = Dose(column)
            ?? (
                "experiment, in the order of the table",
                [.. column.Select(series => 1.0 + fit.Experiments.TakeWhile(name => name != series.Experiment).Count())]
            );
        var (isDose, placeOf) = (Dose(column) is not null, column.Zip(places).ToDictionary());
        var chart = new Chart(
            labels.Of(column[0]),
            label,
            Extent.Around(places, isLog: isDose && places.Min() > 0 && places.Max() > WideRange * places.Min()),
            "",
            Height(column, [])
        );
        var ordered = column.OrderBy(series => placeOf[series]).ToList();
        double[] across = [.. ordered.Select(series => placeOf[series])],
            fitted = [.. ordered.Select(series => series.Fitted[0])];
        DataMarks.Draw(
            chart,
            column,
            series => [.. series.Times.Select(_ => placeOf[series])],
            series => series.Observed,
            "data"
        );
        if (isDose && column.DistinctBy(series => series.Times[0]).Count() == 1)
        {
            chart.Line(across, fitted, Chart.Blue, "fit");
        }
        else
        {
            chart.Points(across, fitted, "fit", new(Chart.Blue, OxyPlot.MarkerType.Diamond, IsHollow: true));
        }

        return chart.ToSvg();
    }

    /// <summary>The one thing in which the conditions differ: an input, or else the time.</summary>
    private (string Label, double[] Values)? Dose(List<FittedSeries> column)
    {
        var protocols = fit.Record.Trajectories.ToDictionary(path => path.Experiment, path => path.Protocol);
        var varying = fit
            .Model.Inputs.Select(
                (name, k) =>
                    (
                        Label: labels.Of(name),
                        Values: column.Select(series => protocols[series.Experiment].Inputs[k].At(series.Times[0])).ToArray()
                    )
            )
            .Where(input => input.Values.Distinct().Skip(1).Any())
            .ToList();
        return varying switch
        {
            [var only] => only,
            [] when column.DistinctBy(series => series.Times[0]).Skip(1).Any() => (
                labels.Time,
                [.. column.Select(series => series.Times[0])]
            ),
            _ => null,
        };
    }
}
