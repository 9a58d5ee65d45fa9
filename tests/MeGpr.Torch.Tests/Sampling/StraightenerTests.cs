using MeGpr.Torch.Noise;
using MeGpr.Torch.Sampling;

namespace MeGpr.Torch.Tests;

/// <summary>Exact draws of a positive x and a free y that lies within 0.1 of a function of it, in the coordinates log x and y.</summary>
public class StraightenerTests
{
    [Fact]
    public void A_straight_ridge_gets_a_linear_scale()
    {
        var better = Improve(x => x, x => 1);

        Assert.NotNull(better?.Coordinates[0].Knee);
        Assert.Null(better.Value.Coordinates[1].Knee);
    }

    [Fact]
    public void A_ridge_that_is_straight_in_the_logarithm_keeps_it() => Assert.Null(Improve(Math.Log, x => 1 / x));

    // x has the gamma distribution of shape 6.
    private static (Coordinate[] Coordinates, List<Ellipsoid> Shapes)? Improve(
        Func<double, double> ridge,
        Func<double, double> slope
    )
    {
        var random = new RandomSource(1);
        var draws = Enumerable
            .Range(0, 400)
            .Select(_ => (X: random.Gamma(6), Z: random.Next()))
            .Select(each => new Site(
                [Math.Log(each.X), ridge(each.X) + 0.1 * each.Z],
                0,
                [6 - each.X + 10 * each.Z * slope(each.X) * each.X, -10 * each.Z]
            ))
            .ToArray();
        var shape = Ellipsoid
            .OfPrecision(
                [0, 0],
                new double[,]
                {
                    { 1, 0 },
                    { 0, 1 },
                }
            )
            .Adapted(draws)
            .Shape;
        return new Straightener(
            [new(0, double.PositiveInfinity), new(double.NegativeInfinity, double.PositiveInfinity)],
            [(shape, draws)]
        ).Improve();
    }
}
