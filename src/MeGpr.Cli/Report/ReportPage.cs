using System.Globalization;
using System.Net;
using System.Text;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using MeGpr.Torch.Data;

namespace MeGpr.Cli.Report;

/// <summary>The report as one HTML file, with no scripts and nothing to fetch.</summary>
internal sealed class ReportPage(FitResult fit, string title, IReadOnlyList<Figure> figures, TextWriter page)
{
    private const int MostOpenPanels = 12,
        LargestMatrix = 14,
        StrongestPairs = 20;

    public void Write()
    {
        using var style = new StreamReader(typeof(ReportPage).Assembly.GetManifestResourceStream("report.css")!);
        var mood =
            fit.Status != FitStatus.Converged ? "bad"
            : fit.Warnings.Count > 0 ? "doubtful"
            : "good";
        page.WriteLine(
            $"""
            <!DOCTYPE html>
            <html lang="en">
            <head>
            <meta charset="utf-8">
            <meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <title>{Text(title)}</title>
            <style>{style.ReadToEnd()}</style>
            </head>
            <body>
            <h1>{Text(title)}</h1>
            <p><strong class="verdict {mood}">{Text(FitSummary.Verdict(fit))}</strong> <span class="scope">{Text(
                FitSummary.Scope(fit)
            )}</span></p>
            """
        );
        Warnings(mood);
        page.WriteLine("<main>");
        EstimatesAndModel();
        Plots(
            FigureKind.Fit,
            "Data and fit",
            "The band is the 95% interval of the curve itself, so most of the data may lie outside it." + Omissions()
        );
        Plots(FigureKind.Hidden, "Hidden states", "These were not measured. The equations and the other columns determine them.");
        Plots(FigureKind.Derivative, "Derivatives", "Rates of change in time, from the fitted equations.");
        Plots(
            FigureKind.Residuals,
            "Residuals",
            "Data less fit. With a good model they show no pattern, and about 19 in 20 lie between the dashed lines." + Crowding()
        );
        Correlations();
        Plots(
            FigureKind.Profile,
            "Profile likelihoods",
            "How much worse the best fit is with one parameter held at each value. The 95% interval lies below the dashed line."
        );
        page.WriteLine(
            $"</main>\n<footer>Made by megpr {typeof(ReportPage).Assembly.GetName().Version!.ToString(3)}. Each plot is also an SVG file in the folder plots.</footer>\n</body>\n</html>"
        );
    }

    private static string Text(string text) => WebUtility.HtmlEncode(Display.Printable(text));

    private static string Correlation(double? value) => value?.ToString("F2", CultureInfo.InvariantCulture) ?? Display.Missing;

    private static string Shade(string cell) =>
        double.TryParse(cell, CultureInfo.InvariantCulture, out var value)
            ? string.Create(
                CultureInfo.InvariantCulture,
                $" style=\"background:rgba({(value < 0 ? "213,94,0" : "0,114,178")},{0.5 * value * value:F2})\""
            )
            : "";

    private string Omissions() =>
        Figures.ExperimentsShown(fit) is var shown && shown < fit.Experiments.Count
            ? $" Curves are drawn for the first {shown} of {fit.Experiments.Count} experiments; trajectory.csv has them all."
            : "";

    private string Crowding() =>
        fit.Series.GroupBy(series => series.Name).Any(column => column.Sum(series => series.Times.Count) > Thinning.FewPoints)
            ? " Points that others would cover are left out, so the middle is denser than it looks."
            : "";

    private void Warnings(string mood)
    {
        if (fit.Warnings.Count > 0)
        {
            var items = fit.Warnings.Select(warning => $"<li><code>{Text(warning.Code)}</code> {Text(warning.Message)}</li>");
            page.WriteLine($"<h2>Warnings</h2>\n<ul class=\"warnings {mood}\">\n{string.Join('\n', items)}\n</ul>");
        }
    }

    private void EstimatesAndModel()
    {
        page.WriteLine("<section>\n<h2>Estimates</h2>");
        foreach (var table in FitSummary.Tables(fit))
        {
            Table(table);
        }

        var scores = FitSummary.Figures(fit).Select(figure => $"<span>{Text(figure.Name)} <b>{Text(figure.Value)}</b></span>");
        var lines = fit.Model.Text.Replace("\t", "    ", StringComparison.Ordinal).ReplaceLineEndings("\n").Trim().Split('\n');
        page.WriteLine($"<p class=\"scores\">{string.Join(' ', scores)}</p>\n</section>");
        page.WriteLine($"<section>\n<h2>Equations</h2>\n<pre>{string.Join('\n', lines.Select(Text))}</pre>\n</section>");
    }

    private void Table(TextTable table, Func<string, string>? styleOf = null)
    {
        page.WriteLine(
            $"<div class=\"scroll\"><table>\n<thead><tr>{string.Concat(table.Header.Select(cell => $"<th scope=\"col\">{Text(cell)}</th>"))}</tr></thead>"
        );
        foreach (var row in table.Rows)
        {
            page.WriteLine(
                $"<tr><th scope=\"row\">{Text(row[0])}</th>{string.Concat(row.Skip(1).Select(cell => $"<td{styleOf?.Invoke(cell)}>{Text(cell)}</td>"))}</tr>"
            );
        }

        page.WriteLine("</table></div>");
    }

    private void Plots(FigureKind kind, string heading, string note)
    {
        var chosen = figures
            .Where(figure => figure.Kind == kind)
            .GroupBy(figure => figure.Subject)
            .SelectMany(group => group)
            .ToList();
        if (chosen.Count == 0)
        {
            return;
        }

        var isFolded = kind is FigureKind.Hidden or FigureKind.Derivative && chosen.Count > MostOpenPanels;
        page.WriteLine(
            $"<section class=\"{(chosen.Count > 1 ? "wide" : "single")}\">\n<h2>{heading}</h2>\n<p class=\"note\">{note}</p>"
        );
        page.WriteLine($"{(isFolded ? $"<details><summary>Show {chosen.Count} plots</summary>" : "")}<div class=\"plots\">");
        foreach (var figure in chosen)
        {
            var description =
                $"{heading}: {figure.Subject}{(figure.Experiment.Length > 0 ? $", experiment {figure.Experiment}" : "")}";
            var source = Convert.ToBase64String(Encoding.UTF8.GetBytes(figure.Svg));
            page.WriteLine(
                $"<img alt=\"{Text(description)}\" width=\"{Chart.Width}\" height=\"{Chart.Height}\" src=\"data:image/svg+xml;base64,{source}\">"
            );
        }

        page.WriteLine(isFolded ? "</div></details></section>" : "</div></section>");
    }

    private void Correlations()
    {
        var (names, values) = fit.Correlation;
        if (values.Count(row => row.Any(value => value is not null)) < 2)
        {
            return;
        }

        var isWhole = names.Count <= LargestMatrix;
        var scope = isWhole ? "" : $" These are the {StrongestPairs} strongest; result.json has more.";
        page.WriteLine(
            $"<section>\n<h2>Correlations</h2>\n<p class=\"note\">Near 1 or −1, the data fix a combination of two parameters better than either one.{scope}</p>"
        );
        var pairs = names.SelectMany(
            (first, i) => names.Take(i).Select((second, j) => (Name: $"{second} and {first}", Value: values[i][j]))
        );
        Table(
            isWhole
                ? new(["", .. names], [.. names.Select((name, i) => (string[])[name, .. values[i].Select(Correlation)])])
                : new(
                    ["Parameters", "Correlation"],
                    [
                        .. pairs
                            .OrderByDescending(pair => Math.Abs(pair.Value ?? 0))
                            .Take(StrongestPairs)
                            .Select(pair => new[] { pair.Name, Correlation(pair.Value) }),
                    ]
                ),
            Shade
        );
        page.WriteLine("</section>");
    }
}
