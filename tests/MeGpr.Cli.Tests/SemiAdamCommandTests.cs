namespace MeGpr.Cli.Tests;

public class SemiAdamCommandTests : ToolTest
{
    [Theory]
    [InlineData("--kernel rq", "semi-adam")]
    [InlineData("--dense --constraint-points 60", "semi-adam")]
    [InlineData("", "gauss-newton")]
    public void Any_of_its_options_selects_it(string options, string method) =>
        Assert.Equal(method, (string?)FitExample("pesticide", $"--json {options}").Json["method"]);

    [Theory]
    [InlineData("epidemic")]
    [InlineData("pendulum")]
    [InlineData("neuron")]
    [InlineData("pesticide")]
    [InlineData("house")]
    [InlineData("drug")]
    public void Each_example_comes_within_half_a_standard_error_of_the_default_method(string name)
    {
        var (usual, own) = (FitExample(name, "--json").Json, FitExample(name, "--json --method semi-adam").Json);
        var determined = (
            from kind in new[] { "parameters", "initial" }
            from each in usual[kind]!.AsObject()
            where each.Value!["se"] is not null
            select (Usual: each.Value!, Own: own[kind]![each.Key]!)
        ).ToList();

        Assert.Equal("converged", (string?)own["status"]);
        Assert.Equal((double)usual["logLikelihood"]!, (double)own["logLikelihood"]!, 0.5);
        Assert.NotEmpty(determined);
        Assert.All(determined, pair =>
            Assert.Equal((double)pair.Usual["estimate"]!, (double)pair.Own["estimate"]!, 0.5 * (double)pair.Usual["se"]!)
        );
    }

    [Fact]
    public void The_kernel_and_the_marginal_likelihood_are_in_the_table_the_json_the_saved_fit_and_the_report()
    {
        const string Options = "--recipe evidence --hyper length=0.45 --freeze length";
        var (text, process) = (
            FitExample("pendulum", $"{Options} --out fit").Output,
            FitExample("pendulum", $"{Options} --json").Json["process"]!
        );
        var saved = Torch.FitResult.Load("fit").Process!;

        Assert.Equal(0.45, (double)process["hyperparameters"]!["θ.length"]!["estimate"]!, 1e-12);
        Assert.Equal(("se", Torch.Objective.Conditional), (saved.Kernel, saved.Objective));
        Assert.Equal((double)process["logMarginalLikelihood"]!, saved.LogMarginalLikelihood, 1e-6);
        Assert.All([text, File.ReadAllText("fit/report.html")], page =>
            Assert.Matches($@"(?s)\.length\D+0\.4500.*log marginal likelihood\D+{saved.LogMarginalLikelihood:F2}", page)
        );
        Assert.Null(FitExample("pendulum", "--json").Json["process"]);
    }

    [Fact]
    public void Trials_that_run_out_of_steps_are_failures_and_still_have_their_figures()
    {
        const string Trials =
            "trials examples/pendulum.ode --set L=0.8,damping=0.25 --initial θ=2,θ'=0 --times 0:5:50 --observe θ --noise 0.05 --trials 3 --recipe paper --max-steps 5 --out run --json";

        var summary = Megpr($"{Trials} --hyper length=0.4").Json;

        Assert.Equal((3, 3), ((int)summary["failures"]!, (int)summary["stopped"]!));
        Assert.Equal(0.8, (double)summary["parameters"]!["L"]!["mean"]!, 0.1);
        Assert.Equal(summary.ToJsonString(), Megpr("merge run --json").Json.ToJsonString());
        Assert.Contains("length=0.4", Megpr($"{Trials} --hyper length=0.5").Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("--recipe paper --objective conditional", "joint objective")]
    [InlineData("--hyper length", "NAME=VALUE")]
    [InlineData("--freeze period", "amplitude, length")]
    public void A_choice_that_cannot_be_met_is_refused_with_the_reason(string options, string words)
    {
        var outcome = FitExample("pesticide", options);

        Assert.Equal(2, outcome.Code);
        Assert.Contains(words, outcome.Error, StringComparison.Ordinal);
    }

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
