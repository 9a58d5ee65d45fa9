using System.Diagnostics;

namespace MeGpr.Cli.Tests;

public class UnknownFunctionCommandTests : ToolTest
{
    [LinuxFact]
    public void A_fit_saves_and_draws_its_function_without_libtorch_and_a_forecast_warns()
    {
        var fit = Run(
            new ProcessStartInfo(Executable, ["fit", "examples/contact.ode", "examples/contact.csv", "--out", "fit"])
            {
                Environment = { ["LD_DEBUG"] = "files" },
            }
        );
        Assert.Equal(0, fit.Code);
        Assert.Contains("libcoreclr", fit.Error, StringComparison.Ordinal);
        Assert.DoesNotContain("libtorch", fit.Error, StringComparison.Ordinal);
        Assert.Contains("Unknown functions", File.ReadAllText("fit/report.html"), StringComparison.Ordinal);
        Assert.Contains("95% band", File.ReadAllText("fit/plots/function-beta.svg"), StringComparison.Ordinal);
        var (table, forecast) = (
            new Outcome(0, File.ReadAllText("fit/functions.csv"), ""),
            Megpr("predict fit --times 45,120 --bands")
        );
        Assert.Equal(0, forecast.Code);
        Assert.Contains("outside-learnt-range", forecast.Error, StringComparison.Ordinal);
        Assert.Equal(table.Column("lower")[100], forecast.Column("beta_lower")[0], 1e-8);
    }

    [Theory]
    [InlineData("simulate examples/contact.ode --times 1:5:5")]
    [InlineData("evaluate examples/contact.ode examples/contact.csv")]
    [InlineData("trials examples/contact.ode --set beta=0.3 --times 1:5:5")]
    [InlineData("fit examples/contact.ode examples/contact.csv --method semi-adam")]
    public void A_command_that_cannot_hold_a_function_names_it_and_its_line(string command)
    {
        var outcome = Megpr(command);
        Assert.Equal(2, outcome.Code);
        Assert.Matches(@"5\b.*unknown function", outcome.Error);
    }

    [Fact]
    public void A_function_that_is_set_to_a_number_is_that_constant()
    {
        File.WriteAllText(
            "constant.ode",
            File.ReadAllText("examples/contact.ode").Replace("unknown beta(t) > 0", "beta = 0.3", StringComparison.Ordinal)
        );
        Assert.Equal(
            Megpr("simulate constant.ode --times 1:9:9 --observe I").Output,
            Megpr("simulate examples/contact.ode --times 1:9:9 --observe I --set beta=0.3").Output
        );
        Assert.Equal(
            (double)Megpr("evaluate constant.ode examples/contact.csv --json").Json["logLikelihood"]!,
            (double)Megpr("evaluate examples/contact.ode examples/contact.csv --json --set beta=0.3").Json["logLikelihood"]!,
            1e-2
        );
    }
}
