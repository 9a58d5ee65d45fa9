using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>The report of a comparison: the ranking, the models over one another, and a way to each fit.</summary>
internal sealed class ComparisonPage(
    Comparison comparison,
    Provenance origin,
    IReadOnlyList<Figure> figures,
    IReadOnlyList<string> folders
)
{
    public void Write(HtmlPage page)
    {
        var best = comparison.Models[0].Fit;
        page.Begin(
            $"{Display.Count(comparison.Models.Count, "model")} fitted to {origin.Data}",
            ComparisonSummary.Verdict(comparison),
            Display.Count(best.Record.ValueCount, "value"),
            best.Status == FitStatus.Converged,
            ComparisonSummary.Warnings(comparison, models: 1)
        );
        page.Add("<h2>Ranking</h2>");
        page.Table(ComparisonSummary.Table(comparison));
        page.Note(
            "Lower AICc is better, and a difference under 4 decides little. The weights share the support among these models alone: the best may still fit badly."
        );
        page.Add("<h2>Data and fits</h2>");
        page.Plots(figures);
        foreach (var (model, folder) in comparison.Models.Zip(folders))
        {
            var warnings = model.Fit.Warnings;
            page.Fold(model.Name + (warnings.Count > 0 ? $", with {Display.Count(warnings.Count, "warning")}" : ""), () =>
            {
                page.Add($"<p><a href=\"{Uri.EscapeDataString(folder)}/{FitFiles.Report}\">The whole report of this fit</a></p>");
                if (warnings.Count > 0)
                {
                    page.Warnings(warnings);
                }

                FitSummary.Tables(model.Fit).ToList().ForEach(table => page.Table(table));
                page.Code(model.Fit.Model.Text);
            });
        }

        page.End(origin);
    }
}
