using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>The paper's Tables 1, 2, 4 and 5, each with the means and sds that it prints.</summary>
internal static class EstimateTables
{
    public static Method PrintedVanDerPol(Settings settings) => Method.Printed(settings, 0.6, 0.1, steps: 600);

    public static string Chain(Settings settings)
    {
        Figures.Solution(settings, "figure-1", PaperSetups.Chain(50, 0.05));
        return SideBySide(
            settings,
            Method.Printed(settings, 0.5, 0.03),
            new("50, 0.01", PaperSetups.Chain(50, 0.01), [0.970, 0.991], [0.013, 0.021]),
            new("50, 0.05", PaperSetups.Chain(50, 0.05), [0.859, 0.851], [0.054, 0.062]),
            new("50, 0.1", PaperSetups.Chain(50, 0.1), [0.768, 0.972], [0.150, 0.311]),
            new("100, 0.01", PaperSetups.Chain(100, 0.01), [0.951, 1.027], [0.017, 0.020]),
            new("100, 0.05", PaperSetups.Chain(100, 0.05), [0.890, 0.943], [0.040, 0.050]),
            new("100, 0.1", PaperSetups.Chain(100, 0.1), [0.853, 0.918], [0.085, 0.100])
        );
    }

    public static string VanDerPol(Settings settings) =>
        SideBySide(
            settings,
            PrintedVanDerPol(settings),
            new("50, 0.1", PaperSetups.VanDerPol(50), [0.445], [0.086]),
            new("100, 0.1", PaperSetups.VanDerPol(100), [0.447], [0.060])
        );

    public static string FitzHughNagumo(Settings settings)
    {
        var setup = PaperSetups.FitzHughNagumo(0.2, 0.2, 3, 0.3);
        Figures.Solution(settings, "figure-3", setup);
        return SideBySide(
            settings,
            Method.Printed(settings, 0.2, 1, steps: 100),
            new Printed("250, 0.3", setup, [0.1998, 0.2511, 2.7465], [0.016, 0.053, 0.090])
        );
    }

    public static string HallMa(Settings settings) =>
        SideBySide(
            settings,
            Method.Printed(settings, 0.6, 0.1, steps: 100),
            new("250, 0.1", PaperSetups.FitzHughNagumo(5, 1, 0.5, 0.1), [4.9987, 0.9997, 0.4781], [0.0527, 0.0201, 0.0088]),
            new("250, 0.2", PaperSetups.FitzHughNagumo(5, 1, 0.5, 0.2), [4.9954, 1.0006, 0.4671], [0.1173, 0.0450, 0.0163]),
            new("250, 0.3", PaperSetups.FitzHughNagumo(5, 1, 0.5, 0.3), [4.9275, 0.9723, 0.4716], [0.1766, 0.0680, 0.0278])
        );

    private static string SideBySide(Settings settings, Method asPrinted, params Printed[] printed)
    {
        var (methods, first) = (settings.Chosen(asPrinted, Method.Conditional(settings), Method.GaussNewton), printed[0].Setup);
        IEnumerable<string[]> RowsOf(Printed row) =>
            [
                [row.Label, "Paper", .. row.Means.Select((_, p) => $"{row.Of(p)}"), "", ""],
                .. methods.Select(method => RowOf(Study.Run(row.Setup, method, settings))),
                ["", "Bound", .. row.Setup.Bounds.Values.Select(bound => Figure(bound)), "", ""],
            ];
        return MarkdownTable.Of(
            [
                "n, σ",
                "",
                .. first.Model.ParameterNames.Zip(first.Truth, (name, truth) => $"{name} = {truth}"),
                "Not converged",
                "Coverage, %",
            ],
            printed.SelectMany(RowsOf)
        );
    }

    private static string[] RowOf(Study study) =>
        [
            "",
            study.Method.Label,
            .. study.Setup.Truth.Select((_, p) => $"{study.Of(p)}"),
            $"{study.Failures}",
            string.Join(", ", study.Setup.Truth.Select((_, p) => $"{study.Coverage(p):F0}")),
        ];

    private sealed record Printed(string Label, Setup Setup, double[] Means, double[] Sds)
    {
        public Summary Of(int p) => new(Means[p], Sds[p], double.Hypot(Means[p] - Setup.Truth[p], Sds[p]));
    }
}
