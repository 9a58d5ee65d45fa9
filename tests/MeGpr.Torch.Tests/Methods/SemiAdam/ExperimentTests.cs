using System.Globalization;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Tests.Tensors;
using static MeGpr.Torch.Tests.Methods.SemiAdam.SemiAdamFitTests;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

/// <summary>Doses, steps of inputs, several experiments and profiles, against gauss-newton, which shares none of the numerics.</summary>
public sealed class ExperimentTests : TorchTest
{
    internal static readonly Model Model = Model.Parse(
        "x' = -k*x\nat 3: x += d\nat 6: x = x/2\nparam k ~ normal(0.4, 0.02) per experiment\nparam d ~ normal(1, 0.05)"
    );

    /// <summary>One experiment has both jumps, one ends before the second, and one starts after the first.</summary>
    internal static readonly DataSet Table = DataSet.Parse(
        string.Join('\n', ["t,x,experiment", .. Rows("a", 0.38, 0, 16), .. Rows("b", 0.42, 0, 10), .. Rows("c", 0.4, 4, 9)])
    );

    private static readonly FitOptions SemiAdam = new() { Method = FitMethod.SemiAdam };

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Experiments_with_their_own_parameters_priors_and_jumps_give_the_maximum_likelihood_fit(bool dense) =>
        Agree(
            Estimator.Fit(Model, Table),
            Estimator.Fit(Model, Table, SemiAdam with { SemiAdam = new() { Dense = dense } }),
            0.2
        );

    [Fact]
    public void The_posterior_and_the_predictions_follow_each_experiment_across_its_jumps()
    {
        double[] times = [1, 3, 3.001, 4.4];
        var (fit, expected) = (SemiAdamFit.Run(Model, Table), Estimator.Fit(Model, Table).Predict(times, experiment: "b")["x"]);
        var (posterior, predicted) = (fit.PosteriorIn("b", "x", times), fit.Result.Predict(times, experiment: "b")["x"]);

        Assert.All(Enumerable.Range(0, times.Length), i =>
        {
            Assert.All([posterior.Mean[i], predicted.Values[i]], value =>
                Assert.Equal(expected.Values[i], value, 0.2 * expected.Sds[i])
            );
            Assert.All([Math.Sqrt(posterior.Covariance[i][i]), predicted.Sds[i]], sd =>
                Assert.Equal(1, sd / expected.Sds[i], 0.15)
            );
        });
        Assert.Throws<InputException>(() => fit.Posterior("x", times));
    }

    [Theory]
    [InlineData("se", FixedPoints.Posterior)]
    [InlineData("matern52", FixedPoints.Observations)]
    [InlineData("se", FixedPoints.MonteCarlo)]
    public void A_dose_at_the_start_comes_after_the_known_value_and_the_first_row(string kernel, FixedPoints fixedPoints) =>
        Agree(
            Estimator.Fit(Sample.Doses.Model, Sample.Doses.Draw()),
            Sample.Doses.Fit(new() { Kernel = Torch.Kernels.Kernel.Named(kernel), FixedPoints = fixedPoints }).Result,
            0.3
        );

    [Fact]
    public void A_step_in_an_input_bends_the_path()
    {
        var noise = new RandomSource(1);
        string Row(double time, int on) =>
            string.Create(
                CultureInfo.InvariantCulture,
                $"{time},{2 * Math.Exp(-time) + on * 3 * (1 - Math.Exp(3 - time)) + 0.002 * noise.Next()},{on}"
            );
        var table = DataSet.Parse(
            string.Join(
                '\n',
                [
                    "t,x,w",
                    .. Enumerable.Range(0, 13).Select(i => Row(i / 4.0, 0)),
                    .. Enumerable.Range(12, 13).Select(i => Row(i / 4.0, 1)),
                ]
            )
        );
        var model = Model.Parse("x' = g*w - k*x\ninput w");

        Agree(Estimator.Fit(model, table), Estimator.Fit(model, table, SemiAdam), 0.2);
    }

    [Fact]
    public void A_profile_of_its_own_likelihood_is_as_lopsided_as_the_solvers()
    {
        var sample = Sample.Of("x' = -x/tau; param tau > 0", 4, 12, 0.25, new() { ["tau"] = 3 }, new() { ["x"] = 2 });
        var (exact, own) = (
            Estimator.Fit(sample.Model, sample.Draw(), new() { Profile = true }),
            Estimator.Fit(sample.Model, sample.Draw(), SemiAdam with { Profile = true })
        );
        var (estimate, profile) = (exact.Parameters["tau"], own.Profiles["tau"]);

        Assert.True(profile.Upper - estimate.Value > 1.3 * (estimate.Value - profile.Lower));
        Assert.Equal(exact.Profiles["tau"].Lower!.Value, profile.Lower!.Value, 0.1 * estimate.StandardError!.Value);
        Assert.Equal(exact.Profiles["tau"].Upper!.Value, profile.Upper!.Value, 0.2 * estimate.StandardError.Value);
    }

    private static IEnumerable<string> Rows(string name, double rate, double start, int count)
    {
        var noise = new RandomSource(name[0]);
        double Truth(double time) =>
            (2 * Math.Exp(-rate * time) + (time > 3 ? Math.Exp(rate * (3 - time)) : 0)) / (time > 6 ? 2 : 1);
        return Enumerable
            .Range(0, count)
            .Select(i => start + i / 2.0)
            .Select(time => string.Create(CultureInfo.InvariantCulture, $"{time},{Truth(time) + 0.03 * noise.Next()},{name}"));
    }
}
