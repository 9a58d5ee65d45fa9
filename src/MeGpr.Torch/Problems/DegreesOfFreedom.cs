using MathNet.Numerics.Distributions;

namespace MeGpr.Torch.Problems;

/// <summary>How well the noise behind an estimate is known.</summary>
/// <param name="Degrees">Its degrees of freedom; infinite if the sds were given.</param>
/// <param name="Inflation">The unbiased estimate of its variance over the likeliest.</param>
internal readonly record struct DegreesOfFreedom(double Degrees, double Inflation)
{
    public const double NormalQuantile = 1.959963984540054;

    /// <summary>A score that noise reaches once in 370 times.</summary>
    public const double TellingScore = 3;

    private const double Plenty = 1e5; // Student's quantile is then the normal one to five digits.

    /// <summary>The standard errors that a 95% interval spans on each side.</summary>
    public double Quantile => Degrees < Plenty ? StudentT.InvCDF(0, 1, Math.Max(Degrees, 1), 0.975) : NormalQuantile;

    /// <summary>The deviance at which a profile interval ends. For a linear model it gives exactly Student's interval.</summary>
    public double ProfileThreshold
    {
        get
        {
            var quantile = Quantile;
            return Degrees < Plenty ? Inflation * Degrees * Math.Log(1 + quantile * quantile / Degrees) : quantile * quantile;
        }
    }

    /// <summary>Exact for one sd. With several, each rests on its own share of the spare rows, and an estimate may rest on one.</summary>
    public static DegreesOfFreedom Pooled(Problem problem)
    {
        var (spare, noise) = (Math.Max(problem.SpareValues, 1.0), problem.Noise);
        var count = noise.EstimatedCount + noise.HasParameters.Count(has => has);
        return count == 0
            ? new(double.PositiveInfinity, 1)
            : new(Math.Max(spare / Math.Sqrt(count), 1), problem.ValueCount / spare);
    }
}
