using System.Globalization;
using System.Xml.Linq;

namespace MeGpr.Cli.Tests;

public class PaperExperimentTests : ToolTest
{
    private const string Trials = "out/trials/van-der-pol-n100_conditional_se_cpu.csv";

    [Fact]
    public void An_experiment_resumes_and_its_table_sums_up_its_saved_trials()
    {
        Assert.Equal(0, Paper("derivatives --trials 2 --only conditional").Code);
        var before = File.ReadAllLines(Trials);

        var outcome = Paper("derivatives --trials 3 --only conditional");

        var saved = new Outcome(0, File.ReadAllText(Trials), "");
        var row = outcome
            .Output.Split('\n')
            .Single(line => line.StartsWith("| `conditional`", StringComparison.Ordinal))
            .Split('|');
        Assert.Equal(before, File.ReadAllLines(Trials)[..3]);
        Assert.Equal([1, 2, 3], saved.Column("trial"));
        Assert.Equal(1, double.Parse(row[2], CultureInfo.InvariantCulture) / saved.Column("mse_u").Average(), 0.05);
        Assert.InRange(saved.Column("mse_u2").Average(), 0, 0.013);
        Assert.Equal(outcome.Output, File.ReadAllText("out/derivatives.md"));
        Assert.Equal("svg", XDocument.Load("out/figure-2-2.svg").Root!.Name.LocalName);
    }

    [Theory]
    [InlineData("chain", 12)]
    [InlineData("van-der-pol", 2)]
    [InlineData("fitzhugh-nagumo", 3)]
    [InlineData("hall-ma", 9)]
    public void Each_table_has_a_cell_for_each_estimate_in_the_paper(string name, int cells)
    {
        var lines = Paper($"{name} --trials 2 --only gauss").Output.Split('\n');

        Assert.All(["| Paper |", "| Default |"], row =>
            Assert.Equal(
                cells,
                lines.Where(line => line.Contains(row, StringComparison.Ordinal)).Sum(line => line.Count(letter => letter == '±'))
            )
        );
    }

    [Fact]
    public void A_method_that_an_experiment_lacks_is_refused_with_those_that_it_has() =>
        Assert.Contains(
            "steps 600, conditional, gauss-newton",
            Paper("van-der-pol --only newton-raphson").Error,
            StringComparison.Ordinal
        );

    private static Outcome Paper(string line)
    {
        using StringWriter output = new(),
            error = new();
        var code = global::MeGpr.Experiments.CommandLine.Run([.. line.Split(' '), "--out", "out"], output, error);
        return new(code, output.ToString(), error.ToString());
    }
}
