using MeGpr.Torch.Data;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>The paper's Table 3 and Figure 2: how well Van der Pol's u, u′ and u″ are recovered.</summary>
internal static class Derivatives
{
    public static readonly string[] Names = ["u", "u′", "u″"];

    public static string Run(Settings settings)
    {
        var setup = PaperSetups.VanDerPol(100);
        Study[] studies =
        [
            .. settings
                .Chosen(EstimateTables.PrintedVanDerPol(settings), Method.Conditional(settings), Method.GaussNewton)
                .Select(method => Study.Run(setup, method, settings)),
        ];
        (string Name, double[] Errors)[] rows =
        [
            ("Paper: its method", [0.0008, 0.0023, 0.0130]),
            ("Paper: solver at its estimate", [0.0053, 0.0072, 0.0239]),
            ("Paper: plain Gaussian process", [0.0038, 0.0376, 0.6275]),
            .. studies.Select(study =>
                (study.Method.Label, Array.ConvertAll(Study.PathColumns, column => study.Column(column).Average()))
            ),
            .. studies.Select(study =>
                (
                    $"Solver at the estimate: {study.Method.Label}",
                    MeanErrors(setup, study.Column("mu").Select(mu => setup.SolveWithCurvature([mu])))
                )
            ),
            (
                "Plain Gaussian process",
                MeanErrors(setup, Enumerable.Range(1, settings.Trials).Select(trial => Plain(setup, trial, settings)))
            ),
        ];
        var fit = Method.Conditional(settings).Fit(setup, 1, 1, settings.Device).Single();
        Figures.Recovery(settings, "figure-2", setup, fit, Plain(setup, 1, settings));
        return MarkdownTable.Of(
            ["Mean squared error", .. Names],
            rows.Select(row => row.Errors.Select(error => Figure(error)).Prepend(row.Name))
        );
    }

    private static double[] MeanErrors(Setup setup, IEnumerable<double[][]> trials)
    {
        double[][] errors = [.. trials.Select(setup.PathErrors)];
        return [.. Names.Select((_, order) => errors.Average(trial => trial[order]))];
    }

    /// <summary>Regression that knows nothing of the equation, which is the first step of every start.</summary>
    private static double[][] Plain(Setup setup, int trial, Settings settings)
    {
        var problem = ProblemBuilder.Build(setup.Model, setup.Draw(trial).ToDataSet());
        var design = new Design(problem, Method.Conditional(settings).Options!);
        var plain = Start
            .Prepare(new(new() { Device = settings.Device }, CancellationToken.None), [new(design, problem, trial)])[0][0]
            .Plain!;
        int[] grid = [.. Enumerable.Range(0, design.Timeline.Grid)];
        return
        [
            .. Names
                .Select(
                    (_, order) =>
                        new InputSignal(
                            [.. grid.Select(site => design.Timeline[0, site].Time)],
                            [.. grid.Select(site => plain.Path[plain.At(0, site, order)])]
                        )
                )
                .Select(curve => Array.ConvertAll(setup.Grid, curve.At)),
        ];
    }
}
