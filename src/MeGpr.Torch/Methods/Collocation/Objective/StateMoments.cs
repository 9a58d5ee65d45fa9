namespace MeGpr.Torch.Methods.Collocation;

/// <summary>How large one state is over all knots. Only the mean can be zero.</summary>
/// <param name="Mean">Its mean.</param>
/// <param name="Size">Its root mean square.</param>
/// <param name="Spread">Its SD, with a small share of its mean added in quadrature.</param>
/// <param name="Peak">Its largest magnitude.</param>
internal readonly record struct StateMoments(double Mean, double Size, double Spread, double Peak)
{
    /// <summary>The share of the squared mean in the squared spread.</summary>
    public const double MeanShare = 0.01;

    public static StateMoments[] All(Iterate point, double[] expected) => [.. expected.Select((size, d) => Of(point, d, size))];

    public static StateMoments Of(Iterate point, int state, double expected)
    {
        double count = 0,
            sum = 0,
            squares = 0,
            peak = 0;
        foreach (var knots in point.Knots)
        {
            for (var i = state * Hermite.PerKnot; i < knots.Length; i += point.Problem.Block)
            {
                (count, sum, squares, peak) = (
                    count + 1,
                    sum + knots[i],
                    squares + knots[i] * knots[i],
                    Math.Abs(knots[i]) > peak ? Math.Abs(knots[i]) : peak
                );
            }
        }

        var (floor, mean) = (1e-12 * expected, sum / count);
        var meanSquare = squares / count + floor * floor;
        return new(mean, Math.Sqrt(meanSquare), Math.Sqrt(meanSquare - (1 - MeanShare) * mean * mean), Math.Max(peak, floor));
    }
}
