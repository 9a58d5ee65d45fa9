using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>The prior of one unknown: the model's, or what is assumed in its place.</summary>
internal sealed class Belief
{
    private readonly Prior? stated;

    private Belief(string name, Prior? stated = null) => (Name, this.stated) = (name, stated);

    /// <summary>Flat in the value, so the posterior's mode is the fit's.</summary>
    public static Belief Flat { get; } = new("flat");

    /// <summary>For an sd or a scale of noise: the one prior that no change of units alters.</summary>
    public static Belief OfScale { get; } = new("flat in the logarithm");

    /// <summary>For the size of a count's noise. Every large size is Poisson's, so a flat prior would hold nothing else.</summary>
    public static Belief OfSize { get; } = new("exponential(1) on 1/sqrt(size)");

    public string Name { get; }

    public bool IsStated => stated is not null;

    public static Belief Of(LogPosterior posterior, int unknown)
    {
        var (parameter, index) = (posterior.Layout[unknown], posterior.Layout.ParameterAt(unknown));
        return parameter.StatedPrior is { } prior ? new("stated", prior)
            : !parameter.IsNoise ? Flat
            : posterior.Problem.Channels.Any(channel =>
                channel.Family.IsDiscrete && channel.Argument?.IsSameVariable(Expr.Parameter(index)) is true
            )
                ? OfSize
            : OfScale;
    }

    /// <summary>In the value itself, but for a constant.</summary>
    public double LogDensity(double value, out double slope)
    {
        if (stated is not null)
        {
            return stated.LogDensity(value, out slope);
        }

        if (this == OfSize)
        {
            var root = 1 / Math.Sqrt(value);
            slope = (root - 3) / (2 * value);
            return -root - 1.5 * Math.Log(value);
        }

        slope = this == Flat ? 0 : -1 / value;
        return this == Flat ? 0 : -Math.Log(value);
    }

    /// <summary>Its part in a normal approximation.</summary>
    public double Curvature(double value) => stated?.Term(value).Curvature ?? 0;
}
