using System.Diagnostics;
using System.Globalization;
using MeGpr.Torch;

namespace MeGpr.Cli.Tests;

public class SampleCommandTests : ToolTest
{
    private const string Epidemic = "sample examples/epidemic.ode examples/epidemic.csv";

    [Fact]
    public void The_folder_holds_the_draws_and_a_report_and_predict_reads_it_until_a_fit_replaces_it()
    {
        var outcome = Megpr($"{Epidemic} --json --out saved --draws 2000 --chains 2");
        var (posterior, report) = (PosteriorResult.Load("saved"), File.ReadAllText("saved/report.html"));
        var second = new Outcome(
            0,
            string.Join('\n', File.ReadLines("saved/draws-2.csv").Where(line => !line.StartsWith('#'))),
            ""
        );

        Assert.Equal((0, "", "converged"), (outcome.Code, outcome.Error, (string)outcome.Json["status"]!));
        Assert.Equal(posterior["beta"].Quantile(0.05), (double)outcome.Json["posterior"]!["beta"]!["q5"]!);
        Assert.Equal(posterior["sd(I)"].Draws.Skip(1000), second.Column("sd_I"));
        Assert.All(["Marginal: beta", "Pair: beta and gamma", "Trace: gamma", "Fit: I", "Hidden: S"], plot =>
            Assert.Contains($"alt=\"{plot}\"", report, StringComparison.Ordinal)
        );
        Assert.Equal(posterior.Predict([30])["I"].Upper, Megpr("predict saved --times 30 --bands").Column("I_upper"));

        Assert.Equal(0, FitExample("epidemic", "--out saved").Code);
        Assert.Equal(
            FitResult.Load("saved").Predict([30])["I"].Upper,
            Megpr("predict saved --times 30 --bands").Column("I_upper")
        );
    }

    [Fact]
    public void A_run_that_has_not_converged_exits_1_and_so_does_a_prediction_from_it()
    {
        var outcome = Megpr($"{Epidemic} --draws 100 --out saved");

        Assert.Equal((1, 1), (outcome.Code, Megpr("predict saved --times 1").Code));
        Assert.StartsWith("DID NOT CONVERGE", outcome.Output, StringComparison.Ordinal);
        Assert.Contains("Try --draws", outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Ctrl_C_saves_the_draws_so_far()
    {
        using var stop = new CancellationTokenSource();
        using var error = new StopsOnProgress(stop);
        var code = Tool.Run(
            $"{Epidemic} --draws 1000000 --out saved".Split(' '),
            new Terminal(TextWriter.Null, error, true, stop.Token)
        );

        Assert.Equal(130, code);
        Assert.InRange(PosteriorResult.Load("saved").Draws, 40, 900_000);
        Assert.Equal(4, Directory.GetFiles("saved", "draws-*.csv").Length);
    }

    [Fact]
    public void An_imported_problem_is_sampled()
    {
        var (fit, sampled) = (
            Megpr("fit examples/receptor/problem.yaml --json").Json,
            Megpr("sample examples/receptor/problem.yaml --json --draws 400").Json
        );

        Assert.All(fit["parameters"]!.AsObject(), pair =>
            Assert.InRange(
                (double)sampled["posterior"]![pair.Key]!["q50"]!,
                (double)pair.Value!["lower"]!,
                (double)pair.Value["upper"]!
            )
        );
    }

    [NeedsToolFact("Rscript", "-e", "library(posterior)")]
    public void R_reads_the_draws_and_finds_the_same_diagnostics()
    {
        var printed = Megpr($"{Epidemic} --json --out saved --draws 1204").Json["posterior"]!.AsObject();
        var outcome = Run(
            new ProcessStartInfo(
                "Rscript",
                [
                    "-e",
                    "x <- posterior::as_draws_list(lapply(Sys.glob('saved/draws-*.csv'), function(f) as.list(read.csv(f, comment.char = '#'))));"
                        + "s <- posterior::summarise_draws(x)[-(1:7), c('rhat', 'ess_bulk', 'ess_tail', 'q5')]; cat(sprintf('%.12g', t(sapply(s, as.numeric))))",
                ]
            )
        );

        Assert.True(outcome.Code == 0, outcome.Error);
        Assert.Equal(
            printed.SelectMany(pair => ((string[])["rhat", "ess", "essTail", "q5"]).Select(name => (double)pair.Value![name]!)),
            outcome.Output.Split(' ').Select(word => double.Parse(word, CultureInfo.InvariantCulture)),
            (ours, theirs) => Math.Abs(ours / theirs - 1) < 1e-8
        );
    }

    /// <summary>Acts once the bar of the drawing stage has left 0%.</summary>
    private sealed class StopsOnProgress(CancellationTokenSource stop) : StringWriter
    {
        public override void Write(string? value)
        {
            if (value?.Contains("Drawing", StringComparison.Ordinal) is true && !value.Contains(" 0%", StringComparison.Ordinal))
            {
                stop.Cancel();
            }
        }
    }
}
