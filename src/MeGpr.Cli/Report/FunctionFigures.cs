using MeGpr.Torch;
using MeGpr.Torch.Problems;

namespace MeGpr.Cli.Report;

/// <summary>Draws each unknown function against its argument.</summary>
internal sealed class FunctionFigures(FitResult fit, AxisLabels labels, CancellationToken cancellation)
{
    public const string Note =
        "The band is the 95% interval at each point. Where it is grey the data do not fix the function, and the kernel carries it over from either side. Strokes on the axis show a state or an input at the rows.";

    private const int MostRows = 500; // Of an experiment. More strokes would merge.

    public IEnumerable<Figure> Draw() =>
        fit.Functions.Select(pair => new Figure(FigureKind.Function, pair.Key, "", Plot(pair.Key, pair.Value).ToSvg()));

    private Chart Plot(string name, FunctionEstimate function)
    {
        var chart = new Chart(
            null,
            function.Argument == "t" ? labels.Time
                : function.Argument.EndsWith('\'') ? AxisLabels.OfCurve(function.Argument)
                : labels.Of(function.Argument),
            Extent.Around(function.At),
            name,
            Extent.Around(
                [.. function.Values, function.Lower[function.At.Count / 2], function.Upper[function.At.Count / 2]],
                function.Lower.Concat(function.Upper)
            )
        );
        var named = new HashSet<bool>();
        for (int first = 0, last; first < function.At.Count - 1; first = last)
        {
            var isInformed = function.Informed[first];
            last = first + function.Informed.Skip(first).SkipLast(1).TakeWhile(each => each == isInformed).Count();
            List<double> Part(IReadOnlyList<double> all) => [.. all.Skip(first).Take(last - first + 1)];
            chart.Band(
                Part(function.At),
                Part(function.Lower),
                Part(function.Upper),
                isInformed ? Chart.Blue : Chart.Grey,
                !named.Add(isInformed) ? null
                    : isInformed ? "95% band"
                    : "not informed"
            );
        }

        chart.Line(function.At, function.Values, Chart.Blue, "estimate");
        chart.Marks(
            [
                .. fit
                    .Record.Trajectories.Take(function.Argument == "t" ? 0 : CurveFigures.ExperimentsShown(fit))
                    .SelectMany(path => AtRows(name, path)),
            ],
            "rows"
        );
        return chart;
    }

    private IEnumerable<double> AtRows(string name, Trajectory path)
    {
        double[] times =
        [
            .. fit
                .Series.Where(series => series.Experiment == path.Experiment)
                .SelectMany(series => series.Times)
                .Distinct()
                .Order(),
        ];
        return ArgumentRange
            .Values(
                fit.Model.Functions.First(function => function.Name == name),
                [ArgumentRange.At(path, [.. times.Where((_, row) => row % (1 + times.Length / MostRows) == 0)], cancellation)]
            )
            .Where(double.IsFinite);
    }
}
