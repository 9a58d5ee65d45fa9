namespace MeGpr.Torch.Sampling;

/// <summary>
/// Maps the whole line onto an unknown's range. Without a knee that is the exponential from one bound, the logistic
/// function between two, and otherwise the value itself.
/// </summary>
internal readonly record struct Coordinate(double Lower, double Upper)
{
    /// <summary>
    /// With a bound, the distance from it past which the map turns linear. With none, the magnitude past which it turns
    /// exponential.
    /// </summary>
    public double? Knee { get; init; }

    public bool IsBounded => double.IsFinite(Lower) || double.IsFinite(Upper);

    /// <returns>The value, its slope in the position, and the logarithm of that slope's size with the logarithm's own slope.</returns>
    public (double Value, double Slope, double LogSlope, double Bend) At(double position)
    {
        if (Knee is { } knee)
        {
            return IsBounded
                ? Softened(position, knee)
                : (
                    knee * Math.Sinh(position),
                    knee * Math.Cosh(position),
                    Math.Log(knee * Math.Cosh(position)),
                    Math.Tanh(position)
                );
        }

        if (!IsBounded)
        {
            return (position, 1, 0, 0);
        }

        if (!double.IsFinite(Upper - Lower))
        {
            var distance = Math.Exp(position);
            return double.IsFinite(Lower)
                ? (Lower + distance, distance, position, 1)
                : (Upper - distance, -distance, position, 1);
        }

        // Working from the nearer end keeps the digits of a value close to it.
        var odds = Math.Exp(-Math.Abs(position));
        var (near, width) = (odds / (1 + odds), Upper - Lower);
        return (
            position < 0 ? Lower + width * near : Upper - width * near,
            width * near * (1 - near),
            Math.Log(width) - Math.Abs(position) - 2 * double.LogP1(odds),
            position < 0 ? 1 - 2 * near : 2 * near - 1
        );
    }

    public double PositionOf(double value)
    {
        var (near, far) = double.IsFinite(Lower) ? (value - Lower, Upper - value) : (Upper - value, double.PositiveInfinity);
        return (IsBounded, Knee) switch
        {
            (false, null) => value,
            (false, { } knee) => Math.Asinh(value / knee),
            (true, null) => Math.Log(double.IsFinite(far) ? near / far : near),
            (true, { } knee) => near / knee + Math.Log(Rise(near / knee) / Rise(far / knee)),
        };
    }

    /// <summary>log(1 + eˣ).</summary>
    private static double Softplus(double x) => x < -18 ? Math.Exp(x) : Math.Max(x, 0) + Math.Log(1 + Math.Exp(-Math.Abs(x)));

    /// <summary>1 − e⁻ˣ.</summary>
    private static double Rise(double x) => x < 1e-5 ? x * (1 - x / 2) : 1 - Math.Exp(-x);

    // In knees, the distance from the first bound is softplus(u) − softplus(u − width).
    private (double, double, double, double) Softened(double position, double knee)
    {
        var (width, sign) = ((Upper - Lower) / knee, double.IsFinite(Lower) ? 1 : -1);
        var (before, beyond) = (Softplus(-position), Softplus(position - width));
        var logSlope = Math.Log(knee * Rise(width)) - before - beyond;
        return (
            position > width / 2
                ? Upper - knee * (Softplus(width - position) - before)
                : (sign > 0 ? Lower : Upper) + sign * knee * (Softplus(position) - beyond),
            sign * Math.Exp(logSlope),
            logSlope,
            Math.Exp(-beyond) - Math.Exp(-before)
        );
    }
}
