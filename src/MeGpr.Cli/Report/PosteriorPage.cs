using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>The report of a posterior: the table, the data with their bands and the marginals, then the means to check the chains.</summary>
internal sealed class PosteriorPage(PosteriorResult posterior, IReadOnlyList<Figure> figures, HtmlPage page)
{
    private const int MostOpenPanels = 12;

    public void Write(string modelName, Provenance origin)
    {
        var isSound = posterior.Status == FitStatus.Converged;
        page.Begin(
            $"Posterior of {modelName} given {origin.Data}",
            PosteriorSummary.Verdict(posterior),
            PosteriorSummary.Scope(posterior),
            isSound,
            posterior.Warnings
        );
        page.Add("<h2>Summary</h2>");
        page.Table(PosteriorSummary.Table(posterior));
        page.Note(
            $"R-hat must be under 1.01. The ESS is how many independent draws these are worth, and must reach 400. {PosteriorSummary.Priors(posterior)}"
        );
        page.Fold("Equations and priors", () =>
        {
            page.Code(posterior.Fit.Model.Text);
            page.Note(
                string.Concat(
                    posterior.Fit.Model.Fixed.Select(pair =>
                        FormattableString.Invariant($"{pair.Key} was held at {pair.Value}. ")
                    )
                )
            );
        });
        var shown = CurveFigures.ExperimentsShown(posterior.Fit);
        Section(
            "Data and predictive bands",
            "The line is the median of the draws' curves, and the blue band holds 95% of them. The grey one adds the noise, and should hold 19 in 20 measurements."
                + (shown < posterior.Fit.Experiments.Count ? $" Only the first {shown} experiments are drawn." : ""),
            isOpen: true,
            FigureKind.Fit
        );
        Section(
            "Marginals",
            "What the data and the priors leave open of each quantity, whatever the others are."
                + (
                    posterior.Marginals.Count > DrawFigures.MostQuantities
                        ? $" At most {DrawFigures.MostQuantities} are drawn."
                        : ""
                ),
            isOpen: true,
            FigureKind.Marginal
        );
        Section(
            "Pairs",
            "The pairs that go together most. A narrow ridge means that the data fix only their combination.",
            isOpen: true,
            FigureKind.Pair
        );
        Section(
            "Hidden states",
            "These were not measured. The band holds 95% of the draws' curves.",
            isOpen: false,
            FigureKind.Hidden
        );
        Section(
            "Traces",
            "Evenly spaced draws of each chain. Chains that have mixed lie over one another, with no drift and no flat stretch.",
            isOpen: !isSound,
            FigureKind.Trace
        );
        page.End(origin);
    }

    private void Section(string heading, string note, bool isOpen, FigureKind kind)
    {
        if (figures.Where(figure => figure.Kind == kind).ToList() is [_, ..] own)
        {
            page.Fold(
                heading,
                () =>
                {
                    page.Note(note);
                    page.Plots(own);
                },
                isOpen: isOpen && own.Count <= MostOpenPanels
            );
        }
    }
}
