using MeGpr.Torch.Simulation;
using Values = System.Collections.Generic.Dictionary<string, double>;

namespace MeGpr.Torch.Tests.Simulation;

public class CramerRaoTests
{
    // Both models are straight lines in t (the second in logarithms), whose bounds are those of linear regression.
    [Theory]
    [InlineData("x' = k", 5)]
    [InlineData("x' = k\nx(0) = 1", 14)]
    [InlineData("x' = k\nx(3) = 1 + 3*k", 14)]
    [InlineData("x' = k\nx(1) = 3", 6)]
    [InlineData("x' = k*x\nnoise x ~ lognormal", 5)]
    public void The_bound_of_a_slope_is_that_of_regression(string text, double sumOfSquares)
    {
        var design = new SimulationOptions
        {
            Times = [0, 1, 2, 3],
            Parameters = new Values { ["k"] = 2 },
            Initial = new Values { ["x"] = 1 },
            Noise = 0.1,
        };

        Assert.Equal(0.1 / Math.Sqrt(sumOfSquares), CramerRao.Bounds(Model.Parse(text), design)["k"], 1e-7);
    }

    [Fact]
    public void Parameters_that_only_act_together_have_no_bound_and_the_rest_keep_theirs()
    {
        var design = new SimulationOptions
        {
            Times = [0, 1, 2, 3],
            Parameters = new Values
            {
                ["a"] = 1,
                ["b"] = 2,
                ["c"] = 3,
            },
            Noise = 0.1,
        };
        var bounds = CramerRao.Bounds(Model.Parse("x' = a + b\ny' = c\nx(0) = 0\ny(0) = 0"), design);

        Assert.Equal((double.PositiveInfinity, double.PositiveInfinity), (bounds["a"], bounds["b"]));
        Assert.Equal(0.1 / Math.Sqrt(14), bounds["c"], 1e-7);
    }
}
