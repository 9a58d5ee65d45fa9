using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Tests.Noise;

/// <summary>What every family of noise must satisfy.</summary>
public class FamilyContractTests
{
    public static TheoryData<string> Names => [.. NoiseFamily.All.Select(family => family.Name)];

    [Theory]
    [MemberData(nameof(Names))]
    public void Its_density_sums_to_one_and_to_its_cdf(string name)
    {
        var (family, mean, argument) = Case(name);
        var step = family.IsDiscrete ? 1 / family.TableUnit(argument) : 2e-3;
        var (low, high, sum) = (
            family.IsDiscrete ? 0 : family.Quantile(1e-7, mean, argument),
            family.Quantile(1 - 1e-7, mean, argument),
            0.0
        );
        for (var k = 0; low + k * step <= high + step / 2; k++)
        {
            var value = low + k * step;
            sum += Math.Exp(family.LogDensity(value, mean, argument)) * (family.IsDiscrete ? 1 : step);
            if (family.IsDiscrete || k % 97 == 0)
            {
                var upTo = family.IsDiscrete ? value : value + step / 2;
                Assert.Equal(sum, family.Cdf(upTo, mean, argument), 1e-5);
                Assert.Equal(1 - sum, family.Tail(upTo, mean, argument, upper: true), 1e-5);
            }
        }

        Assert.Equal(1, sum, 1e-5);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Its_score_is_its_log_likelihood_with_the_gradient_of_that(string name)
    {
        var (family, mean, argument) = Case(name);
        var hasArgument = family is { ArgumentName: not null, NeedsKnownArgument: false };
        foreach (
            var (censoring, share) in Enum.GetValues<Censoring>()
                .SelectMany(each => new[] { 0.03, 0.3, 0.9 }.Select(share => (each, share)))
        )
        {
            const double h = 1e-5;
            var value = family.Quantile(share, mean, argument);
            double Half(double m, double a) => -family.LogLikelihood(value, censoring, m, a);
            double Total(double m, double a) =>
                family.Score(value, censoring, m, a) is var at ? (at.Misfit + at.Normaliser) / 2 : 0;
            var (score, other) = (family.Score(value, censoring, mean, argument), hasArgument ? 1.3 * argument : argument);

            Assert.Equal(
                (Half(mean + h, argument) - Half(mean - h, argument)) / (2 * h),
                score.Slope,
                1e-4 * (1 + Math.Abs(score.Slope))
            );
            Assert.Equal(
                hasArgument ? (Half(mean, argument + h) - Half(mean, argument - h)) / (2 * h) : 0,
                score.ArgumentSlope + score.Cross * score.Slope,
                1e-4 * (1 + Math.Abs(score.Slope))
            );
            Assert.Equal(Half(1.1 * mean, other) - Half(mean, argument), Total(1.1 * mean, other) - Total(mean, argument), 1e-4);
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Its_draws_follow_its_cdf_and_have_its_information(string name)
    {
        var ((family, mean, argument), random) = (Case(name), new RandomSource(1));
        var draws = Enumerable.Range(0, 20_000).Select(_ => family.Draw(mean, argument, random)).ToList();

        Assert.All([0.02, 0.25, 0.5, 0.8, 0.99], share =>
        {
            var value = family.Quantile(share, mean, argument);
            Assert.Equal(family.Cdf(value, mean, argument), draws.Average(draw => draw <= value + 1e-12 ? 1.0 : 0), 0.012);
        });
        Assert.Equal(
            1,
            draws.Average(draw => Math.Pow(family.Score(draw, mean, argument).Slope, 2))
                / family.Score(mean, mean, argument).Information,
            0.05
        );
        Assert.Equal(
            1,
            draws.Average(draw => Math.Pow(family.QuantileResidual(draw, Censoring.None, mean, argument, random.Uniform()), 2)),
            0.04
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_model_at_zero_or_below_has_a_finite_slope_toward_the_value(string name)
    {
        var (family, mean, argument) = Case(name);
        var value = family.Quantile(0.6, mean, argument);

        Assert.All([0, -1e-12, -0.5], fitted =>
        {
            var score = family.Score(value, fitted, argument);
            Assert.True(double.IsFinite(score.Misfit + score.Normaliser + score.Weight) && score.Slope < 0 && score.Weight > 0);
        });
    }

    private static (NoiseFamily Family, double Mean, double Argument) Case(string name) =>
        NoiseFamily.All.Single(family => family.Name == name) is var family && family.NeedsKnownArgument ? (family, 0.3, 40)
        : family.IsDiscrete ? (family, 12.5, 6)
        : (family, 3, 0.4);
}
