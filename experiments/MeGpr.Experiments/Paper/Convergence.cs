using MathNet.Numerics;
using MeGpr.Cli.Report;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Tensors;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>The paper's claim that the fit converges as the rows grow, on Van der Pol. An efficient estimate's error falls as n^−½.</summary>
internal static class Convergence
{
    private static readonly double[] Sizes = [25, 50, 100, 200, 400, 800];

    public static string Run(Settings settings)
    {
        Setup[] setups = [.. Sizes.Select(rows => PaperSetups.VanDerPol((int)rows))];
        var methods = settings.Chosen(EstimateTables.PrintedVanDerPol(settings), Method.Conditional(settings));
        Study[][] studies = [.. methods.Select(method => setups.Select(setup => Study.Run(setup, method, settings)).ToArray())];
        (string Name, double[] Errors)[] inParameter =

            [
                .. studies.Select(row =>
                    (row[0].Method.Label.Trim('`').ToLowerInvariant(), Array.ConvertAll(row, study => study.Of(0).Rmse))
                ),
                ("bound", [.. setups.Select(setup => setup.Bounds["mu"])]),
            ],
            inPath =

            [
                .. studies.Select(row =>
                    (
                        row[0].Method.Label.Trim('`').ToLowerInvariant(),
                        Array.ConvertAll(row, study => Math.Sqrt(study.Column(Study.PathColumns[0]).Average()))
                    )
                ),
            ];
        Plot(settings, "mu", inParameter);
        Plot(settings, "u", inPath);
        return MarkdownTable.Of(
            ["RMSE", .. Sizes.Select(rows => $"n = {rows}"), "Power of n"],
            [.. Rows("mu", inParameter), .. Rows("u", inPath)]
        );
    }

    private static IEnumerable<string[]> Rows(string quantity, (string Name, double[] Errors)[] curves) =>
        curves.Select(curve =>
            (string[])
                [
                    $"{quantity}, {curve.Name}",
                    .. curve.Errors.Select(error => Figure(error)),
                    $"{Fit.Power(Sizes, curve.Errors).B:F2}",
                ]
        );

    private static void Plot(Settings settings, string quantity, (string Name, double[] Errors)[] curves)
    {
        var chart = new Chart(
            null,
            "rows, n",
            Extent.Around(Sizes, isLog: true),
            $"RMSE of {quantity}",
            Extent.Around(curves.SelectMany(curve => curve.Errors), isLog: true)
        );
        foreach (var (curve, pen) in curves.Zip(Figures.Pens))
        {
            chart.Line(Sizes, curve.Errors, pen.Colour, curve.Name, pen.Style);
        }

        settings.Write($"convergence-{quantity}.svg", chart.ToSvg());
    }
}
