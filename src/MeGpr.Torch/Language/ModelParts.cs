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
    Prior? Prior,
    bool PerExperiment,
    int Line
)
{
    /// <summary>Whether a <c>param</c> line names it.</summary>
    public bool IsDeclared { get; init; }
}

/// <summary><c>x(time) = value</c>. The value may use parameters, inputs and time, but no state.</summary>
internal sealed record KnownValue(int State, double Time, Expr Value, int Line);

/// <summary><c>observe name = value</c>.</summary>
internal sealed record Observable(string Name, Expr Value, int Line);

/// <summary>One <c>noise</c> line: columns, named as states or observables, that share an sd.</summary>
internal sealed record NoiseStatement(IReadOnlyList<string> Columns, NoiseFamily Family, double? FixedSd, int Line);

/// <summary>
/// At <paramref name="Time"/> a state becomes <paramref name="NewValue"/>, evaluated on the states before any jump
/// at that time; <c>x += d</c> is stored as <c>x + d</c>. A state has at most one jump at a time. Measurements and
/// known values at exactly that time come before the jump.
/// </summary>
internal sealed record Jump(double Time, int State, Expr NewValue, int Line);

/// <summary><c>name = expr</c>, which is already written out wherever it is used. Kept for messages, with its value if that is a number.</summary>
internal sealed record Shorthand(string Name, bool IsUsed, int Line, double? Value);
