using System.Globalization;
using MathNet.Numerics.Statistics;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Tensors;

namespace MeGpr.Cli.Report;

/// <summary>The report of a fit. The verdict, the estimates and the data come first, and the rest is folded away.</summary>
internal sealed class ReportPage(FitResult fit, IReadOnlyList<Figure> figures, HtmlPage page)
{
    private const int MostOpenPanels = 12,
        MostLeading = 24,
        MostPanelsBeside = 2,
        MostOpenRows = 8,
        LargestMatrix = 14,
        StrongestPairs = 20;

    private string Bands =>
        "The blue band is the 95% interval of the curve itself."
        + (
            fit.Series.DistinctBy(series => series.Name).Any(series => DataMarks.HasBand(fit, series))
                ? " The grey one adds the noise, and should hold 19 in 20 measurements."
                : ""
        )
        + (fit.Series.Any(series => DataMarks.Bars(fit, series).Count > 0) ? " Bars reach one sd to either side." : "")
        + Limits;

    private string Limits =>
        fit.Series.Any(series => series.Censoring is not null)
            ? " A triangle stands at a limit, and points to where the value lies."
            : "";

    public void Write(string modelName, Provenance origin)
    {
        page.Begin(
            $"{modelName} fitted to {origin.Data}",
            FitSummary.Verdict(fit),
            FitSummary.Scope(fit),
            fit.Status == FitStatus.Converged,
            fit.Warnings
        );
        var isOverlaid = fit.Experiments.Count > 1;
        var lead = isOverlaid ? Of(FigureKind.Overlay, FigureKind.Conditions) : Of(FigureKind.Fit);
        page.Add($"<div class=\"{(lead.Count > MostPanelsBeside ? "stacked" : "beside")}\"><section>\n<h2>Estimates</h2>");
        Estimates();
        page.Fold("Equations", Equations);
        page.Add("</section><section>\n<h2>Data and fit</h2>");
        page.Plots([.. lead.Take(MostLeading)]);
        page.Note(
            ConditionFigures.Suit(fit)
                ? $"Each column in the experiments that measure it, with at most {ConditionFigures.MostCourses} curves. Experiments that were measured at one time stand side by side."
                    + Limits
            : isOverlaid ? "The points of each experiment with its fitted curve." + Limits + Omissions()
            : Bands
        );
        page.Add("</section></div>");
        Folded("Unknown functions", FunctionFigures.Note, Of(FigureKind.Function), isOpen: true);
        Folded("Further columns", $"Those after the first {MostLeading} plots.", [.. lead.Skip(MostLeading)], level: 3);
        if (isOverlaid)
        {
            Folded(
                "Each experiment",
                Bands + (ConditionFigures.Suit(fit) ? Omissions() : ""),
                Of(FigureKind.Fit),
                level: 3,
                Of(FigureKind.Fit).Count <= MostOpenPanels && !ConditionFigures.Suit(fit)
            );
        }

        InputsAndDoses();
        Folded(
            "Hidden states",
            "These were not measured. The equations and the other columns determine them.",
            Of(FigureKind.Hidden)
        );
        Folded("Derivatives", "Rates of change in time, from the fitted equations.", Of(FigureKind.Derivative));
        Folded(
            "Residuals",
            "With a good model the residuals show no pattern in time, and about 19 in 20 lie between the dashed lines. In the other two plots the points then follow the diagonal."
                + Chance()
                + Crowding(),
            Of(FigureKind.Residuals, FigureKind.Agreement, FigureKind.Quantiles)
        );
        Folded("Starts", StartsFigure.Note(fit), Of(FigureKind.Starts));
        Correlations();
        Folded(
            "Profile likelihoods",
            "How much worse the best fit is with one quantity held at each value. The 95% interval lies below the dashed line.",
            Of(FigureKind.Profile)
        );
        page.End(origin);
    }

    private static string Correlation(double? value) => Display.Decimals(value, "F2");

    private static string Shade(string cell) =>
        double.TryParse(cell, CultureInfo.InvariantCulture, out var value)
            ? string.Create(
                CultureInfo.InvariantCulture,
                $" style=\"background:rgba({(value < 0 ? "213,94,0" : "0,114,178")},{0.5 * value * value:F2})\""
            )
            : "";

    /// <summary>The middle and the ends of each quantity that has a row for every experiment.</summary>
    private static TextTable Spread(IEnumerable<string[]> rows) =>
        new(
            ["By experiment", "Median", "Least", "Greatest"],
            [
                .. from row in rows
                let value = double.TryParse(row[1], CultureInfo.InvariantCulture, out var number) ? number : double.NaN
                where !double.IsNaN(value)
                group value by row[0].Split('[')[0] into values
                select new[]
                {
                    values.Key,
                    Display.Number(values.Median()),
                    Display.Number(values.Min()),
                    Display.Number(values.Max()),
                },
            ]
        );

    private string Omissions() =>
        CurveFigures.ExperimentsShown(fit) is var shown && shown < fit.Experiments.Count
            ? $" Curves are drawn for the first {shown} of {fit.Experiments.Count} experiments; trajectory.csv has them all."
            : "";

    private string Chance() =>
        fit.Series.Any(series => series.Family.IsDiscrete || series.Censoring is not null)
            ? " A count or a limit stands for a range of residuals, from which one is drawn at random."
            : "";

    private string Crowding() =>
        fit.Series.GroupBy(series => series.Name).Any(column => column.Sum(series => series.Times.Count) > Thinning.FewPoints)
            ? " Points that others would cover are left out, so the middle is denser than it looks."
            : "";

    private List<Figure> Of(params FigureKind[] kinds) => [.. figures.Where(figure => kinds.Contains(figure.Kind))];

    private void Folded(string heading, string note, List<Figure> plots, int level = 2, bool isOpen = false)
    {
        if (plots.Count > 0)
        {
            page.Fold(heading, Contents, level, isOpen);
        }

        void Contents()
        {
            page.Note(note);
            page.Plots(plots);
        }
    }

    private void Equations()
    {
        page.Code(fit.Model.Text);
        if (fit.Model.ReactionEquations.Count > 0)
        {
            page.Note("The reactions make these equations.");
            page.Code(string.Join('\n', fit.Model.ReactionEquations));
        }
    }

    private void InputsAndDoses()
    {
        var plots = Of(FigureKind.Input);
        var tables = new[] { InputTables.Covariates(fit), InputTables.Doses(fit) }.Where(table => table.Rows.Count > 0).ToList();
        if (plots.Count + tables.Count > 0)
        {
            page.Fold("Inputs and doses", Contents, level: 3);
        }

        void Contents()
        {
            page.Plots(plots);
            foreach (var table in tables)
            {
                page.Table(table);
                if (table.Rows.Count == InputTables.MostRows)
                {
                    page.Note($"The table ends at {InputTables.MostRows} rows.");
                }
            }
        }
    }

    private void Estimates()
    {
        foreach (var table in FitSummary.Tables(fit, withStarts: true))
        {
            // Many values of single experiments would bury the shared ones, and the plots.
            var isLong = table.Rows.Count(row => row[0].EndsWith(']')) > MostOpenRows;
            var rows = table.Rows.ToLookup(row => isLong && row[0].EndsWith(']'));
            if (rows[false].Any())
            {
                page.Table(table with { Rows = [.. rows[false]] });
            }

            if (isLong)
            {
                var names = string.Join(", ", rows[true].Select(row => row[0].Split('[')[0]).Distinct());
                page.Table(Spread(rows[true]));
                page.Add($"<details class=\"more\"><summary>{HtmlPage.Text(names)} in each experiment</summary>");
                page.Table(table with { Rows = [.. rows[true]] });
                page.Add("</details>");
            }
        }

        (string Name, string Value)[] scores =
        [
            .. FitSummary.Figures(fit),
            ("estimated", Display.Decimals(fit.Record.Estimated, "0.#")),
            ("residual degrees of freedom", Display.Decimals(fit.Record.ResidualDegrees, "0.#")),
        ];
        page.Add(
            $"<p class=\"scores\">{string.Join(' ', scores.Select(score => $"<span>{score.Name} <b>{HtmlPage.Text(score.Value)}</b></span>"))}</p>"
        );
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
        var pairs = names.SelectMany(
            (first, i) => names.Take(i).Select((second, j) => (Name: $"{second} and {first}", Value: values[i][j]))
        );
        TextTable table = isWhole
            ? new(["", .. names], [.. names.Select((name, i) => (string[])[name, .. values[i].Select(Correlation)])])
            : new(
                ["Parameters", "Correlation"],
                [
                    .. pairs
                        .OrderByDescending(pair => Math.Abs(pair.Value ?? 0))
                        .Take(StrongestPairs)
                        .Select(pair => new[] { pair.Name, Correlation(pair.Value) }),
                ]
            );
        page.Fold("Correlations", () =>
        {
            page.Note($"Near 1 or −1, the data fix a combination of two parameters better than either one.{scope}");
            page.Table(table, Shade);
        });
    }
}
