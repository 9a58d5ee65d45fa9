using MeGpr.Torch;
using MeGpr.Torch.Common;
using static MeGpr.Cli.Output.Display;

namespace MeGpr.Cli.Output;

/// <summary>A posterior in words and a table, for the terminal and the report alike.</summary>
internal static class PosteriorSummary
{
    public static string Text(PosteriorResult posterior) =>
        string.Join(
            "\n\n",
            [
                $"{Verdict(posterior)}: {Scope(posterior)}",
                Table(posterior).ToString(),
                .. Priors(posterior) is { } priors ? [priors] : Array.Empty<string>(),
            ]
        );

    public static string Verdict(PosteriorResult posterior) =>
        (posterior.Status == FitStatus.Converged ? "Converged" : "DID NOT CONVERGE")
        + (posterior.Warnings.Count > 0 ? $", with {Count(posterior.Warnings.Count, "warning")}" : "");

    public static string Scope(PosteriorResult posterior) =>
        $"{Count(posterior.Draws, "draw")} in {Count(posterior.Chains, "chain")}, {Count(posterior.Divergences, "divergence")}, {Decimals(posterior.Seconds, "F2")} s";

    public static TextTable Table(PosteriorResult posterior) =>
        new(
            ["Quantity", "Mean", "SD", "5%", "Median", "95%", "R-hat", "Bulk ESS", "Tail ESS"],
            [.. posterior.Marginals.Select(pair => Row(pair.Key, pair.Value))]
        );

    /// <summary>Null if the model gives every prior.</summary>
    public static string? Priors(PosteriorResult posterior) =>
        posterior.AssumedPriors.Count == 0
            ? null
            : $"Assumed priors: {string.Join("; ", posterior.AssumedPriors.GroupBy(pair => pair.Value, pair => pair.Key).Select(names => $"{names.Key} for {Spelling.Series(names)}"))}.";

    private static string[] Row(string name, Marginal marginal)
    {
        // A heavy tail inflates the sd, so the quartiles decide how many digits are shown.
        var spread = marginal.Quantile(0.75) - marginal.Quantile(0.25);
        return
        [
            name,
            Beside(marginal.Mean, spread),
            Number(marginal.Sd, 3),
            Beside(marginal.Quantile(0.05), spread),
            Beside(marginal.Median, spread),
            Beside(marginal.Quantile(0.95), spread),
            Finite(marginal.Rhat, "F3"),
            Finite(marginal.BulkEss, "F0"),
            Finite(marginal.TailEss, "F0"),
        ];
    }

    private static string Finite(double value, string format) => double.IsFinite(value) ? Decimals(value, format) : Missing;
}
