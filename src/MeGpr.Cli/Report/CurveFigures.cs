using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Tensors;

namespace MeGpr.Cli.Report;

/// <summary>Draws a fit against time.</summary>
internal sealed class CurveFigures(FitResult fit, AxisLabels labels, CancellationToken cancellation)
{
    public const int MostPanels = 240;

    private const int MostTimes = 20_001;

    // A column has the same kind of axis in every experiment, so that they can be compared.
    private readonly HashSet<string> logColumns = DataMarks.LogColumns(fit);

    /// <summary>If given, the curves and bands come from its draws.</summary>
    public PosteriorResult? Posterior { get; init; }

    private IEnumerable<Trajectory> Shown => fit.Record.Trajectories.Take(ExperimentsShown(fit));

    /// <summary>How many of the experiments get plots of their own.</summary>
    public static int ExperimentsShown(FitResult fit) =>
        Math.Clamp(MostPanels / (2 * fit.Model.StateNames.Count), 1, Math.Min(fit.Experiments.Count, 48));

    /// <summary>Evenly spaced times across an experiment, more of them the more intricate its path.</summary>
    public static double[] EvenTimes(Trajectory path) =>
        TimeGrid.Between(
            path.Anchors[0].Time,
            path.Anchors[^1].Time,
            Math.Min(200 * (1 + path.Anchors.Count / 50) + 1, MostTimes)
        );

    public IEnumerable<Figure> Draw()
    {
        var overlaid = new List<(FittedSeries Series, IReadOnlyList<double> Times, IReadOnlyList<double> Values)>();
        foreach (var path in Shown)
        {
            var prediction = Posterior?.Sketch(PlotTimes(path), path.Experiment, cancellation)
                ?? fit.Predict(PlotTimes(path), derivatives: 1, path.Experiment, cancellation);
            foreach (var series in Measured(path))
            {
                overlaid.Add((series, prediction.Times, CurveOf(fit, prediction, series).Values));
                yield return DataAndFit(path, prediction, series);
            }

            foreach (var figure in Unmeasured(path, prediction))
            {
                yield return figure;
            }
        }

        var overlays = ConditionFigures.Suit(fit)
            ? new ConditionFigures(fit, labels, cancellation).Draw()
            : overlaid
                .GroupBy(each => each.Series.Name)
                .Where(_ => fit.Experiments.Count > 1)
                .Select(column => Overlay([.. column]));
        foreach (
            var figure in overlays.Concat(
                fit.Model.Inputs.Index()
                    .Where(input => InputTables.Varies(fit, input.Index))
                    .Take(MostPanels)
                    .Select(input => Input(input.Item, input.Index))
            )
        )
        {
            yield return figure;
        }
    }

    /// <summary>The data with the curve of each of several fits to them.</summary>
    public IEnumerable<Figure> Against(IReadOnlyList<ComparedModel> models)
    {
        foreach (var path in Shown)
        {
            var times = PlotTimes(path);
            var predictions = models
                .Take(Pen.Distinct)
                .Where(model => model.Fit.Experiments.Contains(path.Experiment))
                .Select(model => (Model: model, Prediction: model.Fit.Predict(times, 0, path.Experiment, cancellation)))
                .ToList();
            foreach (var series in Measured(path))
            {
                var curves = (
                    from each in predictions.Index()
                    from own in each
                        .Item.Model.Fit.Series.Where(own =>
                            own.Experiment == series.Experiment && own.Observed.SequenceEqual(series.Observed)
                        )
                        .Take(1)
                    select (
                        each.Item.Model.Name,
                        Pen: Pen.OfLine(each.Index),
                        CurveOf(each.Item.Model.Fit, each.Item.Prediction, own).Values
                    )
                ).ToList();
                var chart = new Chart(
                    Title(predictions[0].Prediction),
                    labels.Time,
                    Extent.Around(times),
                    labels.Of(series),
                    ExtentOf([series], curves[0].Values, curves.SelectMany(curve => curve.Values))
                )
                {
                    HasLikeKeys = true,
                };
                curves.ForEach(curve => chart.Line(times, curve.Values, curve.Pen.Colour, curve.Name, curve.Pen.Style));
                DataMarks.Draw(chart, series, name: null);
                yield return new(FigureKind.Fit, series.Name, series.Experiment, chart.ToSvg());
            }
        }
    }

    private static Curve CurveOf(FitResult fit, Prediction prediction, FittedSeries series) =>
        prediction[Quantities.CurveOf(fit.Model, series.Name)];

    private static string? Title(Prediction prediction) =>
        prediction.Experiment.Length > 0 ? $"Experiment {prediction.Experiment}" : null;

    private static double[] JumpTimes(Trajectory path, Prediction prediction) =>
        [
            .. path
                .Protocol.Model.Jumps.Select(jump => jump.Time)
                .Concat(path.Protocol.Compiled.BreakTimes)
                .Concat(prediction.Events)
                .Where(time => time >= path.Anchors[0].Time && time <= path.Anchors[^1].Time)
                .Distinct(),
        ];

    // Anchors crowd where the path bends, and a jump needs a time on each side to be drawn upright.
    private double[] PlotTimes(Trajectory path)
    {
        var even = EvenTimes(path);
        var anchors =
            path.Anchors.Count > MostTimes / 4
                ? []
                : path.Anchors.Zip(path.Anchors.Skip(1), (a, b) => TimeGrid.Between(a.Time, b.Time, 5));
        var jumps = JumpTimes(path, fit.Predict([even[^1]], 0, path.Experiment, cancellation))
            .Take(MostTimes)
            .SelectMany(time => new[] { time - 1e-9 * (even[^1] - even[0]), time, time + 1e-9 * (even[^1] - even[0]) });
        return
        [
            .. even.Concat(anchors.SelectMany(times => times))
                .Concat(jumps)
                .Where(time => time >= even[0] && time <= even[^1])
                .Distinct()
                .Order(),
        ];
    }

    private IEnumerable<FittedSeries> Measured(Trajectory path) =>
        fit.Series.Where(series => series.Experiment == path.Experiment && series.Times.Count > 0);

    private IEnumerable<Figure> Unmeasured(Trajectory path, Prediction prediction)
    {
        var states = fit.Model.StateNames;
        return states
            .Concat(fit.Model.Observables.Select(observable => Quantities.CurveOf(fit.Model, observable.Name)))
            .Except(Measured(path).Select(series => Quantities.CurveOf(fit.Model, series.Name)))
            .Select(name => Alone(FigureKind.Hidden, path, prediction, name))
            .Concat(
                states
                    .Select(name => name + "'")
                    .Except(states)
                    .Select(name => Alone(FigureKind.Derivative, path, prediction, name))
            );
    }

    private Extent ExtentOf(List<FittedSeries> column, IEnumerable<double> curves, IEnumerable<double> bands)
    {
        // A curve that starts from zero would stretch a logarithmic axis without end.
        var (isLog, observed) = (logColumns.Contains(column[0].Name), column.SelectMany(series => series.Observed).ToList());
        var floor = isLog ? observed.Min() / 3 : double.NegativeInfinity;
        return Extent.Around(observed.Concat(curves.Where(value => value > floor)), bands.Where(value => value > floor), isLog);
    }

    private Figure DataAndFit(Trajectory path, Prediction prediction, FittedSeries series)
    {
        var (curve, bars) = (CurveOf(fit, prediction, series), DataMarks.Bars(fit, series));
        var (lower, upper, interval) = (
            Edge(curve.Lower),
            Edge(curve.Upper),
            DataMarks.HasBand(fit, series) ? curve.NewMeasurement : null
        );
        IEnumerable<double> edges = [.. lower, .. upper, .. interval?.Lower ?? [], .. interval?.Upper ?? []];
        var extent = ExtentOf([series], curve.Values, edges.Concat(bars.SelectMany(bar => new[] { bar.Low, bar.High })));
        var chart = new Chart(Title(prediction), labels.Time, Extent.Around(prediction.Times), labels.Of(series), extent);
        if (interval is not null)
        {
            chart.Band(prediction.Times, interval.Lower, interval.Upper, Chart.Grey, "new data", 36);
        }

        chart.Band(prediction.Times, lower, upper, Chart.Blue, null);
        chart.Line(prediction.Times, curve.Values, Chart.Blue, "fit");
        chart.Bars(bars, Chart.Grey);
        DataMarks.Draw(chart, series, "data");
        Mark(chart, path, prediction);
        return new(FigureKind.Fit, series.Name, series.Experiment, chart.ToSvg());

        // Where errors are relative, so is the band. A count's stays within what counts can be.
        IReadOnlyList<double> Edge(IReadOnlyList<double> edge) =>
            series.Family.IsRelative && Posterior is null
                ? [.. edge.Zip(curve.Values, (end, value) => value * Math.Exp(end / value - 1))]
            : series.Family.IsDiscrete
                ? [.. edge.Select(end => Math.Clamp(end, 0, series.Family.NeedsKnownArgument ? 1 : double.PositiveInfinity))]
            : edge;
    }

    private void Mark(Chart chart, Trajectory path, Prediction prediction) =>
        chart.Marks(JumpTimes(path, prediction), prediction.Events.Count > 0 || fit.Model.Jumps.Count == 0 ? "event" : "jump");

    private Figure Overlay(List<(FittedSeries Series, IReadOnlyList<double> Times, IReadOnlyList<double> Values)> column)
    {
        var name = column[0].Series.Name;
        var extent = ExtentOf(column.ConvertAll(each => each.Series), column.SelectMany(each => each.Values), []);
        var chart = new Chart(
            null,
            labels.Time,
            Extent.Around(column.SelectMany(each => each.Times)),
            labels.Of(column[0].Series),
            extent
        )
        {
            HasLikeKeys = true,
        };
        column.ForEach(each => chart.Line(each.Times, each.Values, PenOf(each.Series.Experiment).Colour));
        column.ForEach(each => DataMarks.Draw(chart, each.Series, KeyOf(each.Series.Experiment), PenOf(each.Series.Experiment)));
        return new(FigureKind.Overlay, name, "", chart.ToSvg());
    }

    private Pen PenOf(string experiment) =>
        Pen.Of(fit.Experiments.TakeWhile(name => name != experiment).Count(), fit.Experiments.Count);

    private string? KeyOf(string experiment) => fit.Experiments.Count is > 1 and <= Pen.Distinct ? experiment : null;

    private Figure Input(string name, int index)
    {
        var lines = Shown
            .Select(path =>
            {
                var (signal, start, end) = (path.Protocol.Inputs[index], path.Anchors[0].Time, path.Anchors[^1].Time);
                var rows = signal
                    .Times.Zip(signal.Values)
                    .Where(row => row.First >= start && row.First < end)
                    .Prepend((start, signal.At(start)))
                    .Append((end, signal.At(end)))
                    .ToList();
                return (path.Experiment, Times: rows.ConvertAll(row => row.Item1), Values: rows.ConvertAll(row => row.Item2));
            })
            .ToList();
        var chart = new Chart(
            null,
            labels.Time,
            Extent.Around(lines.SelectMany(line => line.Times)),
            labels.Of(name),
            Extent.Around(lines.SelectMany(line => line.Values))
        )
        {
            HasLikeKeys = true,
        };
        lines.ForEach(line =>
            chart.Line(
                line.Times,
                line.Values,
                PenOf(line.Experiment).Colour,
                KeyOf(line.Experiment),
                PenOf(line.Experiment).Style
            )
        );
        return new(FigureKind.Input, name, "", chart.ToSvg());
    }

    private Figure Alone(FigureKind kind, Trajectory path, Prediction prediction, string name)
    {
        var (curve, colour) = (prediction[name], kind == FigureKind.Hidden ? Chart.Vermilion : Chart.Green);
        var chart = new Chart(
            Title(prediction),
            labels.Time,
            Extent.Around(prediction.Times),
            AxisLabels.OfCurve(name),
            Extent.Around(curve.Values, curve.Lower.Concat(curve.Upper))
        );
        chart.Band(prediction.Times, curve.Lower, curve.Upper, colour);
        chart.Line(prediction.Times, curve.Values, colour, "estimate");
        Mark(chart, path, prediction);
        return new(kind, name, prediction.Experiment, chart.ToSvg());
    }
}
