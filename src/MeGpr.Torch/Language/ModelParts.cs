using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Language;

/// <summary>A state of the first-order system. <c>u'' = …</c> gives two: <c>u</c>, whose rate is the next, and <c>u'</c>.</summary>
internal sealed record StateEquation(string Name, Expr Rate, int Line);

/// <summary>A parameter to estimate. Bounds are infinite where none is given, and may be reached.</summary>
internal sealed record Parameter(
    string Name,
    double Lower,
    double Upper,
    double? Start,
    Prior? StatedPrior,
    bool PerExperiment,
    int Line
)
{
    /// <summary>Whether a <c>param</c> line names it.</summary>
    public bool IsDeclared { get; init; }

    /// <summary>Whether a problem added it as the argument of a family of noise. Results show it with the noise.</summary>
    public bool IsNoise { get; init; }

    /// <summary>The unknown function whose level or weight it is, if any. Results show the function instead.</summary>
    public string? Function { get; init; }

    /// <summary>Whether its prior only holds it at a guess, because an unknown function can stand in for it.</summary>
    public bool IsPinned { get; init; }

    public bool IsWeight => Function is not null && Function != Name;

    /// <summary>The prior, unless it is flat: to a fit, that says no more than the bounds do.</summary>
    public Prior? Prior => StatedPrior is { IsFlat: false } ? StatedPrior : null;
}

/// <summary><c>x(time) = value</c>. The value may use parameters, inputs and time, but no state.</summary>
/// <remarks>A time that is NaN stands for the start of each experiment.</remarks>
internal sealed record KnownValue(int State, double Time, Expr Value, int Line)
{
    /// <summary>The state is at rest at that time, and the value is only that from which it settled.</summary>
    public bool Settles { get; init; }

    public double TimeAfter(double start) => double.IsNaN(Time) ? start : Time;
}

/// <summary><c>observe name = value</c>.</summary>
internal sealed record Observable(string Name, Expr Value, int Line);

/// <summary>One <c>noise</c> line: columns, named as states or observables, that share a family and its argument. A null argument is to be estimated.</summary>
internal sealed record NoiseStatement(IReadOnlyList<string> Columns, NoiseFamily Family, Expr? Argument, int Line)
{
    public double? FixedSd => Argument is { IsConstant: true } ? Argument.Value : null;
}

/// <summary>
/// At <paramref name="Time"/> a state becomes <paramref name="NewValue"/>, evaluated on the states before any jump
/// at that time; <c>x += d</c> is stored as <c>x + d</c>. A state has at most one jump at a time. Measurements and
/// known values at exactly that time come before the jump.
/// </summary>
internal sealed record Jump(double Time, int State, Expr NewValue, int Line);

/// <summary>Jumps that happen together each time that a condition turns true. Their own times mean nothing.</summary>
internal sealed record Event(Expr Condition, IReadOnlyList<Jump> Jumps, int Line);

/// <summary>A <c>settle</c> line: before the start, the model runs until it is at rest, and then jumps.</summary>
/// <param name="Condition">Of inputs: the experiments in which it does.</param>
/// <param name="Held">The inputs that have other values meanwhile.</param>
/// <param name="Jumps">Their own times mean nothing.</param>
/// <param name="Line">Of the model.</param>
internal sealed record Settling(Expr Condition, IReadOnlyDictionary<int, Expr> Held, IReadOnlyList<Jump> Jumps, int Line);

/// <summary><c>name = expr</c>, which is already written out wherever it is used. Kept for messages, with its value if that is a number.</summary>
internal sealed record Shorthand(string Name, bool IsUsed, int Line, double? Value);
