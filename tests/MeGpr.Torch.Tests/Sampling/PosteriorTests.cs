using System.Text.Json.Nodes;
using MathNet.Numerics.Distributions;
using static MeGpr.Torch.Tests.Agreement;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests;

/// <summary>Whole runs, on models whose posterior is known.</summary>
public class PosteriorTests
{
    private static readonly double[] Times = Grid(0, 7, 8),
        Line = Times.Select(t => 1 + 2 * t).Noisy(0.3);
    private static readonly DataSet Rows = Table(Times, ("y", Line));
    private static readonly Lazy<PosteriorResult> Regression = new(() =>
        Sample("y' = b; derive later = y(10); derive twice = 2*b; derive one = b/b", Rows)
    );

    [Fact]
    public void A_straight_line_has_the_posterior_and_the_bands_of_classical_regression()
    {
        var (posterior, (intercept, slope)) = (Regression.Value, MathNet.Numerics.Fit.Line(Times, Line));
        var (squares, spread) = (
            Times.Select(t => intercept + slope * t).Less(Line).Sum(r => r * r),
            Times.Sum(t => (t - 3.5) * (t - 3.5))
        );
        double Scale(double t, int noise) => Math.Sqrt(squares / 6 * (noise + 1.0 / 8 + (t - 3.5) * (t - 3.5) / spread));
        double At(double t, double value, int noise = 0) => StudentT.CDF(intercept + slope * t, Scale(t, noise), 6, value);
        var prediction = posterior.Predict([10, -2]);

        Assert.Equal((FitStatus.Converged, 0), (posterior.Status, posterior.Warnings.Count));
        Assert.Equal(["b", "y(0)", "sd(y)", "later", "twice", "one"], posterior.Marginals.Keys);
        Assert.Equal(["flat", "flat", "flat in the logarithm"], posterior.AssumedPriors.Values);
        Follows(posterior["b"], value => StudentT.CDF(slope, Math.Sqrt(squares / 6 / spread), 6, value));
        Follows(posterior["y(0)"], value => At(0, value));
        Follows(posterior["later"], value => At(10, value));
        Follows(posterior["sd(y)"], value => 1 - ChiSquared.CDF(6, squares / (value * value)));
        Assert.Equal(posterior["b"].Draws.Select(b => 2 * b), posterior["twice"].Draws);
        Assert.Equal(0.025, At(10, prediction["y"].Lower[0]), 0.015);
        Assert.Equal(0.975, At(-2, prediction["y"].Upper[1]), 0.015);
        Assert.Equal(0.975, At(10, prediction["y"].NewMeasurement!.Upper[0], noise: 1), 0.015);
        Assert.Equal(posterior["b"].Sd, prediction["y'"].Sds[0], 0.15 * posterior["b"].Sd);
    }

    [Fact]
    public void A_change_is_made_in_every_draw()
    {
        var (plain, changed) = (
            Regression.Value.Predict([0, 9])["y"],
            Regression.Value.PredictWith(
                new()
                {
                    Set = new Dictionary<string, double> { ["b"] = 1 },
                    Add = ["at 8: y += 5"],
                },
                [9]
            )["y"]
        );

        Assert.Equal(plain.Lower[0] + 9 + 5, changed.Lower[0], 1e-6);
        Assert.Equal(plain.Sds[0], changed.Sds[0], 1e-6);
    }

    [Fact]
    public void Counts_in_each_experiment_turn_a_gamma_prior_into_a_gamma_posterior()
    {
        var posterior = Sample(
            "x' = k; x(0) = 0; observe y = increase(x); noise y ~ poisson; param k ~ gamma(0.5, 1) per experiment; derive total = x(3)",
            DataSet.Parse("experiment,t,y\nfew,1,0\nfew,2,1\nfew,3,0\nmany,1,9\nmany,2,14\nmany,3,8")
        );

        Follows(posterior["k[few]"], value => Gamma.CDF(1.5, 4, value));
        Follows(posterior["total[many]"], value => Gamma.CDF(31.5, 4, value / 3));
        Assert.Equal(3 * posterior["k[many]"].Median, posterior.Predict([3], 0, "many")["x"].Values[0], 0.5);
        Assert.Empty(posterior.AssumedPriors);
    }

    [Fact]
    public void An_estimate_on_its_bound_has_a_truncated_posterior()
    {
        var posterior = Sample("y' = 2 - b; y(0) = 0; param b > 0; noise y ~ normal(3)", Rows);

        Assert.Equal((0, FitStatus.Converged), (posterior.Fit.Parameters["b"].Value, posterior.Status));
        Follows(posterior["b"], ByQuadrature(b => -Squares(t => (2 - b) * t) / 18, 0, 3));
    }

    [Fact]
    public void A_ridge_is_followed_from_bound_to_bound()
    {
        var posterior = Sample("y' = a + b; y(0) = 1; param a > 0; param b in [0, 1]; noise y ~ normal(1)", Rows);

        Assert.Equal(FitStatus.Converged, posterior.Status);
        Follows(posterior["b"], value => value);
    }

    [Fact]
    public void A_known_value_after_the_start_holds_in_every_draw()
    {
        var posterior = Sample("y' = k*y; y(4) = 9; noise y ~ normal(2); derive fixed = y(4)", Rows);

        Follows(posterior["k"], ByQuadrature(k => -Squares(t => 9 * Math.Exp(k * (t - 4))) / 8, 0, 0.6));
        Assert.All(posterior["fixed"].Draws, value => Assert.Equal(9, value, 0.02));
        Assert.DoesNotContain("y(0)", posterior.Marginals.Keys);
    }

    [Fact]
    public void The_sd_of_a_logged_column_is_on_that_scale()
    {
        var logs = Times.Select(t => 3 - 0.4 * t).Noisy(0.1);
        var posterior = Sample("x' = -k*x; observe y = log10(x); param k > 0", Table(Times, ("y", logs)));

        Assert.Equal(1.05 * posterior.Fit.Noise["y"], posterior["sd(y)"].Median, 0.1 * posterior.Fit.Noise["y"]);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void Two_optima_get_their_true_weights_and_a_warning(int chains)
    {
        var posterior = Sample(
            "y' = a^2; y(0) = 1; param a ~ normal(0.3, 1); noise y ~ normal(0.3)",
            Rows,
            new() { Chains = chains }
        );

        Assert.Equal((FitStatus.Converged, "second-optimum"), (posterior.Status, Assert.Single(posterior.Warnings).Code));
        Follows(posterior["a"], ByQuadrature(a => -Squares(t => 1 + a * a * t) / 0.18 - (a - 0.3) * (a - 0.3) / 2, -1.6, 1.6));
    }

    [Theory]
    [InlineData("y' = a + b; y(0) = 1", "to a and b,")]
    [InlineData("y' = a*b; y(0) = 1; param a, b > 0", "to a and b,")]
    [InlineData("y' = b; z' = -z; param b > 0", "to z(0),")]
    [InlineData("x' = b; y' = fast*(x - y); x(0) = 1; y(0) = 1; param fast > 0", "to fast,")]
    public void An_improper_posterior_fails_and_names_its_cause_and_a_prior_mends_it(string model, string named)
    {
        var posterior = Sample(model, Rows);

        Assert.Equal((FitStatus.NotConverged, "improper-posterior"), (posterior.Status, posterior.Warnings[0].Code));
        Assert.Contains(named, posterior.Warnings[0].Message, StringComparison.Ordinal);
        if (named == "to fast,")
        {
            Assert.Equal(FitStatus.Converged, Sample(model + " ~ lognormal(2, 0.5)", Rows).Status);
        }
    }

    [Fact]
    public void Too_few_draws_are_not_converged()
    {
        var posterior = Sample("y' = b", Rows, new() { Draws = 101 });

        Assert.Equal((FitStatus.NotConverged, 104), (posterior.Status, posterior.Draws));
        Assert.Contains(posterior.Warnings, warning =>
            warning.Code == "few-draws" && warning.Message.Contains("--draws", StringComparison.Ordinal)
        );
    }

    [Fact]
    public void A_wall_within_the_posterior_is_reported_as_divergences()
    {
        var posterior = Sample(
            "y' = 2; y(0) = 1; noise y ~ normal(if(s > 0.25, s, -1)); param s ~ normal(0.35, 0.1)",
            Rows,
            new() { Draws = 200 }
        );

        Assert.Equal((FitStatus.NotConverged, "divergences"), (posterior.Status, posterior.Warnings[0].Code));
    }

    [Fact]
    public void The_draws_depend_on_the_seed_and_not_on_the_threads()
    {
        IReadOnlyList<double> Draws(int seed, int threads) =>
            Sample(
                "y' = b",
                Rows,
                new()
                {
                    Draws = 400,
                    Seed = seed,
                    Threads = threads,
                }
            )["sd(y)"].Draws;

        Assert.Equal(Draws(5, 1), Draws(5, 3));
        Assert.NotEqual(Draws(5, 1), Draws(6, 1));
    }

    [Fact]
    public void An_interruption_keeps_the_draws_so_far_and_cancelling_throws()
    {
        using CancellationTokenSource interruption = new(),
            cancellation = new();
        var stopped = Sample(
            "y' = b",
            Rows,
            new()
            {
                Draws = 100_000,
                Interruption = interruption.Token,
                Progress = new Stopper(interruption),
            }
        );
        var whole = Sample("y' = b", Rows, new() { Draws = stopped.Draws });

        Assert.InRange(stopped.Draws, 600, 1400);
        Assert.Equal(whole["b"].Draws, stopped["b"].Draws);
        Assert.Contains(stopped.Warnings, warning => warning.Code == "time-limit");
        Assert.ThrowsAny<OperationCanceledException>(() =>
            Estimator.Sample(Model.Parse("y' = b"), Rows, new() { Progress = new Stopper(cancellation) }, cancellation.Token)
        );
    }

    [Theory]
    [InlineData("y' = 2; y(0) = 1", 4, 400, "no parameter")]
    [InlineData("y' = b; unknown b(t)", 4, 400, "sample does not support unknown functions")]
    [InlineData("y' = b", 0, 400, "0 chains")]
    [InlineData("y' = b", 4, 39, "39 draws")]
    [InlineData("y' = b", 4, 1_000_001, "1000001 draws")]
    public void What_cannot_be_sampled_is_refused(string model, int chains, int draws, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Sample(model, Rows, new() { Chains = chains, Draws = draws })).Message,
            StringComparison.Ordinal
        );

    [Fact]
    public void A_saved_posterior_opens_whole_and_a_damaged_one_is_refused()
    {
        var folder = Directory.CreateTempSubdirectory("megpr-test-");
        try
        {
            var file = Path.Combine(folder.FullName, "posterior.json");
            Regression.Value.Save(folder.FullName);
            var (opened, text) = (PosteriorResult.Load(folder.FullName), File.ReadAllText(file));

            Assert.Equal(Regression.Value.ToJson(), opened.ToJson());
            Assert.Equal(
                Regression.Value.Predict([9])["y"].NewMeasurement!.Upper,
                opened.Predict([9])["y"].NewMeasurement!.Upper
            );
            Assert.All<Action<JsonNode>>(
                [
                    json => json["paths"]![0]!["draw"] = 1_000_000,
                    json => json["paths"]![0]!["starts"]![0]!["states"] = new JsonArray(),
                    json => json["quantities"]![0]!["draws"]!.AsArray().RemoveAt(0),
                    json => json["result"]!["chains"] = 0,
                    json => json["format"] = 2,
                ],
                damage =>
                {
                    var json = JsonNode.Parse(text)!;
                    damage(json);
                    File.WriteAllText(file, json.ToJsonString());
                    Assert.Throws<InputException>(() => PosteriorResult.Load(file));
                }
            );
            File.WriteAllText(file, "notes");
            Assert.Throws<InputException>(() => opened.Save(file));
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static PosteriorResult Sample(string model, DataSet table, SampleOptions? options = null) =>
        Estimator.Sample(Model.Parse(model), table, options);

    private static double Squares(Func<double, double> curve) =>
        Times.Select(curve).Less(Line).Sum(residual => residual * residual);

    private sealed class Stopper(CancellationTokenSource source) : IProgress<FitProgress>
    {
        public void Report(FitProgress value)
        {
            if (value is { Stage: "drawing", Fraction: > 0.01 })
            {
                source.Cancel();
            }
        }
    }
}
