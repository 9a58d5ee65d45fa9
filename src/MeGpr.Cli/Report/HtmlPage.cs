using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using MeGpr.Torch.Data;

namespace MeGpr.Cli.Report;

/// <summary>The parts that every report is made of: one HTML file, with no scripts and nothing to fetch.</summary>
internal sealed partial class HtmlPage(TextWriter page)
{
    public static string Text(string text) => WebUtility.HtmlEncode(Display.Printable(text));

    /// <summary>Adds markup, in which the user's text must be passed through <see cref="Text"/>.</summary>
    public void Add(string markup) => page.WriteLine(markup);

    /// <param name="title">The page's heading.</param>
    /// <param name="verdict">A few words.</param>
    /// <param name="scope">What they rest on.</param>
    /// <param name="isSound">Whether the numbers can be used.</param>
    /// <param name="warnings">They follow the verdict.</param>
    public void Begin(string title, string verdict, string scope, bool isSound, IReadOnlyList<FitWarning> warnings)
    {
        using var style = new StreamReader(typeof(HtmlPage).Assembly.GetManifestResourceStream("report.css")!);
        var mood =
            !isSound ? "bad"
            : warnings.Count > 0 ? "doubtful"
            : "good";
        Add(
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
            <p><strong class="verdict {mood}">{Text(verdict)}</strong> <span class="scope">{Text(scope)}</span></p>
            """
        );
        if (warnings.Count > 0)
        {
            Add("<h2>Warnings</h2>");
            Warnings(warnings, mood);
        }

        Add("<main>");
    }

    /// <summary>What a message has between backticks is set as code.</summary>
    public void Warnings(IEnumerable<FitWarning> warnings, string mood = "doubtful")
    {
        var items = warnings.Select(warning =>
            $"<li><b>{Text(warning.Code)}</b> {Backticks().Replace(Text(warning.Message), "<code>$1</code>")}</li>"
        );
        Add($"<ul class=\"warnings {mood}\">\n{string.Join('\n', items)}\n</ul>");
    }

    public void End(Provenance origin) =>
        Add(
            $"</main>\n<footer>Made by megpr {Text(Provenance.Version)} on {origin.Date}. Each plot is also an SVG file in the folder plots."
                + $"\n<pre>{Text(origin.Command)}</pre></footer>\n</body>\n</html>"
        );

    /// <summary>A part that the reader opens.</summary>
    public void Fold(string heading, Action contents, int level = 2, bool isOpen = false)
    {
        Add($"<details{(isOpen ? " open" : "")}><summary><h{level}>{Text(heading)}</h{level}></summary>");
        contents();
        Add("</details>");
    }

    public void Note(string text) => Add($"<p class=\"note\">{Text(text)}</p>");

    public void Code(string text)
    {
        var lines = text.Replace("\t", "    ", StringComparison.Ordinal).ReplaceLineEndings("\n").Trim().Split('\n');
        Add($"<pre>{string.Join('\n', lines.Select(Text))}</pre>");
    }

    public void Table(TextTable table, Func<string, string>? styleOf = null)
    {
        Add(
            $"<div class=\"scroll\"><table>\n<thead><tr>{string.Concat(table.Header.Select(cell => $"<th scope=\"col\">{Text(cell)}</th>"))}</tr></thead>"
        );
        foreach (var row in table.Rows)
        {
            Add(
                $"<tr><th scope=\"row\">{Text(row[0])}</th>{string.Concat(row.Skip(1).Select(cell => $"<td{styleOf?.Invoke(cell)}>{Text(cell)}</td>"))}</tr>"
            );
        }

        Add("</table></div>");
    }

    /// <summary>Those of one subject stand together.</summary>
    public void Plots(IEnumerable<Figure> figures)
    {
        Add("<div class=\"plots\">");
        foreach (var figure in figures.GroupBy(figure => figure.Subject).SelectMany(group => group))
        {
            var description =
                $"{figure.Kind}: {figure.Subject}{(figure.Experiment.Length > 0 ? $", experiment {figure.Experiment}" : "")}";
            var source = Convert.ToBase64String(Encoding.UTF8.GetBytes(figure.Svg));
            Add(
                $"<img alt=\"{Text(description)}\" width=\"{Chart.Width}\" height=\"{Chart.Height}\" src=\"data:image/svg+xml;base64,{source}\">"
            );
        }

        Add("</div>");
    }

    [GeneratedRegex("`([^`]+)`")]
    private static partial Regex Backticks();
}
