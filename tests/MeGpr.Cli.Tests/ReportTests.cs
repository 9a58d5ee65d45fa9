using System.Diagnostics;
using System.Net;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using MeGpr.Cli.Report;
using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Cli.Tests;

public class ReportTests : ToolTest
{
    private const string Markup = "</pre><marquee>a&amp;b</marquee>",
        Formula = "=1+1";

    // Looks into the report, in a frame as narrow as a phone, and prints what it finds.
    private const string Inspector = """
        <iframe src="fit/report.html" width="360" onload="const page = this.contentDocument; document.body.textContent = JSON.stringify({
            text: page.body.textContent, title: page.title, tags: [...page.querySelectorAll('*')].map(node => node.localName),
            headings: [...page.querySelectorAll('h2')].map(node => node.textContent), drawn: [...page.images].map(image => image.naturalWidth > 0),
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth })"></iframe>
        """;

    [BrowserFact]
    public void In_a_browser_every_plot_is_drawn_nothing_overflows_and_markup_in_names_stays_text()
    {
        var file = OperatingSystem.IsWindows() ? "&lt;m.ode" : "<marquee>&lt;m.ode";
        FitWithOddNames(file);
        File.WriteAllText("inspect.html", Inspector);
        var page = JsonNode.Parse(
            WebUtility.HtmlDecode(
                Regex.Match(Browse("inspect.html"), "<body>(.*)</body>", RegexOptions.Singleline).Groups[1].Value
            )
        )!;

        Assert.DoesNotContain("marquee", page["tags"]!.AsArray().GetValues<string>());
        Assert.Equal($"{file} fitted to d.csv", (string?)page["title"]);
        Assert.Contains($"# {Markup}", (string?)page["text"], StringComparison.Ordinal);
        Assert.Contains($"CL[{Markup}]", (string?)page["text"], StringComparison.Ordinal);
        Assert.Equal(
            [
                "Warnings",
                "Estimates",
                "Equations",
                "Data and fit",
                "Hidden states",
                "Derivatives",
                "Residuals",
                "Correlations",
                "Profile likelihoods",
            ],
            page["headings"]!.AsArray().GetValues<string>()
        );
        Assert.Equal(Directory.GetFiles("fit/plots").Select(_ => true), page["drawn"]!.AsArray().GetValues<bool>());
        Assert.Equal(0, (int)page["overflow"]!);
    }

    [Fact]
    public void Odd_names_stay_text_in_plots_tables_and_the_terminal()
    {
        var outcome = FitWithOddNames("m.ode");
        var labels = Directory
            .GetFiles("fit/plots")
            .SelectMany(plot => XDocument.Load(plot).Descendants())
            .Where(node => node.Name.LocalName == "text")
            .ToList();

        Assert.Contains(labels, label => label.Value == $"Experiment {Markup}");
        Assert.Contains(labels, label => label.Value == "conc (mg/L)");
        Assert.DoesNotContain('\u001B', outcome.Output + outcome.Error);
        Assert.All(
            [
                File.ReadAllText("fit/trajectory.csv"),
                File.ReadAllText("fit/residuals.csv"),
                Megpr("predict fit --times 1").Output,
            ],
            table =>
            {
                Assert.Contains($",'{Formula}\n", table, StringComparison.Ordinal);
                Assert.DoesNotContain(",=", table, StringComparison.Ordinal);
            }
        );
    }

    [Fact]
    public void Limits_are_drawn_and_saved_as_such_with_the_band_of_new_data()
    {
        FitExample("virus", "--out fit");
        var predicted = Megpr("predict fit --times 10 --bands --measurements");

        Assert.Superset(new HashSet<string> { "below", "new data" }, Labels("fit"));
        Assert.Contains("\n112,<50,", File.ReadAllText("fit/residuals.csv"), StringComparison.Ordinal);
        Assert.InRange(predicted.Column("copies_new_lower")[0], 0, predicted.Column("copies_lower")[0]);
    }

    [Fact]
    public void Events_are_marked_and_reactions_show_their_equations()
    {
        File.WriteAllText("m.ode", "A -> B : k\nA(0) = 1; B(0) = 0\nwhen B > 0.5: B = 0");
        File.WriteAllText("d.csv", Megpr("simulate m.ode --set k=0.5 --times 0:6:25 --noise 0.01").Output);
        Megpr("fit m.ode d.csv --out fit");

        Assert.Contains("event", Labels("fit"));
        Assert.Contains("B' = k*A", WebUtility.HtmlDecode(File.ReadAllText("fit/report.html")), StringComparison.Ordinal);
    }

    [Fact]
    public void Thinning_a_long_record_keeps_its_one_outlier()
    {
        double[] xs = [.. Enumerable.Range(0, 200_000).Select(i => (double)i)],
            ys = [.. xs.Select(x => x == 77_777 ? 9 : Math.Sin(x))];
        int[] points = [.. Thinning.Distinguishable(xs, ys, Extent.Around(xs), Extent.Around(ys))],
            line = [.. Thinning.Extremes(xs, ys, Extent.Around(xs))];

        Assert.All([points, line], kept => Assert.True(kept.Contains(77_777) && kept.Length < 4000));
    }

    private static HashSet<string> Labels(string folder) =>
        [
            .. Directory
                .GetFiles($"{folder}/plots")
                .SelectMany(plot => XDocument.Load(plot).Descendants())
                .Where(node => node.Name.LocalName == "text")
                .Select(node => node.Value),
        ];

    private static Outcome FitWithOddNames(string modelFile)
    {
        string[] names = [Markup, Formula, "../\u001B[2J", "x_{1}"];
        File.WriteAllText(modelFile, $"# {Markup}\n{File.ReadAllText("examples/drug.ode")}");
        File.WriteAllLines(
            "d.csv",
            [
                "t,conc (mg/L),experiment,unused",
                .. File.ReadLines("examples/drug.csv").Skip(1).Select(row => $"{row[..^1]}{names[row[^1] - '1']},1"),
            ]
        );
        var outcome = Megpr("fit --profile --out fit", modelFile, "d.csv");
        Assert.True(outcome.Code == 0, outcome.Error);
        return outcome;
    }

    private static string Browse(string file) =>
        Run(
            new ProcessStartInfo(
                BrowserFactAttribute.Browser!,
                [
                    "--headless",
                    "--disable-gpu",
                    "--disable-quic",
                    "--no-first-run",
                    "--disable-background-networking",
                    "--disable-component-update",
                    "--disable-sync",
                    .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
                    "--allow-file-access-from-files",
                    $"--user-data-dir={Path.GetFullPath("profile")}",
                    "--dump-dom",
                    new Uri(Path.GetFullPath(file)).AbsoluteUri,
                ]
            )
        ).Output;
}

/// <summary>A test that needs Chromium, which CI installs. Elsewhere it is skipped if there is none.</summary>
internal sealed class BrowserFactAttribute : FactAttribute
{
    public static readonly string? Browser = (Environment.GetEnvironmentVariable("PATH") ?? "")
        .Split(Path.PathSeparator)
        .SelectMany(folder => new[] { Path.Combine(folder, "chromium"), Path.Combine(folder, "google-chrome") })
        .FirstOrDefault(File.Exists);

    public BrowserFactAttribute() => Skip = Browser is null ? "Chromium is not on the PATH." : null;
}
