namespace MeGpr.Torch;

/// <summary>An unknown function with its pointwise 95% band, over the range that the data cover. A number that does not exist is NaN. Immutable.</summary>
public sealed class FunctionEstimate
{
    internal FunctionEstimate() { }

    /// <summary>The name of its argument: <c>t</c>, an input, a state or a shorthand.</summary>
    public string Argument { get; internal init; } = "";

    /// <summary>Values of the argument, evenly spaced and ascending.</summary>
    public IReadOnlyList<double> At { get; internal init; } = [];

    /// <summary>The estimate at each.</summary>
    public IReadOnlyList<double> Values { get; internal init; } = [];

    /// <summary>The lower edge of the band.</summary>
    public IReadOnlyList<double> Lower { get; internal init; } = [];

    /// <summary>The upper edge.</summary>
    public IReadOnlyList<double> Upper { get; internal init; } = [];

    /// <summary>Whether the data fix the function there. Elsewhere it is carried over from its neighbourhood, by the kernel alone.</summary>
    public IReadOnlyList<bool> Informed { get; internal init; } = [];

    /// <summary>The kernel's name.</summary>
    public string Kernel { get; internal init; } = "";

    /// <summary>The <c>amplitude</c>, which is zero for a flat function, and the kernel's own. Lengths are in the argument's unit.</summary>
    public IReadOnlyDictionary<string, double> Hyperparameters { get; internal init; } = new Dictionary<string, double>();

    /// <summary>How many free parameters it amounts to: 1 for a constant.</summary>
    public double DegreesOfFreedom { get; internal init; }

    /// <summary>Its argument and the range of its values, to follow its name.</summary>
    public override string ToString() =>
        FormattableString.Invariant(
            $"({Argument}) from {Values.DefaultIfEmpty(double.NaN).Min():G4} to {Values.DefaultIfEmpty(double.NaN).Max():G4}"
        );

    internal FunctionEstimate WithoutBand() =>
        new()
        {
            Argument = Argument,
            At = At,
            Values = Values,
            Lower = [.. At.Select(_ => double.NaN)],
            Upper = [.. At.Select(_ => double.NaN)],
            Informed = new bool[At.Count],
            Kernel = Kernel,
            Hyperparameters = Hyperparameters,
            DegreesOfFreedom = DegreesOfFreedom,
        };
}
