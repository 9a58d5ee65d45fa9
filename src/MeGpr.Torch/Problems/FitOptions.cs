using MeGpr.Torch.Kernels;

namespace MeGpr.Torch;

/// <summary>A way to fit a model.</summary>
public enum FitMethod
{
    /// <summary>A Markov kernel, with the constraint tightened until the equation holds. Linear in the data.</summary>
    GaussNewton,

    /// <summary>The paper's method: any kernel, the marginal likelihood, autograd and Adam. It needs libtorch.</summary>
    SemiAdam,
}

/// <summary>How the default method moves toward the optimum.</summary>
public enum FitEngine
{
    /// <summary>The search chooses and combines the two.</summary>
    Auto,

    /// <summary>The path is free on knots, and the equation tightens in stages. It suits cycles and chaos, and is cubic in the states.</summary>
    Collocation,

    /// <summary>The path is an ODE solver's. It suits large and stiff models.</summary>
    Shooting,
}

/// <summary>What a running fit is doing.</summary>
/// <param name="Stage">A few words for people.</param>
/// <param name="Fraction">The share of that stage done, from 0 to 1, where it is known.</param>
public sealed record FitProgress(string Stage, double? Fraction)
{
    /// <summary>The parameters of shooting's best optimum so far, for benchmarks.</summary>
    internal double[]? Best { get; init; }
}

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

    /// <summary>The engine of the default method.</summary>
    public FitEngine Engine { get; init; }

    /// <summary>Ends the default method's search with its best result so far, and a warning. The result then depends on the machine.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>Seeds every random draw. The same input and seed give the same numbers.</summary>
    public long Seed { get; init; }

    /// <summary>Where to compute.</summary>
    public ComputeDevice Device { get; init; }

    /// <summary>Whether to work out profile-likelihood intervals too.</summary>
    public bool Profile { get; init; }

    /// <summary>Choices that apply when <see cref="Method"/> is <see cref="FitMethod.SemiAdam"/>.</summary>
    public SemiAdamOptions SemiAdam { get; init; } = new();

    /// <summary>A kernel for some of the model's unknown functions, by name. Any stationary one serves, and overrules the model's clause.</summary>
    public IReadOnlyDictionary<string, Kernel>? FunctionKernels { get; init; }

    /// <summary>Told what the fit is doing.</summary>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Ends the search as the time limit does. Ctrl-C sets it.</summary>
    internal CancellationToken Interruption { get; init; }

    /// <summary>The most threads that a search may use. It changes no number.</summary>
    internal int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Guess 0 is the same for every seed, so all shards of a search but one begin at 1.</summary>
    internal int FirstGuess { get; init; }

    /// <summary>Runs gauss-newton's tensor algebra on the CPU too, so that it can be tested and timed without a GPU.</summary>
    internal bool TensorsOnCpu { get; init; }

    internal void Validate()
    {
        if (!Enum.IsDefined(Engine) || TimeLimit <= TimeSpan.Zero)
        {
            throw new InputException(
                "The engine is unknown, or the time limit is not positive.",
                "Name an engine, and give a time above zero."
            );
        }

        if (Method == FitMethod.SemiAdam && (Engine != FitEngine.Auto || TimeLimit is not null))
        {
            throw new InputException(
                $"semi-adam does not support {(TimeLimit is null ? "a choice of engine" : "a time limit")}.",
                "Leave it out, or use the default method, gauss-newton."
            );
        }

        if (Engine == FitEngine.Shooting && Device != ComputeDevice.Cpu)
        {
            throw new InputException("The shooting engine runs on the CPU only.", "Leave out the device or the engine.");
        }
    }
}
