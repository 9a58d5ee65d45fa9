namespace MeGpr.Torch;

/// <summary>A way to fit a model.</summary>
public enum FitMethod
{
    /// <summary>A Markov kernel, with the constraint tightened until the equation holds. Linear in the data.</summary>
    GaussNewton,

    /// <summary>The paper's method: any kernel, the marginal likelihood, autograd and Adam. Cubic in the data.</summary>
    SemiAdam,
}

/// <summary>What a running fit is doing.</summary>
/// <param name="Stage">A few words for people.</param>
/// <param name="Fraction">The share of that stage done, from 0 to 1, where it is known.</param>
public sealed record FitProgress(string Stage, double? Fraction);

/// <summary>Choices for a fit. The defaults suit most problems.</summary>
public sealed record FitOptions
{
    private readonly FitMethod? method;

    /// <summary>The method. If it is not set, gauss-newton, unless <see cref="SemiAdam"/> holds a choice other than its defaults.</summary>
    public FitMethod Method
    {
        get => method ?? (SemiAdam == new SemiAdamOptions() ? FitMethod.GaussNewton : FitMethod.SemiAdam);
        init => method = value;
    }

    /// <summary>Seeds every random draw. The same input and seed give the same numbers.</summary>
    public long Seed { get; init; }

    /// <summary>Where to compute.</summary>
    public ComputeDevice Device { get; init; }

    /// <summary>Whether to work out profile-likelihood intervals too.</summary>
    public bool Profile { get; init; }

    /// <summary>Choices that apply when <see cref="Method"/> is <see cref="FitMethod.SemiAdam"/>.</summary>
    public SemiAdamOptions SemiAdam { get; init; } = new();

    /// <summary>Told what the fit is doing.</summary>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Runs gauss-newton's tensor algebra on the CPU too, so that it can be tested and timed without a GPU.</summary>
    internal bool TensorsOnCpu { get; init; }
}
