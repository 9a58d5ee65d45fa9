using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Storage;

namespace MeGpr.Cli.Output;

/// <summary>The files that <c>fit --out</c> writes.</summary>
internal static class FitFiles
{
    public const string Report = "report.html";

    private const string Result = "result.json",
        Trajectory = "trajectory.csv",
        Residuals = "residuals.csv";
    private const int LongestNamePart = 40;

    /// <summary>The names that are known before the fit. Those of the plots depend on it.</summary>
    public static string[] FixedNames => [Result, Trajectory, Residuals, Report, SavedFit.FileName];

    /// <summary>Each file's name, and how to write it. The saved fit comes last, so that it is replaced last.</summary>
    public static IEnumerable<(string Name, Action<Stream> Write)> Of(
        FitResult fit,
        AxisLabels labels,
        string title,
        CancellationToken cancellation
    )
    {
        var figures = new List<Figure>();
        var taken = new HashSet<string>(StringComparer.OrdinalIgnoreCase);
        foreach (var figure in new Figures(fit, labels, cancellation).Draw())
        {
            figures.Add(figure);
            yield return Text(PlotName(figure, taken), file => file.WriteLine(figure.Svg));
        }

        yield return Text(Report, file => new ReportPage(fit, title, figures, file).Write());
        yield return Text(Trajectory, file =>
            CurveTable.Write(
                file,
                [
                    .. fit.Record.Trajectories.Select(path =>
                        fit.Predict(Figures.EvenTimes(path), 1, path.Experiment, cancellation)
                    ),
                ],
                withBands: false,
                cancellation
            )
        );
        yield return Text(Residuals, file => WriteResiduals(file, fit, cancellation));
        yield return Text(Result, file => file.WriteLine(fit.ToJson()));
        yield return (SavedFit.FileName, stream => SavedFit.Write(stream, fit.Record));
    }

    private static (string, Action<Stream>) Text(string name, Action<TextWriter> write)
    {
        return (name, WriteTo);

        void WriteTo(Stream stream)
        {
            using var file = new StreamWriter(stream, leaveOpen: true) { NewLine = "\n" };
            write(file);
        }
    }

    private static void WriteResiduals(TextWriter file, FitResult fit, CancellationToken cancellation)
    {
        string[] labels = fit.Experiments is [""] ? ["name"] : ["name", "experiment"];
        using var csv = new CsvOutput(file, ["t", "observed", "fitted", "residual", .. labels]);
        foreach (var series in fit.Series)
        {
            csv.Write(
                [series.Times, series.Observed, series.Fitted, series.Residuals],
                new[] { series.Name, series.Experiment }[..labels.Length],
                cancellation
            );
        }
    }

    // Names come from the user's files, so they are cut down to what is safe and distinct on every file system.
    private static string PlotName(Figure figure, HashSet<string> taken)
    {
        var subject = figure.Kind == FigureKind.Derivative ? figure.Subject[..^1] : figure.Subject;
        var parts = new[]
        {
            figure.Kind.ToString().ToLowerInvariant(),
            subject.Replace("'", "_prime", StringComparison.Ordinal),
            figure.Experiment,
        }.Select(part =>
            string.Concat(part.Take(LongestNamePart).Select(letter => char.IsLetterOrDigit(letter) ? letter : '_')).Trim('_')
        );
        var stem = string.Join('-', parts.Where(part => part.Length > 0));
        var name = stem;
        for (var copy = 2; !taken.Add(name); copy++)
        {
            name = $"{stem}.{copy}";
        }

        return $"plots/{name}.svg";
    }
}
