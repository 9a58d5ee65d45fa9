using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Kernels;

/// <summary>
/// A <see cref="SineBasis"/> laid over a range of some argument, and two ramps. Across the padding the sines lose their
/// variance, and a ramp on each side takes it over, so that far from the range the process is as uncertain as its prior.
/// </summary>
internal sealed record FunctionBasis(double From, double To, SineBasis Sines)
{
    public const int Ramps = 2;

    /// <summary>The sines, then the ramps below and above.</summary>
    public int Count => Sines.Count + Ramps;

    public double Span => To - From;

    public double[] At(double argument)
    {
        var (place, values) = ((argument - From) / Span, new double[Count]);
        for (var j = 0; j < Sines.Count; j++)
        {
            values[j] = Sines.Value(j, Math.Clamp(place, -Sines.Padding, 1 + Sines.Padding));
        }

        (values[^2], values[^1]) = (Ramp(-place).Value, Ramp(place - 1).Value);
        return values;
    }

    /// <summary>The weighted sum, by Chebyshev's recurrence: one sine and one cosine serve all.</summary>
    public Expr Sum(Expr argument, int firstWeight)
    {
        var place = (argument - From) * (1 / Span);
        var angle = Math.PI * WithinUnit((place + Sines.Padding) * (1 / Sines.Length));
        var (before, sine, twiceCosine) = (Expr.Zero, Expr.Apply(Op.Sin, angle), 2 * Expr.Apply(Op.Cos, angle));
        var sum =
            Expr.Parameter(firstWeight + Sines.Count) * Ramp(-place)
            + Expr.Parameter(firstWeight + Sines.Count + 1) * Ramp(place - 1);
        for (var j = 0; j < Sines.Count; j++)
        {
            (sum, before, sine) = (sum + Expr.Parameter(firstWeight + j) * sine, sine, twiceCosine * sine - before);
        }

        return sum;
    }

    private static Expr WithinUnit(Expr share) => Expr.Apply(Op.Min, Expr.Apply(Op.Max, share, 0), 1);

    private Expr Ramp(Expr beyond)
    {
        var share = WithinUnit(beyond * (1 / Sines.Padding));
        return share * share * (3 - 2 * share);
    }
}
