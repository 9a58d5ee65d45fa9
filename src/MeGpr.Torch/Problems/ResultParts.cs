using MeGpr.Torch.Noise;

namespace MeGpr.Torch;

/// <summary>How a fit ended.</summary>
public enum FitStatus
{
    /// <summary>It reached an optimum that passed its checks.</summary>
    Converged,

    /// <summary>It did not. The numbers are the best found, and a warning says what to try.</summary>
    NotConverged,
}

/// <summary>An estimate and its 95% interval. A number that does not exist is null.</summary>
/// <param name="Value">The estimate.</param>
/// <param name="StandardError">Its standard error.</param>
/// <param name="Lower">The interval's lower end.</param>
/// <param name="Upper">The interval's upper end.</param>
public sealed record Estimate(double Value, double? StandardError, double? Lower, double? Upper);

/// <summary>The correlations between estimates.</summary>
/// <param name="Names">The parameters, in the order of the rows and columns.</param>
/// <param name="Values">The rows. An entry is null where a standard error is.</param>
public sealed record CorrelationMatrix(IReadOnlyList<string> Names, IReadOnlyList<IReadOnlyList<double?>> Values);

/// <summary>The profile likelihood of one parameter.</summary>
/// <param name="Lower">The 95% interval's lower end, or null if the data set none. A bound that is reached is an end.</param>
/// <param name="Upper">The upper end, likewise.</param>
/// <param name="Threshold">The deviance at which the interval ends.</param>
/// <param name="Values">The values tried, ascending.</param>
/// <param name="Deviances">Twice the drop in log likelihood at each.</param>
public sealed record Profile(
    double? Lower,
    double? Upper,
    double Threshold,
    IReadOnlyList<double> Values,
    IReadOnlyList<double> Deviances
);

/// <summary>One measured column of one experiment beside the fit.</summary>
/// <param name="Experiment">The experiment's name; empty if the table has none.</param>
/// <param name="Name">The state or observable.</param>
/// <param name="LogNormal">Whether the noise is on the log scale.</param>
/// <param name="Times">The times, ascending.</param>
/// <param name="Observed">The measurements; for binomial counts, as shares of their trials.</param>
/// <param name="Fitted">The model's values.</param>
/// <param name="Residuals">Observed less fitted (logarithms, if log-normal), in noise sds. For counts, limits and heavy tails, quantile residuals.</param>
public sealed record FittedSeries(
    string Experiment,
    string Name,
    bool LogNormal,
    IReadOnlyList<double> Times,
    IReadOnlyList<double> Observed,
    IReadOnlyList<double> Fitted,
    IReadOnlyList<double> Residuals
)
{
    internal FittedSeries(
        string experiment,
        string name,
        NoiseFamily family,
        double[] times,
        double[] observed,
        double[] fitted,
        double[] residuals
    )
        : this(experiment, name, family is LogNormalNoise, times, observed, fitted, residuals) => Family = family;

    /// <summary>What each observed number says of its measurement; null if none is a limit.</summary>
    public IReadOnlyList<Censoring>? Censoring { get; internal init; }

    /// <summary>The family's argument for each value, such as its own sd; null if they all have the fit's one sd.</summary>
    internal IReadOnlyList<double>? Arguments { get; init; }

    internal NoiseFamily Family { get; init; } = LogNormal ? LogNormalNoise.Instance : NormalNoise.Instance;
}
