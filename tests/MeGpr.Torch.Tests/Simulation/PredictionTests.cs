using MathNet.Numerics.Distributions;
using MeGpr.Torch.Solvers;
using Values = System.Collections.Generic.Dictionary<string, double>;

namespace MeGpr.Torch.Tests.Simulation;

public class PredictionTests
{
    private const string Line = "t,x\n0,1.1\n1,2.8\n2,5.3\n3,6.9\n4,9.2\n5,10.8";

    [Fact]
    public void The_band_of_a_straight_line_is_that_of_regression_before_within_and_beyond_the_data()
    {
        var fit = Estimator.Fit(Model.Parse("x' = k"), DataSet.Parse(Line));
        double[] times = [12, -3, 2.5, 0];
        var prediction = fit.Predict(times);
        var (slope, mean) = (34.65 / 17.5, 36.1 / 6);
        var sd = Math.Sqrt(fit.Rss / 4);

        Assert.All(times, (time, i) =>
        {
            var expected = sd * Math.Sqrt(1.0 / 6 + Math.Pow(time - 2.5, 2) / 17.5);
            Assert.Equal(mean + slope * (time - 2.5), prediction["x"].Values[i], 0.02 * expected);
            Assert.Equal(1, prediction["x"].Sds[i] / expected, 0.01);
            Assert.Equal(
                StudentT.InvCDF(0, 1, 4, 0.975),
                (prediction["x"].Upper[i] - prediction["x"].Values[i]) / expected,
                0.03
            );
            Assert.Equal(1, prediction["x'"].Sds[i] / (sd / Math.Sqrt(17.5)), 0.01);
        });
    }

    [Fact]
    public void Derivatives_of_states_and_observables_match_finite_differences()
    {
        var model = Model.Parse("u'' = -k*u + push + sin(t)\ninput push\nobserve y = u^2 + push*t");
        var fit = FitOf(
            model,
            new()
            {
                Times = TimeGrid.Between(0, 10, 41),
                Parameters = new Values { ["k"] = 2 },
                Initial = new Values { ["u"] = 1, ["u'"] = 0 },
                Inputs = DataSet.Parse("t,push\n0,0\n5,2\n10,1"),
                Observe = ["u"],
                Noise = 0.02,
            }
        );
        var prediction = fit.Predict([3.1 - 1e-4, 3.1, 3.1 + 1e-4], derivatives: 2);

        Assert.Equal(["u", "u'", "u''", "u'''", "y", "y'", "y''"], prediction.Curves.Keys);
        Assert.All(["u", "u'", "u''", "y", "y'"], name =>
            Assert.Equal((prediction[name].Values[2] - prediction[name].Values[0]) / 2e-4, prediction[name + "'"].Values[1], 1e-3)
        );
    }

    [Fact]
    public void A_forecast_takes_later_doses_and_stops_with_a_warning_where_the_solution_ends()
    {
        var design = new SimulationOptions
        {
            Times = TimeGrid.Between(0, 0.5, 21),
            Parameters = new Values { ["k"] = 1 },
            Noise = 0.001,
        };
        var prediction = FitOf(Model.Parse("x' = k*x^2\nx(0) = 1\nat 0.75: x = 1"), design).Predict([0.75, 1.25, 3]);

        Assert.Equal(4, prediction["x"].Values[0], 0.02);
        Assert.Equal(2, prediction["x"].Values[1], 0.01);
        Assert.True(double.IsNaN(prediction["x"].Values[2]));
        Assert.Equal("prediction-incomplete", Assert.Single(prediction.Warnings).Code);
    }

    [Fact]
    public void Each_experiment_has_its_own_curve_and_must_be_named()
    {
        var fit = Estimator.Fit(
            Model.Parse("x' = k"),
            DataSet.Parse("experiment,t,x\na,0,0\na,1,1.1\na,2,2\nb,0,10\nb,1,10.9\nb,2,12")
        );

        Assert.Equal(
            10,
            fit.Predict([1], experiment: "b")["x"].Values[0] - fit.Predict([1], experiment: "a")["x"].Values[0],
            0.1
        );
        Assert.Contains("\"a\", \"b\"", Assert.Throws<InputException>(() => fit.Predict([1])).Remedy, StringComparison.Ordinal);
    }

    [Fact]
    public void Threads_that_share_a_model_and_a_table_get_the_numbers_of_one_thread()
    {
        var (model, data) = (Model.Parse("x' = a - b*x"), DataSet.Parse(Line));
        var forecasts = new double[8];
        Parallel.For(0, forecasts.Length, i => forecasts[i] = Estimator.Fit(model, data).Predict([9])["x"].Upper[0]);
        var alone = Estimator.Fit(model, data).Predict([9])["x"].Upper[0];

        Assert.True(double.IsFinite(alone));
        Assert.All(forecasts, forecast => Assert.Equal(alone, forecast));
    }

    private static FitResult FitOf(Model model, SimulationOptions design) =>
        Estimator.Fit(model, Simulator.Simulate(model, design).ToDataSet());
}
