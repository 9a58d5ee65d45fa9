namespace MeGpr.Torch.Problems;

/// <summary>All that is known of a fit, as plain data. The public result shows it, and documents each member.</summary>
internal sealed record FitRecord
{
    public required Model Model { get; init; }

    public FitStatus Status { get; init; }

    public FitMethod Method { get; init; }

    public IReadOnlyDictionary<string, Estimate> Parameters { get; init; } = new Dictionary<string, Estimate>();

    public IReadOnlyDictionary<string, Estimate> Initial { get; init; } = new Dictionary<string, Estimate>();

    public IReadOnlyDictionary<string, Estimate> Derived { get; init; } = new Dictionary<string, Estimate>();

    public IReadOnlyDictionary<string, FunctionEstimate> Functions { get; init; } = new Dictionary<string, FunctionEstimate>();

    public IReadOnlyDictionary<string, double> Noise { get; init; } = new Dictionary<string, double>();

    public double Rss { get; init; }

    public double LogLikelihood { get; init; }

    public double Aic { get; init; }

    public double Bic { get; init; }

    public double? Defect { get; init; }

    public CorrelationMatrix Correlation { get; init; } = new([], []);

    public IReadOnlyDictionary<string, Profile> Profiles { get; init; } = new Dictionary<string, Profile>();

    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    public IReadOnlyList<FittedSeries> Series { get; init; } = [];

    public ProcessFit? Process { get; init; }

    public IReadOnlyList<SearchStart> Starts { get; init; } = [];

    /// <summary>What the search ranks optima by. It is not saved, and NaN for semi-adam.</summary>
    public double Deviance { get; init; } = double.NaN;

    public int Iterations { get; init; }

    public double Seconds { get; init; }

    public IReadOnlyList<Trajectory> Trajectories { get; init; } = [];

    /// <summary>How many sds a 95% band reaches to either side: Student's quantile where the noise is estimated.</summary>
    public double BandQuantile { get; init; } = DegreesOfFreedom.NormalQuantile;

    /// <summary>What <c>t</c> means; null in a fit that the first release saved.</summary>
    public string? TimeLabel { get; init; }

    /// <summary>The values less the parameters and initial values that were estimated; null as above.</summary>
    public double? ResidualDegrees { get; init; }

    public int ValueCount => Series.Sum(series => series.Times.Count);

    /// <summary>What AIC counts.</summary>
    public double Estimated => Math.Round(Aic / 2 + LogLikelihood, 6);

    public double? Aicc => ValueCount - Estimated - 1 is > 0 and var spare ? Aic + 2 * Estimated * (Estimated + 1) / spare : null;

    public IReadOnlyList<string> Experiments => [.. Trajectories.Select(path => path.Experiment)];
}
