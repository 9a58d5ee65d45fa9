using MathNet.Numerics.Distributions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Trials;
using static MeGpr.Torch.Tests.Tables;
using SpecialFunctions = MathNet.Numerics.SpecialFunctions;

namespace MeGpr.Torch.Tests.Noise;

/// <summary>Counts, limits and zeros as tables hold them.</summary>
public class MeasurementTests
{
    private const string Uptake = "x' = k*(1 - x)\nx(0) = 0\ninput n\n",
        Dose = "gut' = -ka*gut\nx' = ka*gut - 0.2*x\ngut(0) = 10\nx(0) = 0\n",
        Levels = "0.5,3.6\n1,5.9\n2,6.3\n4,5.9\n8,2.4\n12,1.2\n";

    [Theory]
    [InlineData("poisson", "-1,5", "whole numbers from 0")]
    [InlineData("negbin", "2.5,5", "whole numbers from 0")]
    [InlineData("poisson", "<0,5", "no count can be that")]
    [InlineData("binomial(n)", "6,5", "only 5 trials")]
    [InlineData("binomial(n)", "1,0", "number of trials there is 0")]
    [InlineData("binomial(n)", "1,4.5", "number of trials there is 4.5")]
    [InlineData("normal(n)", "1,0", "its sd there is 0")]
    public void A_cell_that_its_noise_cannot_produce_is_refused_with_its_row(string family, string cells, string cause) =>
        AssertRefused($"{Uptake}noise x ~ {family}", $"t,x,n\n1,1,5\n2,{cells}\n3,4,5", 3, cause);

    [Theory]
    [InlineData("poisson", "2")]
    [InlineData("lognormal", "0.1")]
    [InlineData("lognormal", ">0.1")]
    [InlineData("normal(b*x)", "0.1")]
    public void A_value_where_the_model_and_its_noise_are_zero_is_refused_with_its_row(string family, string cell) =>
        AssertRefused($"{Dose}noise x ~ {family}", $"t,x\n1,6\n0,{cell}\n2,7", 3, "exactly 0 at t = 0");

    [Theory]
    [InlineData("lognormal", "0", true)]
    [InlineData("normal(b*x)", "0", true)]
    [InlineData("normal(a + b*x)", "0", true)]
    [InlineData("lognormal", "<0.1", false)]
    [InlineData("normal(b*x)", "<0.1", false)]
    public void A_sample_before_the_dose_changes_nothing_where_errors_are_in_proportion(
        string family,
        string cell,
        bool isLeftOut
    )
    {
        var without = Fit($"{Dose}noise x ~ {family}", DataSet.Parse($"t,x\n{Levels}"));

        Assert.All([FitEngine.Collocation, FitEngine.Shooting], engine =>
        {
            var fit = Fit($"{Dose}noise x ~ {family}", DataSet.Parse($"t,x\n0,{cell}\n{Levels}"), new() { Engine = engine });
            Assert.Equal(FitStatus.Converged, fit.Status);
            Assert.Equal(without.LogLikelihood, fit.LogLikelihood, 0.02);
            Assert.Equal(without.Parameters["ka"].Value, fit.Parameters["ka"].Value, 0.01);
            Assert.Equal(isLeftOut, fit.Warnings.Any(warning => warning.Code == "known-zero"));
        });
    }

    [Theory]
    [InlineData("normal(a + b*x)", "0,0\n0,0.2")]
    [InlineData("normal(a + b*x)\nparam a > 0.01", "0,0")]
    [InlineData("normal(a)", "0,0")]
    public void A_known_zero_is_kept_where_the_sd_cannot_vanish(string family, string rows) =>
        Assert.Equal(0, Fit($"{Dose}noise x ~ {family}", DataSet.Parse($"t,x\n{rows}\n{Levels}")).Series[0].Observed[0]);

    [Fact]
    public void A_fit_that_owes_its_likelihood_to_zeros_with_no_noise_has_not_converged()
    {
        var fit = Fit(
            "x' = if(t < 1, 0, r)\nx(0) = 0\nnoise x ~ normal(a + b*x)",
            DataSet.Parse("t,x\n0.5,0\n0.8,0\n2,2.1\n3,3.6\n4,6.5\n5,7.4\n6,11")
        );

        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains(fit.Warnings, warning => warning.Code == "vanishing-noise");
    }

    [Fact]
    public void A_count_in_place_of_a_probability_is_refused() =>
        AssertRefused("x' = -k*x\nx(0) = 20\nnoise x ~ binomial(20)", "t,x\n0,20\n1,12\n2,7", 2, "needs a probability");

    [Fact]
    public void Negative_binomial_noise_that_has_become_poissons_says_so() =>
        Assert.Contains(Fit("x' = -k*x\nnoise x ~ negbin", [0, 1, 2, 3, 4], ("x", [81, 39, 20, 11, 5])).Warnings, warning =>
            warning.Message.Contains("`noise x ~ poisson`", StringComparison.Ordinal)
        );

    [Theory]
    [InlineData(12_000)]
    [InlineData(400_000)]
    public void The_tails_of_large_counts_are_the_exact_ones(double count) =>
        Assert.All([-8, -2, -0.5, -0.1, 0, 0.05, 0.6, 3, 8], z =>
        {
            var (family, mean) = (new PoissonNoise(), count + z * Math.Sqrt(count));
            Assert.Equal(
                1,
                family.Tail(count, mean, 1, upper: false) / SpecialFunctions.GammaUpperRegularized(count + 1, mean),
                1e-6
            );
            Assert.Equal(
                1,
                family.Tail(count, mean, 1, upper: true) / SpecialFunctions.GammaLowerRegularized(count + 1, mean),
                1e-6
            );
        });

    [Theory]
    [InlineData("binomial(n)", "1,21,100\n1,2,10\n2,4,10\n2,35,100\n3,0,0\n")]
    [InlineData("normal(n)", "1,0.21,0.01\n1,0.3,0.1\n2,0.4,0.1\n2,0.35,0.01\n")]
    public void Replicates_keep_their_own_trials_or_sds_and_a_row_of_no_trials_is_passed_over(string family, string rows)
    {
        var cells = rows.Split('\n')
            .Take(4)
            .Select(row =>
                Array.ConvertAll(row.Split(','), cell => double.Parse(cell, System.Globalization.CultureInfo.InvariantCulture))
            );
        var fit = Fit($"{Uptake}noise x ~ {family}", DataSet.Parse($"t,x,n\n{rows}"));
        double Mean(double t) => 1 - Math.Exp(-fit.Parameters["k"].Value * t);

        Assert.Equal(
            cells.Sum(row =>
                family[0] == 'b'
                    ? Binomial.PMFLn(Mean(row[0]), (int)row[2], (int)row[1])
                    : Normal.PDFLn(Mean(row[0]), row[2], row[1])
            ),
            fit.LogLikelihood,
            1e-3
        );
        Assert.Equal(0.225, fit.Parameters["k"].Value, 0.015);
    }

    [Fact]
    public void Replicates_cannot_differ_in_an_input_that_an_estimated_sd_uses() =>
        AssertRefused($"{Uptake}noise x ~ normal(b*n)", "t,x,n\n1,0.2,1\n1,0.3,2\n2,0.4,1", 3, "another value in an earlier row");

    [Theory]
    [InlineData(FitEngine.Collocation)]
    [InlineData(FitEngine.Shooting)]
    public void A_start_whose_mean_is_zero_under_positive_counts_does_not_stall(FitEngine engine)
    {
        // The mean is r t, so the likeliest r is the sum of the counts over that of the times.
        var fit = Fit(
            "x' = r\nx(0) = 0\nparam r start 0\nnoise x ~ poisson",
            Table([0, 1, 2, 3, 4], ("x", [0, 4, 5, 11, 10])),
            new() { Engine = engine }
        );

        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(3, fit.Parameters["r"].Value, 0.02);
        Assert.Equal(Math.Sqrt(0.3), fit.Parameters["r"].StandardError!.Value, 5e-3);
    }

    [Fact]
    public void An_increase_counts_from_the_row_before_even_an_empty_one_and_the_first_is_left_out()
    {
        const string Text = "C' = r\nC(0) = 0\nobserve y = increase(C)\nobserve z = 2*increase(C)\nnoise y, z ~ poisson";
        var fit = Fit(Text, DataSet.Parse("t,y,z\n0,99,99\n1,6,9\n3,,\n4,4,11\n7,14,31"));

        Assert.Equal(75.0 / 15, fit.Parameters["r"].Value, 1e-3);
        Assert.Contains(
            "\"y\" and \"z\"",
            Assert.Single(fit.Warnings, warning => warning.Code == "first-increase").Message,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData("poisson", "counts", "overdispersion", "`noise x ~ negbin`")]
    [InlineData("normal", "counts", "uneven-noise", "`noise x ~ negbin`")]
    [InlineData("normal", "relative", "uneven-noise", "`noise x ~ lognormal`")]
    [InlineData("normal", "floored", "uneven-noise", "`noise x ~ normal(sqrt(a^2 + (b*x)^2))`")]
    public void The_wrong_noise_draws_a_warning_whose_advice_ends_it(string family, string truth, string code, string advice)
    {
        var (times, random) = (Grid(0, 10, 90), new Random(1));
        var values = times
            .Select(t => 1000 * Math.Exp(-0.6 * t))
            .Select(m =>
                truth switch
                {
                    "counts" => Poisson.Sample(random, Gamma.Sample(random, 20, 20 / m)),
                    "relative" => LogNormal.Sample(random, Math.Log(m), 0.15),
                    _ => Normal.Sample(random, m, double.Hypot(5, 0.15 * m)),
                }
            );
        var table = Table(times, ("x", [.. values]));
        var warning = Assert.Single(Fit($"x' = -k*x\nnoise x ~ {family}", table).Warnings, each =>
            each.Code is "overdispersion" or "uneven-noise"
        );

        Assert.Equal(code, warning.Code);
        Assert.Contains(advice, warning.Message, StringComparison.Ordinal);
        Assert.Empty(Fit($"x' = -k*x\n{advice.Trim('`')}", table).Warnings);
    }

    [Fact]
    public void Words_stand_for_the_limits_that_the_options_give()
    {
        var options = new DataOptions
        {
            Limits = new Dictionary<string, string> { ["BLQ"] = "1.5", ["ULQ"] = ">9" },
        };
        var series = Fit("x' = -k*x", DataSet.Parse("t,x\n0,ULQ\n1,6.2\n2,3.5\n3,2.4\n4,BLQ\n5,<= 1", options)).Series[0];

        Assert.Equal([9, 6.2, 3.5, 2.4, 1.5, 1], series.Observed);
        Assert.Equal(
            [Censoring.Above, Censoring.None, Censoring.None, Censoring.None, Censoring.Below, Censoring.AtMost],
            series.Censoring
        );
    }

    [Fact]
    public void Normal_noise_has_the_textbook_prediction_interval()
    {
        var (times, values) = (Grid(1, 8, 8), Grid(2, 16, 8).Noisy(0.5));
        var (squares, slope) = (times.Sum(t => t * t), times.Zip(values, (t, y) => t * y).Sum() / times.Sum(t => t * t));
        var sd = Math.Sqrt(times.Zip(values, (t, y) => Math.Pow(y - slope * t, 2)).Sum() / 7);
        var interval = Fit("x' = r\nx(0) = 0", times, ("x", values)).Predict([20])["x"].NewMeasurement!;

        Assert.Equal(20 * slope + StudentT.InvCDF(0, 1, 7, 0.975) * sd * Math.Sqrt(1 + 400 / squares), interval.Upper[0], 5e-3);
    }

    [Fact]
    public void A_density_beside_a_probability_is_flagged()
    {
        var table = Table([0, 1, 2, 3, 4, 5], ("x", [52, 29, 20, 9, 8, 3]));
        var fits = new Dictionary<string, FitResult>
        {
            ["normal"] = Fit("x' = -k*x", table),
            ["counts"] = Fit("x' = -k*x\nnoise x ~ poisson", table),
        };

        Assert.Equal("density-and-probability", Assert.Single(Comparison.Of(fits).Warnings).Code);
    }

    [Fact]
    public void Trials_of_negative_binomial_counts_ask_for_the_size()
    {
        var scenario = new Scenario(Model.Parse("x' = -x\nx(0) = 90\nnoise x ~ negbin"), new() { Times = [1, 2] });

        Assert.Contains(
            "--noise x=10",
            Assert.Throws<InputException>(() => new TrialRunner(scenario, new(), 2, new(1, 1), null)).Remedy,
            StringComparison.Ordinal
        );
    }

    private static void AssertRefused(string model, string table, int line, string cause)
    {
        var error = Assert.Throws<InputException>(() => Fit(model, DataSet.Parse(table)));

        Assert.Equal(line, error.Line);
        Assert.Contains(cause, error.Cause, StringComparison.Ordinal);
    }
}
