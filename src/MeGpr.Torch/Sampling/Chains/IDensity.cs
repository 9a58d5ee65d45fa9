namespace MeGpr.Torch.Sampling;

/// <summary>A density on unbounded coordinates, for one thread. A result depends on the position alone.</summary>
internal interface IDensity
{
    /// <summary>The array must not change afterwards.</summary>
    Site At(double[] position);
}

/// <summary>A density at one position.</summary>
/// <param name="Position">The coordinates.</param>
/// <param name="LogDensity">But for a constant. It is −∞ where there is no density, or none can be computed.</param>
/// <param name="Gradient">Of the log density, where that is finite.</param>
internal record Site(double[] Position, double LogDensity, double[] Gradient)
{
    public bool IsFinite => double.IsFinite(LogDensity);

    public static Site Nowhere(double[] position) => new(position, double.NegativeInfinity, []);
}
