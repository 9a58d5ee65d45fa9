using MathNet.Numerics;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Tests.Noise;

public class PriorTests
{
    public static TheoryData<string> Priors =>
        [
            "normal(1, 2)",
            "lognormal(0.3, 0.5)",
            "lognormal(0.3, 0.5) linear",
            "uniform(1, 4)",
            "loguniform(0.1, 30) linear",
            "laplace(-1, 2)",
            "loglaplace(1, 0.4)",
            "cauchy(2, 3)",
            "student(4, 1, 0.5)",
            "exponential(3)",
            "gamma(3, 0.5)",
            "gamma(0.5, 2)",
            "beta(2, 5)",
            "beta(0.5, 0.7)",
            "rayleigh(2)",
        ];

    private static Prior Read(string text) => Model.Parse($"x' = k\nparam k ~ {text}").Parameters[0].StatedPrior!;

    [Theory]
    [MemberData(nameof(Priors))]
    public void The_density_holds_the_mass_between_its_quantiles_and_all_of_it_once_truncated(string text)
    {
        var prior = Read(text);
        var (low, high) = (prior.Quantile(0.55), prior.Quantile(0.9));

        Assert.Equal(0.35, Integrate.GaussLegendre(x => Math.Exp(prior.LogDensity(x, out _)), low, high), 1e-7);
        Assert.Equal(1, Integrate.GaussLegendre(x => Math.Exp(prior.LogDensityWithin(x, low, high)), low, high), 1e-7);
        Assert.Equal(0.1, prior.Cdf(prior.Quantile(0.1)), 1e-9);
    }

    [Theory]
    [MemberData(nameof(Priors))]
    public void Slopes_match_differences(string text)
    {
        const double H = 1e-6;
        var prior = Read(text);
        foreach (var x in new[] { prior.Quantile(0.2), prior.Quantile(0.7) })
        {
            prior.LogDensity(x, out var slope);
            Assert.Equal((prior.LogDensity(x + H, out _) - prior.LogDensity(x - H, out _)) / (2 * H), slope, 1e-5);
            Assert.Equal((prior.Term(x + H).Deviance - prior.Term(x - H).Deviance) / (4 * H), prior.Term(x).Gradient, 1e-5);
        }
    }

    // The values say k = 2 with precision 4, so the mode solves 4(k − 2) = d log prior/dk.
    [Theory]
    [InlineData("exponential(2)", 1.5)]
    [InlineData("laplace(0, 1)", 1.75)]
    [InlineData("gamma(5, 4)", 1.618034)]
    [InlineData("uniform(0, 1.2)", 1.2)]
    [InlineData("loguniform(0.1, 9) linear", 1.866025)]
    public void A_fit_finds_the_posterior_mode(string prior, double mode)
    {
        var model = Model.Parse($"x' = k\nx(0) = 0\nnoise x ~ normal(1)\nparam k ~ {prior}");

        var fit = Estimator.Fit(model, DataSet.Parse("t,x\n1,1.9\n1,2.1\n1,1.8\n1,2.2\n"));

        Assert.Equal(mode, fit.Parameters["k"].Value, 0.01);
    }

    [Fact]
    public void A_parameter_may_be_reported_under_a_reserved_name() =>
        Assert.Equal(["pi"], Model.Parse("x' = -p*x\nparam p > 0 as pi").ParameterNames);
}
