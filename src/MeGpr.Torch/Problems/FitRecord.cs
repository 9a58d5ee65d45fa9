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

    public int Iterations { get; init; }

    public double Seconds { get; init; }

    public IReadOnlyList<Trajectory> Trajectories { get; init; } = [];

    /// <summary>How many sds a 95% band reaches to either side: Student's quantile where the noise is estimated.</summary>
    public double BandQuantile { get; init; } = DegreesOfFreedom.NormalQuantile;

    public IReadOnlyList<string> Experiments => [.. Trajectories.Select(path => path.Experiment)];
}
