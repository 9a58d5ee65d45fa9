using System.Globalization;
using System.Text.RegularExpressions;

namespace MeGpr.Cli.Tests;

public class FitCommandTests : ToolTest
{
    [Theory]
    [InlineData("epidemic")]
    [InlineData("neuron")]
    [InlineData("pendulum")]
    [InlineData("drug")]
    [InlineData("house")]
    [InlineData("lockdown")]
    [InlineData("ball")]
    [InlineData("enzyme")]
    [InlineData("blowfly")]
    public void An_example_recovers_the_true_values_that_its_readme_gives(string name)
    {
        var outcome = FitExample(name, "--json");
        var row = File.ReadLines("examples/README.md").Single(line => line.StartsWith($"| `{name}`", StringComparison.Ordinal));
        var truth = Regex
            .Matches(row, @"(\S+) = ([\d.]+)")
            .ToDictionary(
                match => match.Groups[1].Value,
                match => double.Parse(match.Groups[2].Value, CultureInfo.InvariantCulture)
            );
        var parameters = outcome.Json["parameters"]!.AsObject();

        Assert.Equal((0, ""), (outcome.Code, outcome.Error));
        Assert.Equal(truth.Keys.Order(), parameters.Select(parameter => parameter.Key).Order());
        Assert.All(parameters, pair =>
            Assert.Equal(truth[pair.Key], (double)pair.Value!["estimate"]!, 3 * (double)pair.Value["se"]!)
        );
    }

    [Fact]
    public void Several_files_fit_as_one_table_with_an_experiment_column_does()
    {
        File.WriteAllText("m.ode", "y' = -k*y");
        File.WriteAllText("a.csv", "t,y\n0,8.1\n1,3.9\n2,2.1");
        File.WriteAllText("b.txt", "time\tOD\n0\t6\n1\t3,1\n3\t0,7");
        File.WriteAllText("both.csv", "experiment,t,y\na,0,8.1\na,1,3.9\na,2,2.1\nb,0,6\nb,1,3.1\nb,3,0.7");
        var (apart, joined) = (Megpr("fit m.ode a.csv b.txt --map y=OD --json --out fit"), Megpr("fit m.ode both.csv --json"));

        Assert.Equal(0, apart.Code);
        Assert.All(["parameters", "initial"], member =>
            Assert.Equal(joined.Json[member]!.ToString(), apart.Json[member]!.ToString())
        );
        Assert.Contains("a.csv and 1 other file", File.ReadAllText("fit/report.html"), StringComparison.Ordinal);
        Assert.Contains("no sheets", Megpr("fit m.ode a.csv --sheet A --sheet B").Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Times_along_a_row_in_minutes_and_seconds_give_a_rate_a_minute()
    {
        File.WriteAllText("m.ode", "y' = -k*y");
        File.WriteAllText("d.csv", "t,0:00,0:30,1:00,2:00\ny,16,8,4,1");

        Assert.Equal(
            Math.Log(4),
            (double)Megpr("fit m.ode d.csv --transpose --clock mm:ss --json").Json["parameters"]!["k"]!["estimate"]!,
            1e-4
        );
    }

    [Fact]
    public void The_json_keeps_its_members_with_null_for_a_number_that_does_not_exist_and_warnings_go_to_standard_error()
    {
        var outcome = FitExample("pesticide", "--json");
        var json = outcome.Json.AsObject();

        Assert.Superset(
            new HashSet<string>
            {
                "format",
                "status",
                "method",
                "parameters",
                "initial",
                "noise",
                "rss",
                "logLikelihood",
                "aic",
                "bic",
                "defect",
                "correlation",
                "profiles",
                "warnings",
                "iterations",
                "seconds",
            },
            json.Select(member => member.Key).ToHashSet()
        );
        Assert.Equal((1, "gauss-newton"), ((int)json["format"]!, (string?)json["method"]));
        Assert.Equal(["estimate", "se", "lower", "upper"], json["parameters"]!["decay"]!.AsObject().Select(member => member.Key));
        Assert.Null(json["parameters"]!["decay"]!["se"]);
        Assert.Contains("warning [not-identifiable]", outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_fit_that_cannot_converge_says_so_exits_1_and_still_reports()
    {
        File.WriteAllText("m.ode", "x' = 1 + k^2 + x^2\nx(0) = 0");
        File.WriteAllText("d.csv", "t,x\n1,1\n2,2.1\n3,2.9\n4,4\n5,5.2\n6,5.9");
        var outcome = Megpr("fit m.ode d.csv --out fit");

        Assert.Equal(1, outcome.Code);
        Assert.StartsWith("DID NOT CONVERGE", outcome.Output, StringComparison.Ordinal);
        Assert.Contains("DID NOT CONVERGE", File.ReadAllText("fit/report.html"), StringComparison.Ordinal);
        Assert.Equal(1, Megpr("predict fit --times 0.5").Code);
    }

    [Fact]
    public void Columns_can_be_named_even_with_a_comma_in_the_heading()
    {
        var rows = File.ReadLines("examples/epidemic.csv").Skip(1).Select(row => $"7,{row}");
        File.WriteAllLines("d.csv", ["ward,day,\"ill, in bed\"", .. rows]);

        Assert.Equal(
            FitExample("epidemic", "--json").Json["parameters"]!.ToJsonString(),
            Megpr("fit examples/epidemic.ode d.csv --json --time day --map", "I=ill, in bed").Json["parameters"]!.ToJsonString()
        );
    }

    [Theory]
    [InlineData("fti", "Did you mean \"fit\"?")]
    [InlineData("fit examples/neuron.ode", "DATA is missing")]
    [InlineData("fit --jsno examples/neuron.ode examples/neuron.csv", "Did you mean \"--json\"?")]
    [InlineData("fit examples/neuron.ode nothing.csv", "nothing.csv: There is no such file")]
    [InlineData("fit examples/neuron.ode examples/neuron.csv --seed 1.5", "whole number")]
    [InlineData("fit examples/neuron.ode examples/neuron.csv --method adam", "semi-adam")]
    [InlineData("fit examples/neuron.ode examples/neuron.csv --map V", "NAME=VALUE")]
    [InlineData("fit examples/neuron.ode examples/neuron.csv --out examples/neuron.csv/fit", "a file, not a folder")]
    [InlineData("predict examples --times 1", "no saved fit")]
    [InlineData("simulate examples/epidemic.ode --set beta=1,gamma=1 --times 0:10:0.5", "count")]
    [InlineData("simulate examples/epidemic.ode --set beta=1,gama=1 --times 1", "Did you mean \"gamma\"?")]
    [InlineData("simulate examples/epidemic.ode --set beta=0,9 --times 1", "decimals with a point")]
    [InlineData("simulate examples/epidemic.ode --set beta=1,gamma=NaN --times 1", "finite")]
    [InlineData("simulate examples/epidemic.ode --set beta=1,gamma=1 --times 1 --noise -1", "negative")]
    public void Bad_input_exits_2_with_one_line_that_names_the_cause(string line, string expected)
    {
        var outcome = Megpr(line);

        Assert.Equal((2, ""), (outcome.Code, outcome.Output));
        Assert.Contains(expected, Assert.Single(outcome.Error.TrimEnd().Split('\n')), StringComparison.Ordinal);
    }
}
