using MeGpr.Torch.Common;
using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch;

/// <summary>One quantity at each of the times asked for. A number that does not exist is NaN.</summary>
public sealed class Curve
{
    internal Curve(double[] values, double[] sds, double quantile)
    {
        (Values, Sds) = (values, sds);
        Lower = [.. values.Zip(sds, (value, sd) => value - quantile * sd)];
        Upper = [.. values.Zip(sds, (value, sd) => value + quantile * sd)];
    }

    /// <summary>An unknown function's band is even on the scale of its link.</summary>
    internal Curve(double[] values, double[] sds, double quantile, Link link)
    {
        (Values, Sds) = (values, sds);
        Lower = [.. values.Zip(sds, (value, sd) => link.Inverse(link.Of(value) - quantile * sd * link.Slope(value)))];
        Upper = [.. values.Zip(sds, (value, sd) => link.Inverse(link.Of(value) + quantile * sd * link.Slope(value)))];
    }

    internal Curve(double[] values, double[] sds, double[] lower, double[] upper) =>
        (Values, Sds, Lower, Upper) = (values, sds, lower, upper);

    /// <summary>The best estimate, or the median of a posterior's draws.</summary>
    public IReadOnlyList<double> Values { get; }

    /// <summary>Its sd, from the uncertainty of the parameters and the states. The noise of a new measurement is not in it.</summary>
    public IReadOnlyList<double> Sds { get; }

    /// <summary>The lower edge of the pointwise 95% band.</summary>
    public IReadOnlyList<double> Lower { get; }

    /// <summary>The upper edge of that band.</summary>
    public IReadOnlyList<double> Upper { get; }

    /// <summary>Where a new measurement should fall. Null if this was not measured, or if each value had an sd of its own.</summary>
    public PredictionInterval? NewMeasurement => Measured?.Value;

    internal Lazy<PredictionInterval>? Measured { get; set; }
}

/// <summary>The 95% interval of a new measurement at each time, noise included. Binomial counts are shares of their trials.</summary>
public sealed class PredictionInterval
{
    internal PredictionInterval(double[] lower, double[] upper) => (Lower, Upper) = (lower, upper);

    /// <summary>Its lower end.</summary>
    public IReadOnlyList<double> Lower { get; }

    /// <summary>Its upper end.</summary>
    public IReadOnlyList<double> Upper { get; }
}

/// <summary>A fitted model's states, observables and their derivatives in one experiment.</summary>
public sealed class Prediction
{
    internal Prediction(
        string experiment,
        double[] times,
        OrderedDictionary<string, Curve> curves,
        IReadOnlyList<FitWarning> warnings
    ) => (Experiment, Times, Curves, Warnings) = (experiment, times, curves, warnings);

    /// <summary>The experiment's name; empty if the table had none.</summary>
    public string Experiment { get; }

    /// <summary>The times, in the order in which they were given.</summary>
    public IReadOnlyList<double> Times { get; }

    /// <summary>Each state and then each observable, followed by its derivatives: <c>x</c>, <c>x'</c>, <c>x''</c>. Then each unknown function.</summary>
    public IReadOnlyDictionary<string, Curve> Curves { get; }

    /// <summary>Why some times have no values, or rest on an unknown function beyond its data.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; }

    /// <summary>When the path met an event or a switch on the way to those times.</summary>
    internal IReadOnlyList<double> Events { get; init; } = [];

    /// <summary>One of <see cref="Curves"/>.</summary>
    /// <exception cref="KeyNotFoundException">There is none of that name.</exception>
    public Curve this[string name] =>
        Curves.TryGetValue(name, out var curve)
            ? curve
            : throw new KeyNotFoundException(
                $"The prediction has no curve {Spelling.Quote(name)}, only {Spelling.List(Curves.Keys)}."
            );
}
