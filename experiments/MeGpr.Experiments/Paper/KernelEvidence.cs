using MeGpr.Torch;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Solvers;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>Where a kernel matters: under an equation that holds only roughly. Every kernel gets the same constraint points.</summary>
internal static class KernelEvidence
{
    private const int ConstraintPoints = 100;

    /// <summary>Van der Pol without its damping, whose rms of about 0.9 is then left to the slack and the kernel.</summary>
    private static readonly Model Undamped = Model.Parse("u'' = -stiffness*u");

    /// <summary>Ranks kernels on one table by their marginal likelihood.</summary>
    public static string Ranking(Settings settings)
    {
        var setup = PaperSetups.VanDerPol(100);
        var (table, truth) = (setup.Draw(1).ToDataSet(), setup.SolveWithCurvature(setup.Truth)[2]);
        var rows =
            from kernel in KernelComparison.Kernels(settings)
            let fit = SemiAdamFit.Run(Undamped, table, Rough(kernel, settings))
            let evidence = fit.Result.Process!.LogMarginalLikelihood
            orderby evidence descending
            select new[]
            {
                kernel.Name,
                $"{evidence:F1}",
                Figure(MeanSquare(fit.Posterior("u", setup.Grid, 2).Mean, truth)),
                string.Join(", ", fit.Hyperparameters.Select(each => $"{each.Key[2..]} {Figure(each.Value, 3)}")),
            };
        return MarkdownTable.Of(["Kernel", "Log marginal likelihood", "MSE u″", "Hyperparameters"], rows);
    }

    /// <summary>Two stretches of two periods, with three periods missing between them.</summary>
    public static string Gap(Settings settings)
    {
        const double Start = 13,
            End = 32;
        var setup = PaperSetups.VanDerPol("gap", [.. TimeGrid.Between(0, Start, 50), .. TimeGrid.Between(End, 45, 50)]);
        DataSet[] tables =
        [
            .. Enumerable.Range(1, Math.Max(2, settings.TrialsOr(20))).Select(trial => setup.Draw(trial).ToDataSet()),
        ];
        var truth = setup.Solve(setup.Truth)[0];
        bool InGap(double _, int i) => setup.Grid[i] is > Start and < End;
        (string Equation, Model Model, Func<Kernel, FitOptions> Options)[] cases =
        [
            ("Undamped, σ_v = 1", Undamped, kernel => Rough(kernel, settings)),
            ("True, tight", setup.Model, kernel => new()
                {
                    Device = settings.Device,
                    SemiAdam = new() { Kernel = kernel },
                }),
        ];
        var (rows, curves) = (new List<string[]>(), new List<(string, double[])> { ("truth", truth) });
        foreach (var (equation, model, options) in cases)
        {
            foreach (var kernel in new[] { Kernel.SquaredExponential, Kernel.Periodic })
            {
                var fits = SemiAdamFit.RunMany(model, tables, options(kernel));
                double[][] paths = [.. fits.Select(fit => fit.Posterior("u", setup.Grid).Mean.ToArray())];
                curves.AddRange(model == Undamped ? [(kernel.Name, paths[0])] : []);
                rows.Add([
                    equation,
                    kernel.Name,
                    Figure(
                        MathNet.Numerics.Statistics.Statistics.Median(
                            paths.Select(path => Math.Sqrt(MeanSquare(path.Where(InGap), truth.Where(InGap))))
                        )
                    ),
                    $"{MathNet.Numerics.Statistics.Statistics.Median(fits.Select(fit => fit.Result.Process!.LogMarginalLikelihood)):F1}",
                    $"{fits.Count(fit => fit.Result.Status != FitStatus.Converged)} of {fits.Count}",
                ]);
            }
        }

        Figures.Plot(settings, "gap", setup, "u", [.. curves], setup.Draw(1).Columns.Single());
        return MarkdownTable.Of(
            ["Equation", "Kernel", "Median RMSE of u in the gap", "Median log marginal likelihood", "Not converged"],
            rows
        );
    }

    private static FitOptions Rough(Kernel kernel, Settings settings) =>
        new()
        {
            Device = settings.Device,
            SemiAdam = new()
            {
                Recipe = Recipe.Evidence,
                Kernel = kernel,
                ConstraintSd = 1,
                ConstraintPoints = ConstraintPoints,
            },
        };

    private static double MeanSquare(IEnumerable<double> values, IEnumerable<double> truth) =>
        values.Zip(truth, (a, b) => (a - b) * (a - b)).Average();
}
