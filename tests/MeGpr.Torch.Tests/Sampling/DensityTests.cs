using MeGpr.Torch.Problems;
using MeGpr.Torch.Sampling;

namespace MeGpr.Torch.Tests;

public class DensityTests
{
    private const string Counts = "t,y,n\n0,21,30\n1,14,30\n2,12,30\n3,6,30\n4,7,30\n5,2,30\n6,3,30";
    private const string Limits = "t,y\n0,>20\n1,14.2\n2,11.5\n3,6.1\n4,7.3\n5,<3\n6,<3";
    private const string Runs = "experiment,t,y\na,0,21\na,2,12\na,4,7\nb,0,9\nb,1,8\nb,3,3\nb,5,2";

    public static TheoryData<string, string> Cases =>
        new()
        {
            { "y' = -k*y", Counts },
            { "y' = -k*y; noise y ~ lognormal; param k ~ lognormal(-1, 0.5)", Counts },
            { "y' = -k*y; noise y ~ normal(s + 0.1*y); param s ~ gamma(0.5, 2); param k < 3 ~ cauchy(0, 1)", Counts },
            { "y' = -k*y; noise y ~ student(4); param k ~ beta(2, 3)", Counts },
            { "y' = -k*y; noise y ~ laplace; param k ~ loguniform(0.01, 10)", Counts },
            { "y' = -k*y; noise y ~ poisson; param k ~ laplace(0.1, 1)", Counts },
            { "x' = -k*x; x(-1) = 70*c; observe y = -increase(x); noise y ~ negbin; param k, c ~ exponential(2)", Counts },
            { "x' = -k*x; x(0) = c; input n; observe y = x; noise y ~ binomial(n); param c in [0, 1]", Counts },
            { "y' = -k*y; noise y ~ lognormal", Limits },
            { "y' = -k*y(t - tau); when y < 5: y += d; y(0) = 20; param tau, d > 0", Counts },
            { "y' = -k*y; param k > 0 per experiment", Runs },
            { "y' = -k*y - c*z^2; z' = -c*z; z(2) = 1; param c > 0", Runs },
        };

    [Theory]
    [MemberData(nameof(Cases))]
    public void The_gradient_matches_finite_differences(string model, string table)
    {
        var (density, position) = Build(model, table);
        var site = density.At(position);

        Assert.True(site.IsFinite);
        Assert.All(Enumerable.Range(0, position.Length), j =>
        {
            double Moved(double by) => density.At([.. position.Select((value, i) => i == j ? value + by : value)]).LogDensity;
            Assert.Equal((Moved(1e-5) - Moved(-1e-5)) / 2e-5, site.Gradient[j], 1e-3 * (1 + Math.Abs(site.Gradient[j])));
        });
    }

    // What a search minimises may differ from the likelihood, and from a prior's density, in ways that only a sampler would feel.
    [Theory]
    [InlineData("noise y ~ lognormal(s); param s ~ gamma(0.5, 2)", Limits)]
    [InlineData("noise y ~ student(3, s); param s ~ loguniform(0.01, 10)", Counts)]
    [InlineData("noise y ~ negbin(s); param s ~ lognormal(1, 1)", Counts)]
    [InlineData("noise y ~ normal(2); param s ~ beta(0.5, 0.5)", Counts)]
    public void The_density_is_the_likelihood_times_the_priors_times_the_coordinates_slopes(string lines, string table)
    {
        var model = $"y' = -k*y; y(0) = 20 + s; param k > 0 ~ normal(0, 1); {lines}";
        var (density, position) = Build(model, table);
        var parsed = Model.Parse(model);

        Assert.Equal(Excess(position), Excess([position[0] + 0.3, position[1] - 0.8]), 1e-6);

        double Excess(double[] at)
        {
            var (site, near) = ((PosteriorSite)density.At(at), (PosteriorSite)density.At([at[0] + 1e-7, at[1] + 1e-7]));
            var point = Estimator.Evaluate(parsed, DataSet.Parse(table), parsed.ParameterNames.Zip(site.Unknowns).ToDictionary());
            return site.LogDensity
                - point.LogLikelihood
                - point.LogPrior
                - site.Unknowns.Zip(near.Unknowns, (a, b) => Math.Log(b - a)).Sum();
        }
    }

    [Theory]
    [InlineData(double.NegativeInfinity, double.PositiveInfinity)]
    [InlineData(1, double.PositiveInfinity)]
    [InlineData(double.NegativeInfinity, -2)]
    [InlineData(-1, 2)]
    public void A_coordinate_has_its_inverse_and_its_slopes(double lower, double upper) =>
        Assert.All(
            from knee in (double?[])[null, 0.5]
            from position in (double[])[-7, -0.3, 2, 9]
            select (new Coordinate(lower, upper) { Knee = knee }, position),
            each =>
            {
                var (map, position) = each;
                var (at, before, after) = (map.At(position), map.At(position - 1e-4), map.At(position + 1e-4));
                Assert.InRange(at.Value, lower, upper);
                Assert.Equal(position, map.PositionOf(at.Value), 1e-8);
                Assert.Equal(1, (after.Value - before.Value) / 2e-4 / at.Slope, 1e-6);
                Assert.Equal(Math.Log(Math.Abs(at.Slope)), at.LogSlope, 1e-9);
                Assert.Equal((after.LogSlope - before.LogSlope) / 2e-4, at.Bend, 1e-6);
            }
        );

    private static (PosteriorDensity Density, double[] Position) Build(string model, string table)
    {
        var posterior = new LogPosterior(ProblemBuilder.Build(Model.Parse(model), DataSet.Parse(table)));
        int[] all = [.. Enumerable.Range(0, posterior.Layout.Count)];
        var unknowns = Array.ConvertAll(all, i => posterior.Layout[i].Name == "y" ? 18 : 0.4 + 0.03 * i);
        var accuracy = new Accuracy(
            1e-10,
            [.. posterior.Problem.Experiments.Select(_ => posterior.Problem.Model.States.Select(_ => 10.0).ToArray())],
            100_000
        );
        var pinning = new Pinning(posterior, new PosteriorEvaluator(posterior, default).At(unknowns, accuracy), unknowns);
        var ranges = Array.ConvertAll(all, i => new Coordinate(posterior.Layout[i].Lower, posterior.Layout[i].Upper));
        return (
            new(
                new(posterior, pinning, Array.ConvertAll(all, i => Belief.Of(posterior, i)), ranges) { Accuracy = accuracy },
                default
            ),
            Array.ConvertAll(pinning.Free, i => ranges[i].PositionOf(unknowns[i]))
        );
    }
}
