using OxyPlot;

namespace MeGpr.Cli.Report;

/// <summary>How one of several experiments or models is drawn. The colours are Okabe and Ito's, and no two pens differ by colour alone.</summary>
internal sealed record Pen(
    OxyColor Colour,
    MarkerType Marker = MarkerType.Circle,
    LineStyle Style = LineStyle.Solid,
    bool IsHollow = false
)
{
    /// <summary>How many can be told apart.</summary>
    public const int Distinct = 12;

    private static readonly OxyColor[] Colours =
    [
        Chart.Blue,
        Chart.Vermilion,
        Chart.Green,
        OxyColor.Parse("#CC79A7"),
        OxyColor.Parse("#E69F00"),
        Chart.Ink,
    ];
    private static readonly MarkerType[] Markers = [MarkerType.Circle, MarkerType.Square, MarkerType.Diamond];
    private static readonly LineStyle[] Styles = [LineStyle.Solid, LineStyle.Dash, LineStyle.DashDot, LineStyle.Dot];

    /// <summary>One of so many. If they are too many to tell apart, all are alike.</summary>
    public static Pen Of(int index, int count) =>
        count > Distinct
            ? new(OxyColor.FromAColor(110, Chart.Blue))
            : new(
                Colours[index % Colours.Length],
                Markers[index % Markers.Length],
                Styles[(index + index / Colours.Length) % Styles.Length],
                index >= Colours.Length
            );

    /// <summary>For curves that have no markers of their own.</summary>
    public static Pen OfLine(int index) => new(Colours[index % Colours.Length], Style: Styles[index % Styles.Length]);
}
