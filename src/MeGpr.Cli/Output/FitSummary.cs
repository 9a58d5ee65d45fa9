using MeGpr.Torch;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Storage;
using static MeGpr.Cli.Output.Display;

namespace MeGpr.Cli.Output;

/// <summary>The figures of a fit in words and tables, for the terminal and the report alike.</summary>
internal static class FitSummary
{
    public static string Text(FitResult fit) =>
        string.Join(
            "\n\n",
            [
                $"{Verdict(fit)}: {Scope(fit)}",
                .. Tables(fit).Select(table => table.ToString()),
                string.Join("   ", Figures(fit).Select(figure => $"{figure.Name} {figure.Value}")),
            ]
        );

    public static string Verdict(FitResult fit) =>
        (fit.Status == FitStatus.Converged ? "Converged" : "DID NOT CONVERGE")
        + (fit.Warnings.Count > 0 ? $", with {Count(fit.Warnings.Count, "warning")}" : "");

    public static string Scope(FitResult fit) =>
        $"{Count(fit.Record.ValueCount, "value")}{(fit.Experiments.Count > 1 ? $" in {Count(fit.Experiments.Count, "experiment")}" : "")}, "
        + $"{ResultJson.NameOf(fit.Method)}, {fit.Seconds:F2} s";

    /// <param name="fit">The fit.</param>
    /// <param name="withStarts">Whether to name each initial value with its time, as in <c>x(0)</c>.</param>
    public static IEnumerable<TextTable> Tables(FitResult fit, bool withStarts = false) =>
        (
            (TextTable[])
                [
                    Estimates("Parameter", fit.Parameters, fit.Profiles),
                    .. FunctionTable.Summaries(fit),
                    new(
                        ["Fixed", "Value"],
                        [.. fit.Model.Fixed.Select(pair => new[] { pair.Key, FormattableString.Invariant($"{pair.Value}") })]
                    ),
                    Estimates("Derived", fit.Derived, fit.Profiles),
                    Estimates(
                        "Initial value",
                        withStarts ? InitialWithTimes(fit) : fit.Initial,
                        new Dictionary<string, Profile>()
                    ),
                    new(
                        ["Noise", fit.Noise.Keys.All(name => fit.Model.FamilyOf(name) is LeastSquaresFamily) ? "sd" : "Value"],
                        [
                            .. fit.Noise.Select(noise =>
                                new[] { noise.Key + NoiseLabel(fit.Model.FamilyOf(noise.Key)), Number(noise.Value) }
                            ),
                        ]
                    ),
                    new(
                        [$"Kernel {fit.Process?.Kernel}", "Value"],
                        [.. fit.Process?.Hyperparameters.Select(each => new[] { each.Key, Number(each.Value) }) ?? []]
                    ),
                ]
        ).Where(table => table.Rows.Count > 0);

    public static (string Name, string Value)[] Figures(FitResult fit) =>
        [
            ("RSS", Number(fit.Rss, 5)),
            ("log likelihood", Score(fit.LogLikelihood)),
            ("AIC", Score(fit.Aic)),
            ("BIC", Score(fit.Bic)),
            .. fit.Process is { } process
                ? [($"log marginal likelihood ({ResultJson.NameOf(process.Objective)})", Score(process.LogMarginalLikelihood))]
                : Array.Empty<(string, string)>(),
        ];

    private static OrderedDictionary<string, Estimate> InitialWithTimes(FitResult fit) =>
        new(
            from path in fit.Record.Trajectories
            from state in fit.Model.StateNames
            let label = path.Experiment.Length == 0 ? "" : $"[{path.Experiment}]"
            where fit.Initial.ContainsKey(state + label)
            select KeyValuePair.Create(
                FormattableString.Invariant($"{state}({path.Anchors[0].Time:G8}){label}"),
                fit.Initial[state + label]
            )
        );

    private static string NoiseLabel(NoiseFamily family) =>
        family.IsRelative ? " (log scale)"
        : family is LeastSquaresFamily ? ""
        : $" ({family.Name} {family.ArgumentName})";

    private static TextTable Estimates(
        string kind,
        IReadOnlyDictionary<string, Estimate> estimates,
        IReadOnlyDictionary<string, Profile> profiles
    )
    {
        string[] header =
        [
            kind,
            "Estimate",
            "Std. error",
            "95% interval",
            .. estimates.Keys.Any(profiles.ContainsKey) ? ["Profile interval"] : Array.Empty<string>(),
        ];
        return new(
            header,
            [
                .. estimates.Select(pair =>
                    new[]
                    {
                        pair.Key,
                        Beside(pair.Value.Value, pair.Value.StandardError),
                        Number(pair.Value.StandardError, 3),
                        pair.Value is { Lower: null, Upper: null }
                            ? Missing
                            : Interval(pair.Value.Lower, pair.Value.Upper, pair.Value),
                        profiles.TryGetValue(pair.Key, out var profile)
                            ? Interval(profile.Lower, profile.Upper, pair.Value)
                            : Missing,
                    }[..header.Length]
                ),
            ]
        );
    }

    private static string Interval(double? lower, double? upper, Estimate estimate) =>
        $"{End(lower, estimate)} to {End(upper, estimate)}";

    private static string End(double? end, Estimate estimate) =>
        end is { } value && double.IsFinite(value) ? Beside(value, estimate.StandardError) : "open";
}
