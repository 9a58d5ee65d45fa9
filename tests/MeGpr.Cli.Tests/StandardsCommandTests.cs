using MeGpr.Torch;

namespace MeGpr.Cli.Tests;

public class StandardsCommandTests : ToolTest
{
    private const string Problem = "examples/receptor/problem.yaml";

    [Fact]
    public void Converting_and_fitting_is_fitting_directly()
    {
        Assert.Equal(0, Megpr($"convert {Problem} --out text").Code);
        var (direct, converted) = (Megpr($"fit {Problem} --json --out fit"), Megpr("fit text/model.ode text/data.csv --json"));

        Assert.Equal(direct.Json["parameters"]!.ToJsonString(), converted.Json["parameters"]!.ToJsonString());
        Assert.Equal(0.3, (double)direct.Json["parameters"]!["k_on"]!["estimate"]!, 0.03);
        File.Copy("fit/parameters.tsv", "examples/receptor/parameters.tsv", overwrite: true);
        Assert.Equal(
            (double)direct.Json["logLikelihood"]!,
            (double)Megpr($"evaluate {Problem} --json").Json["logLikelihood"]!,
            1e-3
        );
        Assert.Equal(
            File.ReadAllLines("examples/receptor/measurements.tsv").Length,
            File.ReadAllLines("fit/simulations.tsv").Length
        );
    }

    [Fact]
    public void An_SBML_model_is_fitted_to_a_table()
    {
        File.WriteAllText(
            "bound.csv",
            Megpr("simulate examples/receptor/model.xml --set k_on=0.7 --times 0:20:21 --observe bound --noise 0.002").Output
        );
        var fit = Megpr("fit examples/receptor/model.xml bound.csv --estimate k_on,k_in --json");

        Assert.Equal(["k_in", "k_on"], fit.Json["parameters"]!.AsObject().Select(each => each.Key).Order());
        Assert.Equal(0.7, (double)fit.Json["parameters"]!["k_on"]!["estimate"]!, 0.02);
    }

    [Theory]
    [InlineData($"fit {Problem} examples/drug.csv", "its own tables")]
    [InlineData($"fit {Problem} --estimate k_on", "for an SBML model")]
    [InlineData($"fit {Problem} --shard 1/2", "needs a folder")]
    [InlineData("fit examples/receptor/model.xml examples/drug.csv --estimate k_of", "k_on")]
    [InlineData("fit examples/drug.ode", "DATA is missing")]
    [InlineData("trials examples/receptor/model.xml --times 0:1:3", "megpr convert")]
    public void A_wrong_use_is_refused(string command, string message)
    {
        var outcome = Megpr(command);

        Assert.Equal(2, outcome.Code);
        Assert.Contains(message, outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_merge_keeps_the_best_shard_with_the_starts_of_all_and_names_what_is_missing()
    {
        const string fit = $"fit {Problem} --engine shooting --out run --shard";
        var shards = new[] { 1, 3 }
            .Select(number => (Code: Megpr($"{fit} {number}/3").Code, Fit: FitResult.Load($"run/shard-{number}-of-3")))
            .ToList();
        var partial = Megpr("merge run --json");

        Assert.Equal((0, 0, 1), (shards[0].Code, shards[1].Code, partial.Code));
        Assert.Contains("unfinished: 2/3.", partial.Error, StringComparison.Ordinal);
        Assert.Equal(shards.Max(shard => shard.Fit.LogLikelihood), (double)partial.Json["logLikelihood"]!);
        Assert.Equal(shards.Sum(shard => shard.Fit.Starts.Count), FitResult.Load("run").Starts.Count);
        Assert.NotEqual(
            shards[0].Fit.Starts.Select(start => start.Shortfall),
            shards[1].Fit.Starts.Select(start => start.Shortfall)
        );
        Assert.Equal(2, Megpr($"{fit} 2/3 --seed 5").Code);
        Assert.Contains("finished already", Megpr($"{fit} 1/3").Error, StringComparison.Ordinal);
        Assert.Equal((0, 0), (Megpr($"{fit} 2/3").Code, Megpr("merge run").Code));
        Assert.Contains("independent starts ended", File.ReadAllText("run/report.html"), StringComparison.Ordinal);
        Assert.True(File.Exists("run/simulations.tsv"));

        File.WriteAllText("run/shard-2-of-3/shard.json", "{}");
        Assert.Contains("damaged", Megpr("merge run").Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_hundred_conditions_are_drawn_as_one_dose_response()
    {
        File.WriteAllText("dose.ode", "x' = dose/(K + dose) - k*x; x(0) = 0; input dose; param K, k > 0");
        var rows =
            from n in Enumerable.Range(1, 100)
            let dose = Math.Pow(1.1, n - 50)
            select FormattableString.Invariant(
                $"c{n},2,{dose},{dose / (3 + dose) * (1 - Math.Exp(-2)) + 0.01 * Math.Sin(n * n)}"
            );
        File.WriteAllLines("dose.csv", rows.Prepend("experiment,t,dose,x"));

        Assert.Equal(0, Megpr("fit dose.ode dose.csv --out fit").Code);
        var plot = File.ReadAllText(Assert.Single(Directory.GetFiles("fit/plots", "conditions*")));
        Assert.Contains(">dose<", plot, StringComparison.Ordinal);
        Assert.InRange(System.Text.RegularExpressions.Regex.Count(plot, "<ellipse"), 100, 101);
    }
}
