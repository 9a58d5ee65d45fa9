using MeGpr.Torch.Kernels;

namespace MeGpr.Torch;

/// <summary>The course that a semi-Adam fit takes.</summary>
public enum Recipe
{
    /// <summary>Fits the kernel, and then widens it until the estimates no longer depend on it.</summary>
    Widened,

    /// <summary>Maximises the likelihood in the kernel too and leaves it there, so that kernels can be compared.</summary>
    Evidence,

    /// <summary>The paper's algorithms as printed: one latent, the joint likelihood, and one stock Adam on the plain parameters.</summary>
    Paper,
}

/// <summary>What semi-Adam maximises.</summary>
public enum Objective
{
    /// <summary>log p(Y | v = 0): the likelihood of the data, given the equation.</summary>
    Conditional,

    /// <summary>log p(Y, v = 0), as in the paper. It includes log p(v = 0), which holds no data and biases the estimates.</summary>
    Joint,
}

/// <summary>Which quantities get a Gaussian process.</summary>
public enum Formulation
{
    /// <summary>Each state, unless it is the derivative of another. Suits any system.</summary>
    PerState,

    /// <summary>One state, from which the equations give the others in turn, as in the paper.</summary>
    SingleLatent,
}

/// <summary>How the constraint points of each step are drawn.</summary>
public enum ConstraintSampler
{
    /// <summary>Uniformly, one from each of equal parts of the record, and both its ends.</summary>
    Uniform,

    /// <summary>By the paper's Algorithm 1, which favours the times where the data pin the constraint down.</summary>
    Rejection,
}

/// <summary>The path about which a nonlinear equation is linearised.</summary>
public enum FixedPoints
{
    /// <summary>The fit's own posterior mean, which moves as the fit goes on.</summary>
    Posterior,

    /// <summary>The posterior mean of a plain Gaussian process on the data.</summary>
    Smoothed,

    /// <summary>The observations, interpolated. Their derivatives come from the plain Gaussian process.</summary>
    Observations,

    /// <summary>A new draw from the plain Gaussian process's posterior at each step.</summary>
    MonteCarlo,
}

/// <summary>Choices for <see cref="FitMethod.SemiAdam"/>. Those left null scale with the data.</summary>
public sealed record SemiAdamOptions
{
    /// <summary>The kernel of every latent process. Each has its own hyperparameters.</summary>
    public Kernel Kernel { get; init; } = Kernel.SquaredExponential;

    /// <summary>The course of the fit. <see cref="Recipe.Paper"/> implies the joint objective and a single latent.</summary>
    public Recipe Recipe { get; init; }

    /// <summary>
    /// Where hyperparameters start, in the data's units: <c>amplitude</c> and the kernel's own, such as <c>length</c>.
    /// A name like <c>x.length</c> is for one latent, and a bare one for all.
    /// </summary>
    public IReadOnlyDictionary<string, double>? Hyperparameters { get; init; }

    /// <summary>The hyperparameters to hold at their start, named likewise.</summary>
    public IReadOnlyCollection<string>? Frozen { get; init; }

    /// <summary>What to maximise.</summary>
    public Objective Objective { get; init; }

    /// <summary>Which quantities get a Gaussian process.</summary>
    public Formulation Formulation { get; init; }

    /// <summary>The state to use as the single latent. Naming one implies <see cref="Formulation.SingleLatent"/>.</summary>
    public string? Latent { get; init; }

    /// <summary>How constraint points are drawn.</summary>
    public ConstraintSampler Sampler { get; init; }

    /// <summary>Where to linearise. By default the posterior for the conditional objective, and the smoothed data for the joint.</summary>
    public FixedPoints? FixedPoints { get; init; }

    /// <summary>The constraint points in each step, the paper's n_c.</summary>
    public int? ConstraintPoints { get; init; }

    /// <summary>The paper's σ_v, in the units of each constraint's highest derivative.</summary>
    public double? ConstraintSd { get; init; }

    /// <summary>Adam's first step in each round, in standard errors; under <see cref="Recipe.Paper"/>, its constant step.</summary>
    public double? LearningRate { get; init; }

    /// <summary>The fit has converged when the optimum is within this many standard errors.</summary>
    public double Tolerance { get; init; } = 0.1;

    /// <summary>The steps after which the fit gives up.</summary>
    public int MaxSteps { get; init; } = 600;

    /// <summary>Always factorise the full covariance matrix, even where a low-rank form gives the same likelihood sooner.</summary>
    public bool Dense { get; init; }

    internal Objective Likelihood => Recipe == Recipe.Paper ? Objective.Joint : Objective;

    internal bool Widens => Recipe == Recipe.Widened && Objective == Objective.Conditional;

    internal FixedPoints Linearisation =>
        FixedPoints ?? (Likelihood == Objective.Joint ? Torch.FixedPoints.Smoothed : Torch.FixedPoints.Posterior);

    internal void Validate()
    {
        RequirePositive(ConstraintPoints, "The number of constraint points");
        RequirePositive(ConstraintSd, "The constraint's sd");
        RequirePositive(LearningRate, "The learning rate");
        RequirePositive(Tolerance, "The tolerance");
        RequirePositive(MaxSteps, "The number of steps");
        if (Recipe == Recipe.Paper && FixedPoints == Torch.FixedPoints.Posterior)
        {
            throw new InputException(
                "The paper's recipe has no posterior fixed points.",
                "Use smoothed, observations or monte-carlo, or another recipe."
            );
        }
    }

    private static void RequirePositive(double? value, string name)
    {
        if (value is { } number && !(number > 0 && double.IsFinite(number)))
        {
            throw new InputException(
                FormattableString.Invariant($"{name} is {number}."),
                "Give a number above zero, or leave it out."
            );
        }
    }
}
