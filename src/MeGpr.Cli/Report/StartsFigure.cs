using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>The sorted optima of the starts, which multi-start fitting calls a waterfall plot.</summary>
internal static class StartsFigure
{
    private const int Fewest = 4;
    private const double Floor = 0.1; // Rough descents to one optimum differ by about this much.
    private const double AsGood = 1.92; // Half the 95% point of chi-squared with one degree of freedom.

    public static IEnumerable<Figure> Draw(FitResult fit)
    {
        var starts = fit.Starts;
        if (starts.Count < Fewest)
        {
            yield break;
        }

        double[] heights = [.. starts.Select(start => Math.Max(start.Shortfall, Floor))];
        var chart = new Chart(
            null,
            "start, the best first",
            Extent.Around([0, starts.Count + 1]),
            "log posterior below the best",
            Extent.Around([Floor, 10, .. heights], isLog: true)
        );
        chart.Level(AsGood, dashed: true);
        foreach (var kind in starts.Index().GroupBy(each => each.Item.IsIndependent).OrderBy(kind => kind.Key))
        {
            chart.Points(
                [.. kind.Select(each => each.Index + 1.0)],
                [.. kind.Select(each => heights[each.Index])],
                kind.Key ? "independent" : "hop",
                Pen.Of(kind.Key ? 0 : 1, 2)
            );
        }

        yield return new(FigureKind.Starts, "sorted", "", chart.ToSvg());
    }

    public static string Note(FitResult fit)
    {
        var independent = fit.Starts.Where(start => start.IsIndependent).ToList();
        var reached = independent.Count(start => start.Shortfall < AsGood);
        return $"{reached:N0} of {Display.Count(independent.Count, "independent start")} ended below the dashed line, within {AsGood} of the best log posterior. "
            + (reached < 2 ? "A better optimum may exist, which a longer search could find. " : "")
            + $"Each flat step is an optimum. A hop begins near one that is already known. Starts that fell far behind were given up early, and those within {Floor} are drawn at {Floor}.";
    }
}
