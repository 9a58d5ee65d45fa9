using MathNet.Numerics.Distributions;
using MeGpr.Torch.Sampling;
using static MeGpr.Torch.Tests.Agreement;

namespace MeGpr.Torch.Tests;

/// <summary>The chains alone, on densities with no equations in them. Every one starts from a unit metric.</summary>
public class KnownDensityTests
{
    [Fact]
    public void A_normal_with_scales_from_a_thousandth_to_ten_and_strong_correlations_is_drawn_almost_independently()
    {
        // A random walk of 20 steps, whose sizes are the scales.
        double[] scales = [.. Enumerable.Range(0, 20).Select(i => Math.Pow(10, 1 - i % 5))];
        var ensemble = Run(20, 1000, x =>
        {
            double[] z = [.. x.Select((value, i) => (value - (i > 0 ? x[i - 1] : 0)) / scales[i])];
            return new(
                x,
                -z.Sum(each => each * each) / 2,
                [.. z.Select((each, i) => (i < 19 ? z[i + 1] / scales[i + 1] : 0) - each / scales[i])]
            );
        });

        Follows(Of(ensemble, x => x[19]), value => Normal.CDF(0, Math.Sqrt(scales.Sum(scale => scale * scale)), value), 2000);
        Follows(Of(ensemble, x => x[4] - x[3]), value => Normal.CDF(0, 1e-3, value), 2000);
        Assert.InRange(Transitions(ensemble).Average(move => move.Gradients), 1, 15);
    }

    [Fact]
    public void Split_steps_reach_down_the_neck_of_a_funnel()
    {
        var ensemble = Run(2, 10_000, x =>
            new(
                x,
                -x[0] * x[0] / 18 - x[0] / 2 - x[1] * x[1] * Math.Exp(-x[0]) / 2,
                [-x[0] / 9 - 0.5 + x[1] * x[1] * Math.Exp(-x[0]) / 2, -x[1] * Math.Exp(-x[0])]
            )
        );

        Follows(Of(ensemble, x => x[0]), value => Normal.CDF(0, 3, value));
        Follows(Of(ensemble, x => x[1] * Math.Exp(-x[0] / 2)), value => Normal.CDF(0, 1, value));
        Assert.InRange(Transitions(ensemble).Count(move => move.HasDiverged), 0, 10);
    }

    [Fact]
    public void Skewed_and_heavy_tailed_densities_are_recovered()
    {
        var ensemble = Run(2, 10_000, x =>
            new(
                x,
                0.5 * x[0] - Math.Exp(x[0]) - 2 * Math.Log(1 + x[1] * x[1] / 3),
                [0.5 - Math.Exp(x[0]), -4 * x[1] / (3 + x[1] * x[1])]
            )
        );

        Follows(Of(ensemble, x => Math.Exp(x[0])), value => Gamma.CDF(0.5, 1, value), 4000);
        Follows(Of(ensemble, x => x[1]), value => StudentT.CDF(0, 1, 3, value), 4000);
    }

    [Theory]
    [InlineData(3, false)]
    [InlineData(double.PositiveInfinity, true)]
    public void A_cliff_is_crossed_and_a_wall_counts_as_a_divergence(double drop, bool diverges)
    {
        double LogDensity(double x) => -x * x / 2 - (x < -0.5 ? drop : 0);
        var ensemble = Run(1, 1500, x => new(x, LogDensity(x[0]), [-x[0]]));

        Follows(Of(ensemble, x => x[0]), ByQuadrature(LogDensity, -8, 8));
        Assert.Equal(diverges, Transitions(ensemble).Any(move => move.HasDiverged));
    }

    [Theory]
    [InlineData(30)]
    [InlineData(3)]
    public void Two_peaks_of_unlike_width_get_their_true_weights_whether_apart_or_touching(double distance)
    {
        var ensemble = Run(
            1,
            3000,
            x =>
            {
                var (wide, narrow) = (0.2 * Normal.PDF(0, 2, x[0]), 0.8 * Normal.PDF(distance, 0.3, x[0]));
                return new(
                    x,
                    Math.Log(wide + narrow),
                    [-(wide * x[0] / 4 + narrow * (x[0] - distance) / 0.09) / (wide + narrow)]
                );
            },
            distance
        );

        Follows(Of(ensemble, x => x[0]), value => 0.2 * Normal.CDF(0, 2, value) + 0.8 * Normal.CDF(distance, 0.3, value), 1500);
    }

    private static IEnumerable<Transition> Transitions(Ensemble ensemble) =>
        ensemble.Draws.SelectMany(chain => chain).Select(draw => draw.Transition);

    private static Ensemble Run(int dimension, int length, Func<double[], Site> density, params double[] furtherPeaks)
    {
        var unit = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseIdentity(dimension).ToArray();
        var ensemble = new Ensemble(
            () => new Formula(density),
            [.. furtherPeaks.Prepend(0).Select(centre => Ellipsoid.OfPrecision([.. Enumerable.Repeat(centre, dimension)], unit))],
            4,
            1,
            1
        );
        ensemble.BeginWarmUp(_ => false, _ => true);
        ensemble.EndWarmUp(_ => false, _ => true, () => false);
        ensemble.Extend(length, _ => true);
        return ensemble;
    }

    private sealed class Formula(Func<double[], Site> at) : IDensity
    {
        public Site At(double[] position) => at(position);
    }
}
