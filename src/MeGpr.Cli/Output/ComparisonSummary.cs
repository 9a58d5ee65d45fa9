using MeGpr.Torch;
using MeGpr.Torch.Data;
using static MeGpr.Cli.Output.Display;

namespace MeGpr.Cli.Output;

/// <summary>A comparison in words and a table, for the terminal and the report alike.</summary>
internal static class ComparisonSummary
{
    private const double ClearLead = 7.4; // In weight: 4 in AICc, past which Burnham and Anderson find considerably less support.

    public static bool IsClear(Comparison comparison) => comparison.Models[0].Weight > ClearLead * comparison.Models[1].Weight;

    public static string Verdict(Comparison comparison) =>
        comparison.Models switch
        {
            [{ Weight: null }, ..] => "NO MODEL CONVERGED",
            [var best, { Weight: null }, ..] => $"Only {Printable(best.Name)} converged",
            var models when IsClear(comparison) => $"The data favour {Printable(models[0].Name)}",
            var models => $"The data do not clearly favour {Printable(models[0].Name)} over {Printable(models[1].Name)}",
        };

    public static TextTable Table(Comparison comparison) =>
        new(
            ["Model", "Estimated", "Log likelihood", "AICc", "Difference", "Weight", "BIC"],
            [
                .. comparison.Models.Select(model =>
                    new[]
                    {
                        model.Name + (model.Weight is null ? " (not converged)" : ""),
                        FormattableString.Invariant($"{model.Estimated:0.#}"),
                        Score(model.Fit.LogLikelihood),
                        Score(model.Aicc),
                        Decimals(model.Weight is null ? null : model.Aicc - comparison.Models[0].Aicc, "F2"),
                        Decimals(model.Weight, "F3"),
                        Score(model.Fit.Bic),
                    }
                ),
            ]
        );

    /// <summary>Those of the comparison, and then those of the best few fits.</summary>
    public static List<FitWarning> Warnings(Comparison comparison, int models = int.MaxValue) =>
        [
            .. comparison.Warnings,
            .. comparison
                .Models.Take(models)
                .SelectMany(model =>
                    model.Fit.Warnings.Select(warning => warning with { Message = $"{model.Name}: {warning.Message}" })
                ),
        ];
}
