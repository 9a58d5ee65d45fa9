using System.Text.Json.Nodes;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Storage;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

/// <summary>gauss-newton, which shares none of its numerics, gives the maximum-likelihood fit to compare with.</summary>
public sealed class SemiAdamFitTests : TorchTest
{
    private static readonly FitOptions SemiAdam = new() { Method = FitMethod.SemiAdam };

    private static readonly Dictionary<string, SemiAdamOptions> Choices = new()
    {
        ["dense"] = new() { Dense = true },
        ["rough kernel"] = new() { Kernel = Kernel.Matern52 },
        ["warped kernel"] = new() { Kernel = Kernel.SquaredExponential.Warped() },
        ["rejection"] = new() { Sampler = ConstraintSampler.Rejection },
        ["smoothed"] = new() { FixedPoints = FixedPoints.Smoothed },
        ["observations"] = new() { FixedPoints = FixedPoints.Observations },
        ["monte carlo"] = new() { FixedPoints = FixedPoints.MonteCarlo },
    };

    public static TheoryData<string> ChoiceNames => [.. Choices.Keys];

    [Theory]
    [MemberData(nameof(ChoiceNames))]
    public void Each_choice_finds_the_maximum_likelihood_fit(string name) =>
        Agree(Estimator.Fit(Sample.VanDerPol.Model, Sample.VanDerPol.Draw()), Sample.VanDerPol.Fit(Choices[name]).Result, 0.5);

    [Theory]
    [InlineData(Formulation.PerState)]
    [InlineData(Formulation.SingleLatent)]
    public void Either_formulation_recovers_a_hidden_state_from_known_initial_values(Formulation formulation)
    {
        var (exact, fit) = (
            Estimator.Fit(Sample.Epidemic.Model, Sample.Epidemic.Draw()),
            Sample.Epidemic.Fit(new() { Formulation = formulation })
        );
        double[] times = [0, 3, 6, 14];
        var (expected, hidden) = (exact.Predict(times)["S"], fit.Posterior("S", times));

        Agree(exact, fit.Result, 0.3);
        Assert.Equal(480, hidden.Mean[0], 0.05);
        Assert.All([1, 2, 3], i => Assert.Equal(expected.Values[i], hidden.Mean[i], 0.3 * expected.Sds[i]));
        Assert.All([1, 2, 3], i => Assert.Equal(1, Math.Sqrt(hidden.Covariance[i][i]) / expected.Sds[i], 0.2));
    }

    [Theory]
    [InlineData("x' = -k*x; noise x ~ lognormal", "x")]
    [InlineData("x' = -k*x; noise x ~ normal(0.05); param k ~ normal(0.45, 0.01)", "x")]
    [InlineData("x' = -k*x; param k in [0, 0.48]", "x")]
    [InlineData("2 x -> : k; x => : atan(g)*x", "x")]
    [InlineData("y' = -k*y; observe x = if(t < 3, y, g*y)", "x")]
    [InlineData("x' = w - k*x; x(0) = 4*k; input w; observe y = g*x^2", "x_sd")]
    public void Model_features_give_the_maximum_likelihood_fit(string text, string column)
    {
        var (times, noise) = (TimeGrid.Between(0, 6, 25), new RandomSource(3));
        double[] Measured(Func<double, double> truth) => [.. times.Select(time => truth(time) * Math.Exp(0.05 * noise.Next()))];
        Dictionary<string, double[]> columns = new() { ["x"] = Measured(time => 2 * Math.Exp(-time / 2)) };
        if (column == "x_sd")
        {
            (columns["w"], columns["y"], columns[column]) = (
                [.. times.Select(time => 0.01 * time)],
                Measured(time => 3 * Math.Exp(-time)),
                [.. times.Select(time => 0.1 + time / 50)]
            );
        }

        var (model, data) = (Model.Parse(text.Replace(';', '\n')), DataSet.FromColumns(times, columns));

        Agree(Estimator.Fit(model, data), Estimator.Fit(model, data, SemiAdam), 0.3);
    }

    [SharedFact]
    public void Public_data_sets_come_within_half_a_reference_standard_error() =>
        Assert.All(["lynx_hare_normal", "flu_school", "focus_d", "gause_competition"], name =>
        {
            var fit = Estimator.Fit(
                Model.Load(SharedFiles.PathOf("cases", name, "model.ode")),
                DataSet.Load(SharedFiles.PathOf("cases", name, "data.csv")),
                SemiAdam
            );

            Assert.Equal(FitStatus.Converged, fit.Status);
            Assert.All(
                JsonNode.Parse(File.ReadAllText(SharedFiles.PathOf("cases", name, "expected.json")))!["parameters"]!.AsObject(),
                reference =>
                    Assert.Equal(
                        (double)reference.Value!["estimate"]!,
                        fit.Parameters[reference.Key].Value,
                        0.5 * (double)reference.Value["se"]!
                    )
            );
        });

    /// <summary>Growth from almost nothing leaves the rate vague, and there the volume of the prior would pull it up with each widening.</summary>
    [Fact]
    public void A_vague_estimate_does_not_drift_as_the_kernel_widens()
    {
        var sample = Sample.Of(
            "x' = x*(r - a*x - b*y); y' = y*(s - c*x - d*y); param r, a, b, s, c, d > 0",
            22,
            23,
            10,
            new()
            {
                ["r"] = 1.7,
                ["a"] = 0.008,
                ["b"] = 0.011,
                ["s"] = 0.8,
                ["c"] = 0.002,
                ["d"] = 0.005,
            },
            new() { ["x"] = 1, ["y"] = 4 }
        );

        var exact = Estimator.Fit(sample.Model, sample.Draw()).Parameters["r"];

        Assert.Equal(exact.Value, sample.Fit().Result.Parameters["r"].Value, 0.15 * exact.StandardError!.Value);
    }

    /// <summary>The likeliest such kernel holds only a pure sine, which solves the equation with no damping.</summary>
    [Fact]
    public void A_kernel_with_a_carrier_wave_is_widened_until_it_holds_the_harmonics()
    {
        var sample = Sample.Of(Sample.VanDerPol.Text, 20, 100, 0.1, new() { ["mu"] = 0.5 }, new() { ["u"] = 2, ["u'"] = 0 }, "u");

        Agree(Estimator.Fit(sample.Model, sample.Draw()), sample.Fit(new() { Kernel = new Gabor() }).Result, 0.5);
    }

    [Fact]
    public void A_second_optimum_is_reported()
    {
        var sample = Sample.Of(
            "gut' = -ka*gut; body' = ka*gut - ke*body; gut(0) = 100; body(0) = 0; observe c = body/V; param ka, ke, V > 0",
            10,
            30,
            0.05,
            new()
            {
                ["ka"] = 1.2,
                ["ke"] = 0.3,
                ["V"] = 20,
            },
            [],
            "c"
        );

        var fit = sample.Fit().Result;

        // Exchanging the two rates gives the same curve.
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(1.2 * 0.3, fit.Parameters["ka"].Value * fit.Parameters["ke"].Value, 0.03);
        Assert.Contains(fit.Warnings, warning => warning.Code == "second-optimum");
    }

    /// <summary>The plain guesses are positive, and no step crosses the pole at zero.</summary>
    [Fact]
    public void A_fit_that_misses_the_data_is_searched_for_again_more_widely()
    {
        var sample = Sample.Of(
            "x' = (level - x)/tau",
            10,
            50,
            0.05,
            new() { ["level"] = 5, ["tau"] = -3 },
            new() { ["x"] = 5.2 }
        );

        Agree(Estimator.Fit(sample.Model, sample.Draw()), sample.Fit().Result, 0.2);
    }

    [Fact]
    public void A_model_with_no_parameter_gives_its_initial_value()
    {
        var sample = Sample.Of("x' = -x/2", 8, 25, 0.05, [], new() { ["x"] = 2 });

        Agree(Estimator.Fit(sample.Model, sample.Draw()), sample.Fit().Result, 0.1);
    }

    [Fact]
    public void Far_outside_the_record_the_posterior_is_the_prior()
    {
        var fit = Sample.Decay.Fit();

        var posterior = fit.Posterior("x", [4, 100]);

        Assert.Equal(fit.Posterior("x", [4]).Mean[0], posterior.Mean[0], 1e-4);
        Assert.Equal(0, posterior.Mean[1], 1e-9);
        Assert.Equal(1, Math.Sqrt(posterior.Covariance[1][1]) / fit.Hyperparameters["x.amplitude"], 1e-9);
    }

    [Fact]
    public void The_answer_does_not_depend_on_units_or_the_origin_of_time()
    {
        var table = Simulator.Simulate(Sample.Decay.Model, Sample.Decay.Design);
        var rescaled = DataSet.FromColumns(
            [.. table.Times.Select(time => (time + 50) * 1e-6)],
            new Dictionary<string, double[]> { ["x"] = [.. table.Columns["x"].Select(x => x * 1e9)] }
        );
        var usual = Sample.Decay.Fit().Result.Parameters["k"];

        Assert.Equal(
            usual.Value,
            1e-6 * Estimator.Fit(Sample.Decay.Model, rescaled, SemiAdam).Parameters["k"].Value,
            0.05 * usual.StandardError!.Value
        );
    }

    [Fact]
    public void Derivatives_forecasts_and_bands_of_a_saved_fit_match_those_of_the_maximum_likelihood_fit()
    {
        double[] times = [1, 4.5, 7, 12];
        var (fit, path) = (
            Sample.VanDerPol.Fit(),
            Path.Combine(Directory.CreateTempSubdirectory("megpr-test-").FullName, "fit.json")
        );
        fit.Result.Save(path);
        var (actual, expected) = (
            FitResult.Load(path).Predict(times, 2),
            Estimator.Fit(Sample.VanDerPol.Model, Sample.VanDerPol.Draw()).Predict(times, 2)
        );
        Directory.Delete(Path.GetDirectoryName(path)!, recursive: true);

        foreach (var (name, i) in from name in expected.Curves.Keys from i in Enumerable.Range(0, times.Length) select (name, i))
        {
            Assert.Equal(expected[name].Values[i], actual[name].Values[i], 0.3 * expected[name].Sds[i]);
            Assert.Equal(1, actual[name].Sds[i] / expected[name].Sds[i], 0.15);
        }

        Close.Numbers(expected["u''"].Values.Take(3), fit.Posterior("u", times[..3], derivative: 2).Mean, 0.01);
    }

    [Fact]
    public void A_batch_of_fits_equals_a_loop_and_hopeless_data_spoil_no_other()
    {
        var noise = DataSet.FromColumns(
            [.. Sample.Decay.Design.Times],
            new Dictionary<string, double[]>
            {
                ["x"] = [.. Sample.Decay.Design.Times.Select(time => 1e200 * Math.Sin(99 * time))],
            }
        );
        DataSet[] tables = [Sample.Decay.Draw(0), noise, Sample.Decay.Draw(2)];

        var batch = SemiAdamFit.RunMany(Sample.Decay.Model, tables);

        Assert.Equal(FitStatus.NotConverged, batch[1].Result.Status);
        Assert.All([0, 2], i =>
            Assert.Equal(
                SemiAdamFit.Run(Sample.Decay.Model, tables[i], new() { Seed = i }).Result.Parameters["k"].Value,
                batch[i].Result.Parameters["k"].Value,
                1e-5
            )
        );
    }

    [Fact]
    public void The_spread_over_repeated_fits_is_far_below_the_standard_error()
    {
        var (estimate, spread) = (
            Sample.VanDerPol.Fit().Result.Parameters["mu"],
            SemiAdamFit.SpreadOf(Sample.VanDerPol.Model, Sample.VanDerPol.Draw(), 3)["mu"]
        );

        Assert.InRange(spread.Sd, 1e-12, 0.2 * estimate.StandardError!.Value);
        Assert.Equal(estimate.Value, spread.Mean, 0.2 * estimate.StandardError.Value);
    }

    [Fact]
    public void A_fit_leaks_no_tensor_and_survives_collections_from_another_thread()
    {
        var quiet = Sample.Decay.Fit().Result.Parameters["k"];

        UnderCollections(() =>
            Assert.Equal(
                0,
                TensorsLeftBy(() =>
                {
                    var fit = Sample.Decay.Fit();
                    Assert.Equal(quiet.Value, fit.Result.Parameters["k"].Value, 0.1 * quiet.StandardError!.Value);
                    Assert.Single(fit.Posterior("x", [1]).Mean);
                })
            )
        );
    }

    /// <summary>A tensor made without naming its device would land on the one that holds no values, and break the fit.</summary>
    [Fact]
    public void No_tensor_is_made_on_the_default_device()
    {
        var options = new SemiAdamOptions { Sampler = ConstraintSampler.Rejection, FixedPoints = FixedPoints.MonteCarlo };
        var expected = Sample.Decay.Fit(options).Result.Parameters["k"];
        set_default_device(META);
        try
        {
            Assert.Equal(expected.Value, Sample.Decay.Fit(options).Result.Parameters["k"].Value, 1e-6);
        }
        finally
        {
            set_default_device(Cpu);
        }
    }

    internal static void Agree(FitResult expected, FitResult actual, double standardErrors)
    {
        Assert.Equal((FitMethod.SemiAdam, FitStatus.Converged), (actual.Method, actual.Status));
        Assert.All(
            expected
                .Parameters.Concat(expected.Initial)
                .Zip(actual.Parameters.Concat(actual.Initial), (a, b) => (Exact: a.Value, Own: b.Value)),
            pair =>
            {
                Assert.Equal(pair.Exact.Value, pair.Own.Value, standardErrors * pair.Exact.StandardError!.Value);
                Assert.Equal(1, pair.Own.StandardError!.Value / pair.Exact.StandardError.Value, 0.2);
            }
        );
    }

    private sealed class Gabor() : Kernel(Hyperparameter.Duration("length"), Hyperparameter.Period("period"))
    {
        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
            Kernel.SquaredExponential.Evaluate(t, s, [h[0]]) * ((t - s) / h[1]).Times(2 * Math.PI).cos();
    }
}
