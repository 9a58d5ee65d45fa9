using System.Diagnostics;
using MeGpr.Torch;

namespace MeGpr.Cli.Tests;

public class OtherLanguageTests : ToolTest
{
    [NeedsToolFact("python3", "--version")]
    public void The_Python_example_prints_the_fit() => Check("python3", "examples/fit.py");

    [NeedsToolFact("Rscript", "-e", "library(jsonlite)")]
    public void The_R_example_prints_the_fit() => Check("Rscript", "examples/fit.R");

    private static void Check(string tool, string script)
    {
        var start = new ProcessStartInfo(tool, [script]);
        start.Environment["PATH"] = AppContext.BaseDirectory + Path.PathSeparator + start.Environment["PATH"];
        var outcome = Run(start);
        Assert.True(outcome.Code == 0, outcome.Error);

        var fit = FitResult.Load("epidemic-fit");
        var lines = fit.Parameters.Select(pair =>
            FormattableString.Invariant($"{pair.Key} = {pair.Value.Value:F2} ({pair.Value.Lower:F2} to {pair.Value.Upper:F2})")
        );
        Assert.Equal(
            [.. lines, FormattableString.Invariant($"I(30) = {fit.Predict([30])["I"].Values[0]:F0}")],
            outcome.Output.ReplaceLineEndings("\n").Trim().Split('\n')
        );
    }
}
