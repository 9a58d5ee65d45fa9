namespace MeGpr.Torch.Methods.Shooting;

/// <summary>
/// The coordinate in which one unknown steps from its present value: asinh(value/knee). That is its logarithm while it
/// matters to the data, which straightens the ridges of products, and the value itself near zero, so that zero is no trap.
/// </summary>
/// <param name="Value">Where it stands.</param>
/// <param name="Knee">The size below which steps are absolute.</param>
/// <param name="Lower">The least value that this step may reach.</param>
/// <param name="Upper">The greatest.</param>
internal readonly record struct StepScale(double Value, double Knee, double Lower, double Upper)
{
    private const double LongestStep = 3; // A factor of 20: no linearisation holds further.

    /// <summary>The change of the value for a unit step, to first order.</summary>
    public double Unit { get; init; } = double.Hypot(Value, Knee);

    /// <summary>Whether the value moves in a straight line.</summary>
    public bool IsLinear { get; init; }

    /// <summary>The limits on the first-order change.</summary>
    public double Least => Math.Max(ChangeTo(Lower), -LongestStep * Unit);

    public double Most => Math.Min(ChangeTo(Upper), LongestStep * Unit);

    /// <summary>The value that a first-order change stands for.</summary>
    public double After(double change) =>
        change == 0 ? Value
        : change <= ChangeTo(Lower) ? Lower
        : change >= ChangeTo(Upper) ? Upper
        : Math.Clamp(IsLinear ? Value + change : Knee * Math.Sinh(Math.Asinh(Value / Knee) + change / Unit), Lower, Upper);

    public double ChangeTo(double target) =>
        IsLinear || double.IsInfinity(target) ? target - Value : Unit * (Math.Asinh(target / Knee) - Math.Asinh(Value / Knee));
}
