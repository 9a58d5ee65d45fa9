using CsCheck;
using MathNet.Numerics.Statistics;
using MeGpr.Torch.Solvers;
using Values = System.Collections.Generic.Dictionary<string, double>;

namespace MeGpr.Torch.Tests.Simulation;

public class SimulatorTests
{
    [Fact]
    public void A_chain_matches_its_closed_form_in_any_units()
    {
        var model = Model.Parse("x' = -k*x\ny' = r*k*x - 2*k*y\ny(0) = 0");
        Gen.Select(Gen.Double[-9, 12], Gen.Double[-9, 12], Gen.Double[-9, 9])
            .Sample(
                (time, size, ratio) =>
                {
                    var (k, x0, r) = (Math.Pow(10, -time), Math.Pow(10, size), Math.Pow(10, ratio));
                    var y = Simulator
                        .Simulate(
                            model,
                            new()
                            {
                                Times = [0, 1 / k, 20 / k],
                                Parameters = new Values { ["k"] = k, ["r"] = r },
                                Initial = new Values { ["x"] = x0 },
                            }
                        )
                        .Columns["y"];
                    Assert.Equal(1, y[1] / (r * x0 * (Math.Exp(-1) - Math.Exp(-2))), 1e-8);
                    Assert.Equal(1, y[2] / (r * x0 * (Math.Exp(-20) - Math.Exp(-40))), 1e-7);
                },
                seed: "0000000000000",
                iter: 30,
                threads: 1
            );
    }

    [Theory]
    [InlineData("x' = -x\nx(0) = 1", -1, Math.E)]
    [InlineData("x' = exp(-(100*(t - 50))^2)*100/sqrt(pi)\nx(0) = 0", 100, 1)]
    [InlineData("x' = max(0, t - 5)\nx(0) = 0", 7, 2)]
    [InlineData("x' = -sqrt(x)\nx(0) = 1", 5, 0)]
    [InlineData("x'' = -x\nx(0) = 0\nx(1) = sin(1)", Math.PI / 2, 1)]
    [InlineData("x' = y/3 - z\ny' = -y\nz' = -z\nx(0) = 0\ny(0) = 1\nz(0) = 1/3", 9, 0)]
    [InlineData("x' = 0\nx(0) = 1\nat 1, 2, 3: x += x", 3, 4)]
    public void Awkward_models_reach_their_known_answers(string text, double time, double expected) =>
        Assert.Equal(expected, Simulator.Simulate(Model.Parse(text), new() { Times = [time] }).Columns["x"][0], 1e-7);

    [Fact]
    public void Rows_keep_their_order_and_inputs_come_from_a_table_or_a_constant()
    {
        var table = Simulator.Simulate(
            Model.Parse("x' = flow\nx(0) = dose\ninput flow, dose\nobserve half = x/2"),
            new()
            {
                Times = [4, 0, 1],
                Parameters = new Values { ["dose"] = 10 },
                Inputs = DataSet.Parse("t,flow\n0,0\n2,2"),
                Observe = ["half"],
            }
        );

        Assert.Equal(["half", "flow", "dose"], table.Columns.Keys);
        Assert.Equal([8, 5, 5.25], table.Columns["half"].Select(value => Math.Round(value, 9)));
        Assert.Equal([2, 0, 1], table.Columns["flow"]);
    }

    [Fact]
    public void Noise_has_the_sd_asked_for_on_the_scale_that_the_model_names_and_follows_its_seed()
    {
        var model = Model.Parse("x' = 0\ny' = 0\nx(0) = 5\ny(0) = 5\nnoise y ~ lognormal");
        var options = new SimulationOptions
        {
            Times = TimeGrid.Between(0, 1, 20_000),
            Noise = 0.2,
            NoiseByColumn = new Values { ["y"] = 0.7 },
            Seed = 1,
        };
        var table = Simulator.Simulate(model, options).Columns;

        Assert.Equal(5, table["x"].Mean(), 0.005);
        Assert.Equal(0.2, table["x"].StandardDeviation(), 0.004);
        Assert.Equal(0.7, table["y"].Select(value => Math.Log(value)).StandardDeviation(), 0.014);
        Assert.Equal(table["x"], Simulator.Simulate(model, options).Columns["x"]);
        Assert.NotEqual(table["x"], Simulator.Simulate(model, options with { Seed = 1 + (1L << 40) }).Columns["x"]);
    }

    [Theory]
    [InlineData("x' = -k*x\nx(0) = 1", "--set k=1")]
    [InlineData("x'' = -x\nx(0) = 1", "--initial \"x'=1\"")]
    [InlineData("x' = x^2\nx(0) = 1", "near t = 1")]
    [InlineData("x' = log(x)\nx(0) = -1", "line 1")]
    public void What_cannot_be_simulated_is_refused_with_its_cause(string text, string expected) =>
        Assert.Contains(
            expected,
            Assert.Throws<InputException>(() => Simulator.Simulate(Model.Parse(text), new() { Times = [0, 2] })).Message,
            StringComparison.Ordinal
        );
}
