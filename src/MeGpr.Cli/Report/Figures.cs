using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Solvers;

namespace MeGpr.Cli.Report;

/// <summary>What a figure shows. Each kind has its own section of the report.</summary>
internal enum FigureKind
{
    Fit,
    Hidden,
    Derivative,
    Residuals,
    Profile,
}

/// <summary>A finished plot of one state, column or parameter.</summary>
internal sealed record Figure(FigureKind Kind, string Subject, string Experiment, string Svg);

/// <summary>Draws all the plots of a fit.</summary>
internal sealed class Figures(FitResult fit, AxisLabels labels, CancellationToken cancellation)
{
    private const int MostPanels = 240,
        MostTimes = 20_001;

    // A column has the same kind of axis in every experiment, so that they can be compared.
    private readonly HashSet<string> logColumns =
    [
        .. fit
            .Series.Where(series => series.Family.IsRelative && series.Observed.Max() > 20 * series.Observed.Min())
            .Select(series => series.Name),
    ];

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

    public IEnumerable<Figure> Draw() =>
        fit
            .Record.Trajectories.Take(ExperimentsShown(fit))
            .SelectMany(Curves)
            .Concat(fit.Series.GroupBy(series => series.Name).Select(Residuals))
            .Concat(fit.Profiles.Take(MostPanels).Select(profile => Profile(profile.Key, profile.Value)));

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

    private static string? Title(Prediction prediction) =>
        prediction.Experiment.Length > 0 ? $"Experiment {prediction.Experiment}" : null;

    // Anchors crowd where the path bends, and a jump needs a time on each side to be drawn upright.
    private static double[] PlotTimes(Trajectory path)
    {
        var even = EvenTimes(path);
        var anchors =
            path.Anchors.Count > MostTimes / 4
                ? []
                : path.Anchors.Zip(path.Anchors.Skip(1), (a, b) => TimeGrid.Between(a.Time, b.Time, 5));
        var jumps = path
            .Protocol.Breaks.Where(each => each.Jump is not null)
            .SelectMany(jump => new[] { jump.Time, Math.BitIncrement(jump.Time) });
        return
        [
            .. even.Concat(anchors.SelectMany(times => times))
                .Concat(jumps)
                .Where(time => time >= even[0] && time <= even[^1])
                .Distinct()
                .Order(),
        ];
    }

    private IEnumerable<Figure> Curves(Trajectory path)
    {
        var prediction = fit.Predict(PlotTimes(path), derivatives: 1, path.Experiment, cancellation);
        var measured = fit.Series.Where(series => series.Experiment == path.Experiment && series.Times.Count > 0).ToList();
        var states = fit.Model.StateNames;
        var hidden = states
            .Concat(fit.Model.Observables.Select(observable => Quantities.CurveOf(fit.Model, observable.Name)))
            .Except(measured.Select(series => Quantities.CurveOf(fit.Model, series.Name)));
        return measured
            .Select(series => DataAndFit(prediction, series))
            .Concat(hidden.Select(name => Alone(FigureKind.Hidden, prediction, name)))
            .Concat(
                states.Select(name => name + "'").Except(states).Select(name => Alone(FigureKind.Derivative, prediction, name))
            );
    }

    private Figure DataAndFit(Prediction prediction, FittedSeries series)
    {
        var curve = prediction[Quantities.CurveOf(fit.Model, series.Name)];
        var isLog = logColumns.Contains(series.Name);

        // A curve that starts from zero would stretch a logarithmic axis without end.
        var floor = isLog ? series.Observed.Min() / 3 : double.NegativeInfinity;
        var extent = Extent.Around(
            series.Observed.Concat(curve.Values.Where(value => value > floor)),
            curve.Lower.Concat(curve.Upper).Where(value => value > floor),
            isLog
        );
        var chart = new Chart(Title(prediction), labels.Time, Extent.Around(prediction.Times), labels.Of(series.Name), extent);
        chart.Band(prediction.Times, curve.Lower, curve.Upper, Chart.Blue);
        chart.Line(prediction.Times, curve.Values, Chart.Blue, "fit");
        chart.Points(series.Times, series.Observed, "data");
        return new(FigureKind.Fit, series.Name, series.Experiment, chart.ToSvg());
    }

    private Figure Alone(FigureKind kind, Prediction prediction, string name)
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
        return new(kind, name, prediction.Experiment, chart.ToSvg());
    }

    private Figure Residuals(IGrouping<string, FittedSeries> column)
    {
        double[] times = [.. column.SelectMany(series => series.Times)],
            residuals = [.. column.SelectMany(series => series.Residuals)];
        var reach = residuals.Where(double.IsFinite).Select(Math.Abs).Append(2.5).Max();
        var chart = new Chart(
            null,
            labels.Time,
            Extent.Around(times),
            $"residual of {column.Key} (noise sds)",
            Extent.Around([-reach, reach])
        );
        chart.Level(0, dashed: false);
        chart.Level(-2, dashed: true);
        chart.Level(2, dashed: true);
        chart.Points(times, residuals);
        return new(FigureKind.Residuals, column.Key, "", chart.ToSvg());
    }
}
