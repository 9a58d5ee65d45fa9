using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Storage;
using MeGpr.Torch.Tensors;

namespace MeGpr.Cli.Output;

/// <summary>The files that <c>fit --out</c> writes.</summary>
internal static class FitFiles
{
    public const string Report = "report.html";

    private const string Result = "result.json",
        Trajectory = "trajectory.csv",
        Estimates = "estimates.csv",
        Residuals = "residuals.csv";

    /// <summary>The names that are known before the fit. Those of the plots depend on it.</summary>
    public static string[] FixedNames => [Result, Estimates, Trajectory, Residuals, Report, SavedFit.FileName];

    public static string[] PetabNames => ["parameters.tsv", "simulations.tsv"];

    /// <summary>Each file's name, and how to write it. The saved fit comes last, so that it is replaced last.</summary>
    public static IEnumerable<(string Name, Action<Stream> Write)> Of(
        FitResult fit,
        AxisLabels labels,
        string modelName,
        Provenance origin,
        CancellationToken cancellation
    )
    {
        var figures = new List<Figure>();
        var names = new FileNames();
        foreach (
            var figure in new CurveFigures(fit, labels, cancellation)
                .Draw()
                .Concat(new FunctionFigures(fit, labels, cancellation).Draw())
                .Concat(new CheckFigures(fit, labels).Draw())
                .Concat(StartsFigure.Draw(fit))
        )
        {
            figures.Add(figure);
            yield return Plot(figure, names);
        }

        yield return Text(Report, file => new ReportPage(fit, figures, new(file)).Write(modelName, origin));
        yield return Text(Trajectory, file =>
            CurveTable.Write(
                file,
                [
                    .. fit.Record.Trajectories.Select(path =>
                        fit.Predict(CurveFigures.EvenTimes(path), 1, path.Experiment, cancellation)
                    ),
                ],
                withBands: false,
                cancellation
            )
        );
        yield return Text(Residuals, file => WriteResiduals(file, fit, cancellation));
        yield return Text(Estimates, file => EstimateTable.Write(file, fit));
        if (fit.Functions.Count > 0)
        {
            yield return Text("functions.csv", file => FunctionTable.Write(file, fit));
        }

        yield return Text(Result, file => file.WriteLine(fit.ToJson()));
        yield return (SavedFit.FileName, stream => SavedFit.Write(stream, fit.Record));
    }

    /// <summary>PEtab's own tables, if the problem came from there.</summary>
    public static IEnumerable<(string Name, Action<Stream> Write)> Tables(PetabProblem? petab, FitResult fit) =>
        petab is null
            ? []
            :
            [
                Text(PetabNames[0], file => file.Write(petab.ParameterTable(fit))),
                Text(PetabNames[1], file => file.Write(petab.SimulationTable(fit))),
            ];

    public static (string, Action<Stream>) Plot(Figure figure, FileNames names)
    {
        var subject = figure.Kind == FigureKind.Derivative ? figure.Subject[..^1] : figure.Subject;
        var name = names.Take(
            figure.Kind.ToString().ToLowerInvariant(),
            subject.Replace("'", "_prime", StringComparison.Ordinal),
            figure.Experiment
        );
        return Text($"plots/{name}.svg", file => file.WriteLine(figure.Svg));
    }

    public static (string, Action<Stream>) Text(string name, Action<TextWriter> write)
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
                cancellation,
                [null, series.Censoring?.ToArray(), null, null]
            );
        }
    }
}
