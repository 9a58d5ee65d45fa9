using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Storage;

namespace MeGpr.Cli.Output;

/// <summary>The files that <c>sample --out</c> writes.</summary>
internal static class PosteriorFiles
{
    private const string Result = "result.json";

    /// <summary>The names that are known before the run. Those of the plots depend on it.</summary>
    public static string[] FixedNames(int chains) =>
        [Result, FitFiles.Report, SavedPosterior.FileName, .. Enumerable.Range(0, chains).Select(ChainName)];

    /// <summary>The saved posterior comes last, so that it is replaced last.</summary>
    public static IEnumerable<(string Name, Action<Stream> Write)> Draws(PosteriorResult posterior) =>
        [
            .. Enumerable
                .Range(0, posterior.Chains)
                .Select(chain => FitFiles.Text(ChainName(chain), file => StanCsv.Write(file, posterior.Record, chain))),
            FitFiles.Text(Result, file => file.WriteLine(posterior.ToJson())),
            (SavedPosterior.FileName, stream => SavedPosterior.Write(stream, posterior.Record)),
        ];

    /// <summary>The report and its plots. They take many solves, so after Ctrl-C there are none.</summary>
    public static List<(string Name, Action<Stream> Write)> Report(
        PosteriorResult posterior,
        AxisLabels labels,
        string modelName,
        Provenance origin,
        CancellationToken cancellation
    )
    {
        try
        {
            cancellation.ThrowIfCancellationRequested();
            var names = new FileNames();
            List<Figure> figures =
            [
                .. new DrawFigures(posterior).Draw(),
                .. new CurveFigures(posterior.Fit, labels, cancellation) { Posterior = posterior }
                    .Draw()
                    .Where(figure => figure.Kind is not (FigureKind.Derivative or FigureKind.Input or FigureKind.Overlay)),
            ];
            return
            [
                .. figures.Select(figure => FitFiles.Plot(figure, names)),
                FitFiles.Text(FitFiles.Report, file => new PosteriorPage(posterior, figures, new(file)).Write(modelName, origin)),
            ];
        }
        catch (OperationCanceledException)
        {
            return [];
        }
    }

    private static string ChainName(int chain) => $"draws-{chain + 1}.csv";
}
