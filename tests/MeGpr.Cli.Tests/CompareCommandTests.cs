using MeGpr.Torch;

namespace MeGpr.Cli.Tests;

public class CompareCommandTests : ToolTest
{
    [Fact]
    public void Models_are_ranked_by_the_textbook_formulas_and_each_fit_is_saved()
    {
        File.WriteAllText("driven.ode", "θ'' = -9.81/L*sin(θ) - damping*θ' + push\nparam L > 0");
        var outcome = Megpr(
            "compare examples/spring.ode driven.ode examples/pendulum.ode examples/pendulum.csv --json --out both"
        );
        var models = outcome.Json["models"]!.AsArray();
        double[] Each(string member) => [.. models.Select(model => (double)model![member]!)];
        double[] aicc = [.. Each("estimated").Zip(Each("logLikelihood"), (k, score) => 2 * k * 101 / (101 - k - 1) - 2 * score)];
        var support = Array.ConvertAll(aicc, score => Math.Exp((aicc[0] - score) / 2));

        Assert.Equal(0, outcome.Code);
        Assert.Equal(["pendulum.ode", "driven.ode", "spring.ode"], models.Select(model => (string?)model!["name"]));
        Assert.Equal([5, 6, 5], Each("estimated"));
        Assert.Equal(aicc, Each("aicc"), (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.Equal(support.Select(each => each / support.Sum()), Each("weight"), (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.Equal(Each("logLikelihood")[2], FitResult.Load("both/spring").LogLikelihood);
        Assert.All(["pendulum.ode", "driven.ode", "spring.ode"], name =>
            Assert.Contains($">{name}<", File.ReadAllText("both/plots/fit-θ.svg"), StringComparison.Ordinal)
        );
    }

    [Fact]
    public void Models_of_different_values_are_refused()
    {
        File.WriteAllText("d.csv", "t,x,y\n0,9,1\n1,5,2\n2,3,4\n3,2,5\n4,1,5\n");
        File.WriteAllText("one.ode", "x' = -k*x");
        File.WriteAllText("other.ode", "y' = k");
        var outcome = Megpr("compare one.ode other.ode d.csv");
        var fits = Directory
            .GetFiles(".", "*.ode")
            .ToDictionary(file => file, file => Estimator.Fit(Model.Load(file), DataSet.Load("d.csv")));

        Assert.Equal(2, outcome.Code);
        Assert.Contains("not fitted to the same values", outcome.Error, StringComparison.Ordinal);
        Assert.Throws<InputException>(() => Comparison.Of(fits));
        Assert.Equal(2, Megpr("compare one.ode d.csv").Code);
    }

    [Fact]
    public void A_name_is_fixed_in_the_models_that_have_it_and_too_few_values_are_flagged()
    {
        File.WriteAllText("d.csv", "t,x\n0,9\n1,5\n2,3.2\n3,1.5\n");
        File.WriteAllText("one.ode", "x' = -k*x");
        File.WriteAllText("other.ode", "x' = v");
        var json = Megpr("compare one.ode other.ode d.csv --fix k=0.56 --json").Json;

        Assert.Equal(
            [(2, 1), (3, 0)],
            json["models"]!.AsArray().Select(model => ((double)model!["estimated"]!, (double)model["weight"]!))
        );
        Assert.Equal("few-data", (string?)json["warnings"]![0]!["code"]);
        Assert.Equal(2, Megpr("compare one.ode other.ode d.csv --fix q=1").Code);
    }

    [Fact]
    public void Estimates_are_saved_as_a_table()
    {
        File.AppendAllText("examples/pendulum.ode", "\nderive period = 2*pi*sqrt(L/9.81)\n");
        var fit = FitExample("pendulum", "--fix damping=0.25 --json --out fit").Json;
        var table = new Outcome(0, File.ReadAllText("fit/estimates.csv"), "");

        Assert.Equal(
            ["L parameter", "damping fixed", "period derived", "θ initial", "θ' initial", "θ noise"],
            table.Rows.Skip(1).Select(row => $"{row[0]} {row[1]}")
        );
        Assert.Equal(
            [(double)fit["parameters"]!["L"]!["estimate"]!, 0.25, (double)fit["derived"]!["period"]!["estimate"]!],
            table.Column("estimate")[..3]
        );
    }

    [Fact]
    public void Trials_show_the_cost_of_fixing_a_wrong_value()
    {
        File.WriteAllText("line.ode", "x' = v\nx(0) = x0");
        var parameters = Megpr("trials line.ode --set v=2,x0=1 --fix x0=0 --times 1,2,3 --noise 0.001 --trials 3 --json").Json[
            "parameters"
        ]!;

        Assert.Equal(["v"], parameters.AsObject().Select(pair => pair.Key));
        Assert.Equal(6.0 / 14, (double)parameters["v"]!["bias"]!, 0.01);
    }
}
