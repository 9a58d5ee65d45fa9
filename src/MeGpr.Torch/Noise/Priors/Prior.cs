using MathNet.Numerics.Distributions;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;

namespace MeGpr.Torch.Noise;

/// <summary>A prior's part in a Gauss–Newton model of the deviance.</summary>
/// <param name="Deviance">−2 log density, but for a constant.</param>
/// <param name="Gradient">Half its slope.</param>
/// <param name="Curvature">Half its second derivative, or a stand-in where that is negative or has a spike.</param>
internal readonly record struct PriorTerm(double Deviance, double Gradient, double Curvature);

/// <summary>What is believed of a parameter before the data.</summary>
internal abstract record Prior
{
    /// <summary>The ends of its support.</summary>
    public virtual (double Lower, double Upper) Support => (double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>What is wrong with its arguments, to follow "The prior has", or null.</summary>
    public abstract string? Fault { get; }

    /// <summary>Whether it leaves the parameter's size open.</summary>
    public virtual bool IsVague => At(1) - At(0) > Math.Abs(At(0));

    /// <summary>Whether it moves no estimate within its support.</summary>
    public virtual bool IsFlat => false;

    /// <summary>The value that lies as far out as a number of sds do in a normal distribution.</summary>
    public virtual double At(double sds) => Quantile(Normal.CDF(0, 1, sds));

    public abstract double Quantile(double probability);

    /// <summary>For a value within the support.</summary>
    public abstract double Cdf(double value);

    /// <summary>Normalised, in the parameter itself, for a value within the support.</summary>
    public abstract double LogDensity(double value, out double slope);

    /// <summary>What a fit adds to its deviance.</summary>
    public abstract PriorTerm Term(double value);

    /// <summary>An expression whose square is the term's deviance, if there is one.</summary>
    public virtual Expr? Residual(Expr value) => null;

    /// <summary>The log density once bounds have cut off the tails.</summary>
    public double LogDensityWithin(double value, double lower, double upper) =>
        value < Math.Max(lower, Support.Lower) || value > Math.Min(upper, Support.Upper)
            ? double.NegativeInfinity
            : LogDensity(value, out _)
                - Math.Log((upper < Support.Upper ? Cdf(upper) : 1) - (lower > Support.Lower ? Cdf(lower) : 0));

    /// <summary>The term of the density itself, which is zero at a central value.</summary>
    protected PriorTerm TermOfDensity(double value, double centre, double curvature) =>
        new(2 * (LogDensity(centre, out _) - LogDensity(value, out var slope)), -slope, curvature);

    /// <summary>By bisection along a rising map of the line onto the support, which reaches any tail that a double can hold.</summary>
    protected double InvertCdf(double probability, Func<double, double> map)
    {
        const double Reach = 300; // Its exponential can still be squared.
        var (low, high) = (-Reach, Reach);
        while (high - low > 1e-12)
        {
            var middle = (low + high) / 2;
            (low, high) = Cdf(map(middle)) < probability ? (middle, high) : (low, middle);
        }

        return map(high);
    }

    /// <summary>a log x, which is zero for a = 0 even at x = 0.</summary>
    protected static double TimesLog(double a, double x) => a == 0 ? 0 : a * Math.Log(x);

    protected static double Over(double a, double x) => a == 0 ? 0 : a / x;
}
