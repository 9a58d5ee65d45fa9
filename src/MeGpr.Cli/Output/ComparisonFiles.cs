using MeGpr.Cli.Report;
using MeGpr.Torch;

namespace MeGpr.Cli.Output;

/// <summary>The files that <c>compare --out</c> writes: its own, and a folder for each fit.</summary>
internal static class ComparisonFiles
{
    private const string Result = "comparison.json";

    public static string[] FixedNames => [Result, FitFiles.Report];

    public static IEnumerable<(string Name, Action<Stream> Write)> Of(
        Comparison comparison,
        AxisLabels labels,
        Provenance origin,
        CancellationToken cancellation
    )
    {
        var names = new FileNames("plots", "comparison", "report");
        var folders = comparison.Models.Select(model => names.Take(Path.GetFileNameWithoutExtension(model.Name))).ToList();
        foreach (var (model, folder) in comparison.Models.Zip(folders))
        {
            foreach (var (name, write) in FitFiles.Of(model.Fit, labels, model.Name, origin, cancellation))
            {
                yield return ($"{folder}/{name}", write);
            }
        }

        var figures = new CurveFigures(comparison.Models[0].Fit, labels, cancellation).Against(comparison.Models).ToList();
        foreach (var figure in figures)
        {
            yield return FitFiles.Plot(figure, names);
        }

        yield return FitFiles.Text(FitFiles.Report, file =>
            new ComparisonPage(comparison, origin, figures, folders).Write(new(file))
        );
        yield return FitFiles.Text(Result, file => file.WriteLine(comparison.ToJson()));
    }
}
