namespace MeGpr.Torch.Sampling;

/// <summary>Maps the whole line onto an unknown's range: by the exponential from one bound, and by the logistic function between two.</summary>
internal readonly record struct Coordinate(double Lower, double Upper)
{
    public bool IsBounded => double.IsFinite(Lower) || double.IsFinite(Upper);

    /// <returns>The value, its slope in the position, and that slope's logarithm with the logarithm's own slope.</returns>
    public (double Value, double Slope, double LogSlope, double Bend) At(double position)
    {
        if (!IsBounded)
        {
            return (position, 1, 0, 0);
        }

        if (!double.IsFinite(Upper - Lower))
        {
            var distance = Math.Exp(position);
            return double.IsFinite(Lower) ? (Lower + distance, distance, position, 1) : (Upper - distance, -distance, position, 1);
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

    public double PositionOf(double value) =>
        !IsBounded ? value
        : double.IsFinite(Upper - Lower) ? Math.Log((value - Lower) / (Upper - value))
        : Math.Log(double.IsFinite(Lower) ? value - Lower : Upper - value);
}
