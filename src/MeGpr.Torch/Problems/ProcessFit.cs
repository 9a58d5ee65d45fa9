namespace MeGpr.Torch;

/// <summary>The Gaussian process with which a semi-Adam fit ended.</summary>
public sealed class ProcessFit
{
    internal ProcessFit(
        string kernel,
        Objective objective,
        double logMarginalLikelihood,
        IReadOnlyDictionary<string, double> hyperparameters
    ) =>
        (Kernel, Objective, LogMarginalLikelihood, Hyperparameters) = (kernel, objective, logMarginalLikelihood, hyperparameters);

    /// <summary>The kernel's name.</summary>
    public string Kernel { get; }

    /// <summary>The likelihood that was maximised.</summary>
    public Objective Objective { get; }

    /// <summary>Its logarithm at the reported values, with any priors. Compare kernels by it under <see cref="Recipe.Evidence"/>.</summary>
    public double LogMarginalLikelihood { get; }

    /// <summary>Each latent's amplitude and kernel hyperparameters in the data's units, named like <c>x.length</c>.</summary>
    public IReadOnlyDictionary<string, double> Hyperparameters { get; }
}
