using OxyPlot;

namespace MeGpr.Cli.Report;

/// <summary>
/// Estimates the room that text takes in Helvetica or a font like it, so that laying out a plot needs no font on
/// the machine. OxyPlot's own estimate gives Greek letters and the minus sign no width.
/// </summary>
internal sealed class TextSizes : ClippingRenderContext
{
    // The exporter puts the baseline at the foot of this height.
    private const double CapitalHeight = 0.72;

    public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) =>
        new(fontSize * (text ?? "").Sum(Width), CapitalHeight * fontSize);

    public override void DrawLine(
        IList<ScreenPoint> points,
        OxyColor stroke,
        double thickness,
        EdgeRenderingMode edgeRenderingMode,
        double[] dashArray,
        LineJoin lineJoin
    ) => throw new NotSupportedException();

    public override void DrawPolygon(
        IList<ScreenPoint> points,
        OxyColor fill,
        OxyColor stroke,
        double thickness,
        EdgeRenderingMode edgeRenderingMode,
        double[] dashArray,
        LineJoin lineJoin
    ) => throw new NotSupportedException();

    public override void DrawText(
        ScreenPoint p,
        string text,
        OxyColor fill,
        string fontFamily,
        double fontSize,
        double fontWeight,
        double rotate,
        HorizontalAlignment halign,
        VerticalAlignment valign,
        OxySize? maxSize
    ) => throw new NotSupportedException();

    protected override void ResetClip() => throw new NotSupportedException();

    protected override void SetClip(OxyRect clippingRectangle) => throw new NotSupportedException();

    private static double Width(char letter) =>
        letter switch
        {
            ' ' or '.' or ',' or '\'' or '(' or ')' or 'f' or 'i' or 'j' or 'l' or 'r' or 't' => 0.32,
            '%' or '−' or 'm' or 'w' or 'M' or 'W' => 0.9,
            '¹' or '²' or '³' or (>= '⁰' and <= '⁻') => 0.42,
            >= '\u2E80' => 1,
            _ => char.IsUpper(letter) ? 0.72 : 0.58,
        };
}
