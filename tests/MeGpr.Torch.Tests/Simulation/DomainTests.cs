namespace MeGpr.Torch.Tests.Simulation;

public class DomainTests
{
    [Theory]
    [InlineData("x' = log(2.5 - t)\nx(0) = 1", "logarithm")]
    [InlineData("x' = -1 - sqrt(x)\nx(0) = 1", "square root")]
    [InlineData("x' = sin(t)^1.5\nx(0) = 1", "fractional power")]
    public void A_simulation_that_needs_a_function_where_it_does_not_exist_is_refused(string model, string expected)
    {
        var error = Assert.Throws<InputException>(() => Simulator.Simulate(Model.Parse(model), new() { Times = [1, 2, 4] }));

        Assert.Contains(expected, error.Cause, StringComparison.Ordinal);
    }

    [Fact]
    public void A_fit_that_needs_the_logarithm_of_its_negative_data_has_not_converged()
    {
        var fit = Estimator.Fit(Model.Parse("x' = k*log(x)"), DataSet.Parse("t,x\n0,-9.9\n1,-8.1\n2,-6\n3,-3.9\n4,-2.1"));

        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains(fit.Warnings, warning => warning.Code == "outside-domain");
    }

    [Fact]
    public void A_tank_may_run_empty_though_noise_takes_its_level_below_zero()
    {
        var model = Model.Parse("h' = -k*sqrt(h)\nh(0) = 4");
        var table = Simulator.Simulate(
            model,
            new()
            {
                Times = [.. Enumerable.Range(1, 24).Select(i => i / 4.0)],
                Parameters = new Dictionary<string, double> { ["k"] = 1 },
                Noise = 0.05,
            }
        );
        var fit = Estimator.Fit(model, table.ToDataSet());

        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(1, fit.Parameters["k"].Value, 0.03);
    }
}
