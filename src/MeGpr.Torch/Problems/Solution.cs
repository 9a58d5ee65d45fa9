namespace MeGpr.Torch.Problems;

/// <summary>What a method found, before intervals and diagnostics are worked out from it.</summary>
internal sealed record Solution
{
    public const string StillMoving =
        "The search was still moving when its steps ran out, which often means that the data cannot fix some parameter. Give bounds, a prior or a `start`, or measure more states.";

    public const string Undefined =
        "The equations give an infinite or undefined value at every start. Look for a division by zero, and give bounds such as `param k > 0` or a `start`.";

    /// <summary>The warning of a fit whose only fault is that its steps ran out. Trials still count its estimates.</summary>
    public const string StepLimitCode = "step-limit";

    /// <summary>A point whose deviance is further than this above the best holds no posterior mass to speak of.</summary>
    public const double NotableDeviance = 20;

    /// <summary>Why the method stopped short and what to try, or null if it converged.</summary>
    public required string? Failure { get; init; }

    /// <summary>In the order of <see cref="ParameterLayout"/>.</summary>
    public required double[] Parameters { get; init; }

    /// <summary>The covariance of two entries of <see cref="Parameters"/>; NaN where there is none.</summary>
    public required Func<int, int, double> Covariance { get; init; }

    /// <summary>The sd of each noise group that the covariances assume.</summary>
    public required double[] NoiseSds { get; init; }

    /// <summary>The model's value for each measurement (never its logarithm), by experiment and then channel.</summary>
    public required double[][][] Fitted { get; init; }

    /// <summary>One for each experiment.</summary>
    public required IReadOnlyList<Trajectory> Trajectories { get; init; }

    public required int Iterations { get; init; }

    /// <summary>One for each parameter, or null if the method pools them.</summary>
    public DegreesOfFreedom[]? Freedoms { get; init; }

    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    /// <summary>The parameters that have no effect where they stand, although the data call for one.</summary>
    public IReadOnlyList<int> Unmoved { get; init; } = [];

    /// <summary>By parameter, the profiles whose ends replace the interval from the curvature.</summary>
    public IReadOnlyDictionary<int, Profile> ProfiledIntervals { get; init; } = new Dictionary<int, Profile>();

    /// <summary>The parameters of other optima that fit about as well.</summary>
    public IReadOnlyList<double[]> Rivals { get; init; } = [];

    public IReadOnlyDictionary<string, FunctionEstimate> Functions { get; init; } = new Dictionary<string, FunctionEstimate>();
    public IReadOnlyList<SearchStart> Starts { get; init; } = [];

    public double Deviance { get; init; } = double.NaN;

    /// <summary>Every optimum within <see cref="NotableDeviance"/>, with its states at the start of each experiment.</summary>
    public IReadOnlyList<(double[] Parameters, double[][] States)> OtherOptima { get; init; } = [];

    /// <summary>The size to expect of each parameter, where its value is no guide. Only the default method gives them.</summary>
    public double[] ParameterSizes { get; init; } = [];

    public ProcessFit? Process { get; init; }

    /// <summary>The solver's check, if the method has run it already.</summary>
    public Defect? Defect { get; init; }

    public IReadOnlyDictionary<string, Profile> Profiles { get; init; } = new Dictionary<string, Profile>();
}
