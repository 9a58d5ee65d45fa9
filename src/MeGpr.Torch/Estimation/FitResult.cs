using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch;

/// <summary>The estimates of a fit, their uncertainty, and any reasons to doubt them. Immutable.</summary>
public sealed partial record FitResult
{
    internal FitResult(Model model) => Model = model;

    /// <summary>The model that was fitted.</summary>
    public Model Model { get; }

    /// <summary>Whether the numbers can be relied on.</summary>
    public FitStatus Status { get; internal init; }

    /// <summary>The method that was used.</summary>
    public FitMethod Method { get; internal init; }

    /// <summary>The parameters by name. One that belongs to an experiment is named like <c>ka[3]</c>.</summary>
    public IReadOnlyDictionary<string, Estimate> Parameters { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The initial values that were estimated, by state.</summary>
    public IReadOnlyDictionary<string, Estimate> Initial { get; internal init; } = new Dictionary<string, Estimate>();

    /// <summary>The noise sd of each measured column that has no sd per value.</summary>
    public IReadOnlyDictionary<string, double> Noise { get; internal init; } = new Dictionary<string, double>();

    /// <summary>The unweighted sum of squared residuals, of logarithms for a log-normal column.</summary>
    public double Rss { get; internal init; }

    /// <summary>The data's log likelihood at the estimates and the maximum-likelihood noise.</summary>
    public double LogLikelihood { get; internal init; }

    /// <summary>Akaike's criterion, counting parameters, estimated initial values and estimated noise sds.</summary>
    public double Aic { get; internal init; }

    /// <summary>The Bayesian information criterion, with the same count.</summary>
    public double Bic { get; internal init; }

    /// <summary>How far the fitted path lies from an ODE solver's, in noise sds; null if the solver could not follow it.</summary>
    public double? Defect { get; internal init; }

    /// <summary>The correlations between parameters.</summary>
    public CorrelationMatrix Correlation { get; internal init; } = new([], []);

    /// <summary>The profile of each parameter, if <see cref="FitOptions.Profile"/> asked for them.</summary>
    public IReadOnlyDictionary<string, Profile> Profiles { get; internal init; } = new Dictionary<string, Profile>();

    /// <summary>Reasons to doubt the fit, the gravest first.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; internal init; } = [];

    /// <summary>The data beside the fit.</summary>
    public IReadOnlyList<FittedSeries> Series { get; internal init; } = [];

    /// <summary>The optimiser's steps, over all starts.</summary>
    public int Iterations { get; internal init; }

    /// <summary>The time that the fit took.</summary>
    public double Seconds { get; internal init; }

    internal IReadOnlyList<Trajectory> Trajectories { get; init; } = [];

    /// <summary>How many sds a 95% band reaches to either side: Student's quantile where the noise is estimated.</summary>
    internal double BandQuantile { get; init; } = Freedom.NormalQuantile;
}
