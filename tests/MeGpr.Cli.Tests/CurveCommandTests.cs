namespace MeGpr.Cli.Tests;

public class CurveCommandTests : ToolTest
{
    [Fact]
    public void Simulate_prints_round_times_so_that_a_row_at_a_jump_comes_before_it()
    {
        File.WriteAllText("m.ode", "x' = 0\nx(0) = 0\nat 0.3: x += 1");

        Assert.Equal("t,x\n0.1,0\n0.2,0\n0.3,0\n0.4,1\n", Megpr("simulate m.ode --times 0.1:0.4:4").Output);
    }

    [Fact]
    public void Predict_follows_the_true_hidden_state_past_the_data()
    {
        FitExample("neuron", "--out fit");
        var predicted = Megpr("predict fit --times 0:25:26 --derivatives 2");
        var truth = Megpr("simulate examples/neuron.ode --set a=0.2,b=0.2,c=3 --initial V=-1,R=1 --times 0:25:26").Column("R");

        Assert.Equal("t,V,V_sd,V',V'_sd,V'',V''_sd,R,R_sd,R',R'_sd,R'',R''_sd".Split(','), predicted.Rows[0]);
        Assert.All(truth, (value, i) => Assert.Equal(value, predicted.Column("R")[i], 3.5 * predicted.Column("R_sd")[i]));
        Assert.InRange(predicted.Column("R_sd").Max(), 0.01, 0.5);
    }

    [Fact]
    public void A_forecast_follows_inputs_that_the_table_gives_past_the_measurements()
    {
        File.WriteAllText("m.ode", "x' = k*u\ninput u");
        File.WriteAllText("d.csv", "t,x,u\n0,0.01,1\n1,1.99,1\n2,3.99,1\n3,6.01,1\n5,,1\n5,,-3");
        Megpr("fit m.ode d.csv --out fit");

        Assert.Equal(10 - 6, Megpr("predict fit --times 6").Column("x")[0], 0.05);
    }

    [Fact]
    public void Predict_gives_every_experiment_or_the_one_named()
    {
        FitExample("drug", "--out fit");
        var one = Megpr("predict fit --times 1,60 --derivatives 0 --bands --experiment 3");

        Assert.Equal([1, 1, 2, 2, 3, 3, 4, 4], Megpr("predict fit --times 1,60").Column("experiment"));
        Assert.Equal([3, 3], one.Column("experiment"));
        Assert.InRange(one.Column("conc")[1], one.Column("conc_lower")[1], one.Column("conc_upper")[1]);
    }
}
