using System.Globalization;
using MeGpr.Cli.Output;
using MeGpr.Torch.Kernels;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace MeGpr.Cli.Report;

/// <summary>
/// One plot, as SVG. No native code or font is needed to make it. The colours are
/// Okabe and Ito's, and no two things differ by colour alone.
/// </summary>
internal sealed class Chart
{
    public const int Width = 440,
        Height = 300;
    public static readonly OxyColor Blue = OxyColor.Parse("#0072B2"),
        Vermilion = OxyColor.Parse("#D55E00"),
        Green = OxyColor.Parse("#009E73"),
        Purple = OxyColor.Parse("#CC79A7"),
        Ink = OxyColor.Parse("#222222"),
        Grey = OxyColor.Parse("#666666");

    private const int LongestLabel = 48,
        LongestKey = 22,
        LongestSideKey = 12,
        MostKeysOnTop = 4,
        ManyPoints = 400;

    private readonly PlotModel plot;
    private readonly Extent x,
        y;

    public Chart(string? title, string xLabel, Extent x, string yLabel, Extent y)
    {
        (this.x, this.y) = (x, y);
        plot = new PlotModel
        {
            Title = title is null ? null : Label(title),
            TitleFontSize = 13,
            TitlePadding = 5,
            DefaultFont = "Helvetica",
            DefaultFontSize = 13,
            TextColor = Ink,
            Background = OxyColors.White,
            PlotAreaBorderThickness = new OxyThickness(0),
            Padding = new OxyThickness(10, 10, 18, 10),
            Culture = CultureInfo.InvariantCulture,
            Axes = { NewAxis(AxisPosition.Bottom, xLabel, x), NewAxis(AxisPosition.Left, yLabel, y) },
        };
    }

    /// <summary>Whether the keys name experiments or models. Many of those stand beside the plot.</summary>
    public bool HasLikeKeys { get; init; }

    public void Band(
        IReadOnlyList<double> xs,
        IReadOnlyList<double> lower,
        IReadOnlyList<double> upper,
        OxyColor colour,
        string? name = "95% band",
        byte opacity = 64
    )
    {
        var area = new AreaSeries
        {
            Title = name,
            Fill = OxyColor.FromAColor(opacity, colour),
            Color = OxyColors.Transparent,
            Color2 = OxyColors.Transparent,
        };
        foreach (var (at, low, high) in Thinning.Envelope(xs, lower, upper, x))
        {
            area.Points.Add(Point(at, y.Clamp(low)));
            area.Points2.Add(Point(at, y.Clamp(high)));
        }

        if (area.Points.Count > 0)
        {
            plot.Series.Add(area);
        }
    }

    public void Line(
        IReadOnlyList<double> xs,
        IReadOnlyList<double> ys,
        OxyColor colour,
        string? name = null,
        LineStyle style = LineStyle.Solid
    )
    {
        var line = new LineSeries
        {
            Title = name,
            Color = colour,
            LineStyle = style,
            StrokeThickness = 1.6,
            LineJoin = LineJoin.Round,
            MinimumSegmentLength = 0.5,
        };
        line.Points.AddRange(Thinning.Extremes(xs, ys, x).Select(i => Point(xs[i], y.Clamp(ys[i]))));
        plot.Series.Add(line);
    }

    /// <summary>In ink, unless a pen is given.</summary>
    public void Points(IReadOnlyList<double> xs, IReadOnlyList<double> ys, string? name = null, Pen? pen = null)
    {
        var isDense = xs.Count > ManyPoints;
        var colour = pen?.Colour ?? (isDense ? OxyColor.Parse("#A0A0A0") : Ink);
        var points = new ScatterSeries
        {
            Title = name,
            MarkerType = pen?.Marker ?? MarkerType.Circle,
            MarkerSize = (isDense ? 1.4 : 2.6) * (pen?.Marker == MarkerType.Diamond ? 1.15 : 1),
            MarkerFill = pen?.IsHollow is true ? OxyColors.White : colour,
            MarkerStroke = colour,
            MarkerStrokeThickness = pen?.IsHollow is true ? 1.2 : 0,
        };

        // A cloud of points would hide the curve, so it goes beneath.
        Add(points, xs, ys, isDense ? 0 : plot.Series.Count);
    }

    /// <summary>Limits that values lie beyond, as open triangles that point their way.</summary>
    public void Limits(IReadOnlyList<double> xs, IReadOnlyList<double> ys, bool isBelow, string? name, OxyColor colour)
    {
        var tip = isBelow ? 1 : -1;
        var points = new ScatterSeries
        {
            Title = name,
            MarkerType = MarkerType.Custom,
            MarkerOutline = [new(-1, -0.6 * tip), new(1, -0.6 * tip), new(0, 1.1 * tip)],
            MarkerSize = 3.8,
            MarkerFill = OxyColors.White,
            MarkerStroke = colour,
            MarkerStrokeThickness = 1.2,
        };
        Add(points, xs, ys, plot.Series.Count);
    }

    /// <summary>Error bars, unless they are so many that they would merge.</summary>
    public void Bars(IReadOnlyList<(double X, double Low, double High)> bars, OxyColor colour)
    {
        var line = new LineSeries
        {
            Color = colour,
            StrokeThickness = 1,
            MinimumSegmentLength = 0,
        };
        foreach (var (at, low, high) in bars.Count <= ManyPoints ? bars : [])
        {
            line.Points.AddRange([Point(at, y.Clamp(low)), Point(at, y.Clamp(high)), DataPoint.Undefined]);
        }

        plot.Series.Add(line);
    }

    /// <summary>Short strokes that stand on the time axis.</summary>
    public void Marks(IReadOnlyList<double> xs, string name)
    {
        var points = new ScatterSeries
        {
            Title = name,
            MarkerType = MarkerType.Custom,
            MarkerOutline = [new(-0.25, 1), new(0.25, 1), new(0.25, -1), new(-0.25, -1)],
            MarkerSize = 5,
            MarkerFill = Purple,
            MarkerStrokeThickness = 0,
        };
        Add(points, xs, [.. xs.Select(_ => y.At(0.02))], plot.Series.Count);
    }

    public void Level(double value, bool dashed) =>
        plot.Annotations.Add(
            new LineAnnotation
            {
                Type = LineAnnotationType.Horizontal,
                Y = value - y.Offset,
                Color = Grey,
                LineStyle = dashed ? LineStyle.Dash : LineStyle.Solid,
            }
        );

    public string ToSvg()
    {
        var keys = plot.Series.Where(series => series.Title is not null).ToList();
        var isBeside = HasLikeKeys && keys.Count > MostKeysOnTop;
        keys.ForEach(series => series.Title = Label(series.Title, isBeside ? LongestSideKey : LongestKey));
        plot.Legends.Add(
            new Legend
            {
                LegendPlacement = LegendPlacement.Outside,
                LegendPosition = isBeside ? LegendPosition.RightTop : LegendPosition.TopRight,
                LegendLineSpacing = 7,
                LegendOrientation = isBeside ? LegendOrientation.Vertical : LegendOrientation.Horizontal,
                LegendFontSize = 12,
                LegendMargin = 4,
                LegendPadding = 4,
                LegendItemSpacing = 10,
            }
        );
        var exporter = new SvgExporter
        {
            Width = Width,
            Height = Height,
            IsDocument = false,
            TextMeasurer = new TextSizes(),
            UseVerticalTextAlignmentWorkaround = true,
        };
        var svg = exporter.ExportToString(plot);
        return string.Concat(
                $"<svg viewBox=\"0 0 {Width} {Height}\"",
                svg.AsSpan(svg.IndexOf("<svg", StringComparison.Ordinal) + "<svg".Length)
            )
            .Replace("font-family=\"Helvetica\"", "font-family=\"Helvetica, Arial, sans-serif\"", StringComparison.Ordinal);
    }

    // OxyPlot would read _{ and ^{ as the start of a subscript or superscript; a zero-width space keeps them text.
    private static string Label(string text, int longest = LongestLabel) =>
        Display.Printable(text.Length > longest ? text[..longest] + "…" : text).Replace("{", "\u200B{", StringComparison.Ordinal);

    // A linear axis writes all its ticks in the notation that suits the largest.
    private static string Tick(double value, Extent extent)
    {
        var size = Math.Max(Math.Abs(extent.Low - extent.Offset), Math.Abs(extent.High - extent.Offset));
        return value
            .ToString(value != 0 && size is < 1e-3 or >= 1e6 ? "0.######e0" : "0.##########", CultureInfo.InvariantCulture)
            .Replace('-', '−');
    }

    private static Axis NewAxis(AxisPosition position, string label, Extent extent)
    {
        Axis axis = extent.IsLog ? new LogAxis { MinorTickSize = 2 } : new LinearAxis { MinorTickSize = 0 };
        var offset =
            extent.Offset == 0
                ? ""
                : $" {(extent.Offset > 0 ? '−' : '+')} {Math.Abs(extent.Offset).ToString("G15", CultureInfo.InvariantCulture)}";
        (axis.Position, axis.Title, axis.LabelFormatter) = (position, Label(label) + offset, value =>
            extent.IsLog ? LogAxis.Label(value, extent) : Tick(value, extent)
        );
        (axis.Minimum, axis.Maximum) = (extent.Low - extent.Offset, extent.High - extent.Offset);
        (axis.AxislineStyle, axis.AxislineColor, axis.TicklineColor, axis.MajorTickSize) = (LineStyle.Solid, Grey, Grey, 4);
        (axis.IntervalLength, axis.AxisTitleDistance) = (position == AxisPosition.Left ? 32 : 52, 12);
        return axis;
    }

    private void Add(ScatterSeries points, IReadOnlyList<double> xs, IReadOnlyList<double> ys, int place)
    {
        points.Points.AddRange(
            Thinning.Distinguishable(xs, ys, x, y).Select(i => new ScatterPoint(xs[i] - x.Offset, ys[i] - y.Offset))
        );
        if (points.Points.Count > 0)
        {
            plot.Series.Insert(place, points);
        }
    }

    private DataPoint Point(double at, double value) => new(at - x.Offset, value - y.Offset);
}
