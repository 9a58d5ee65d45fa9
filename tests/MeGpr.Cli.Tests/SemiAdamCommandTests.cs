namespace MeGpr.Cli.Tests;

public class SemiAdamCommandTests : ToolTest
{
    [Theory]
    [InlineData("--kernel rq", "semi-adam")]
    [InlineData("--dense --constraint-points 60", "semi-adam")]
    [InlineData("", "gauss-newton")]
    public void Any_of_its_options_selects_it(string options, string method) =>
        Assert.Equal(method, (string?)FitExample("pesticide", $"--json {options}").Json["method"]);

    [Fact]
    public void Its_options_are_refused_with_the_other_method()
    {
        var outcome = FitExample("pesticide", "--method gauss-newton --sampler rejection");

        Assert.Equal(2, outcome.Code);
        Assert.Contains("--sampler belongs to semi-adam", outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_saved_fit_has_a_report_and_predicts_as_the_default_method_does()
    {
        Assert.Equal(0, FitExample("epidemic", "--latent I --out paper").Code);
        Assert.Equal(0, FitExample("epidemic", "--out usual").Code);

        var (paper, usual) = (Megpr("predict paper --times 10"), Megpr("predict usual --times 10"));

        Assert.Equal(usual.Column("S")[0], paper.Column("S")[0], usual.Column("S_sd")[0]);
        Assert.Contains("semi-adam", File.ReadAllText("paper/report.html"), StringComparison.Ordinal);
    }
}
