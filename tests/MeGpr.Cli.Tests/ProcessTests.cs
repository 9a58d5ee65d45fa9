using System.Diagnostics;
using System.Text.RegularExpressions;
using MeGpr.Torch;

namespace MeGpr.Cli.Tests;

public class ProcessTests : ToolTest
{
    private static readonly string[] Fit = ["fit", "examples/pendulum.ode", "examples/pendulum.csv"];

    [Theory]
    [InlineData("de_DE.ISO-8859-1")]
    [InlineData("tr_TR.UTF-8")]
    public void Output_is_the_same_in_every_locale(string locale)
    {
        var foreign = Run(
            new ProcessStartInfo(Executable, Fit)
            {
                Environment = { ["LC_ALL"] = locale },
                StandardOutputEncoding = System.Text.Encoding.UTF8,
            }
        );

        Assert.Equal((0, ""), (foreign.Code, foreign.Error));
        Assert.Equal(WithoutTime(FitExample("pendulum").Output), WithoutTime(foreign.Output));
    }

    [LinuxFact]
    public void A_default_fit_and_its_report_load_neither_libtorch_nor_a_font_library()
    {
        var loaded = Run(
            new ProcessStartInfo(Executable, [.. Fit, "--out", "fit"]) { Environment = { ["LD_DEBUG"] = "files" } }
        ).Error;

        Assert.Contains("libcoreclr", loaded, StringComparison.Ordinal);
        Assert.DoesNotMatch("libtorch|fontconfig|Skia", loaded);
    }

    [LinuxFact]
    public void Ctrl_C_stops_long_work_with_exit_code_130_and_no_stack_trace()
    {
        // Opening a named pipe waits for its reader, so the signal cannot arrive before the command is running.
        Run(new ProcessStartInfo("mkfifo", "m.ode"));
        var outcome = Run(
            new ProcessStartInfo("env", ["--default-signal=INT", Executable, "simulate", "m.ode", "--times", "0:1e6:5000000"]),
            process =>
            {
                File.WriteAllText("m.ode", "x'' = -x\nx(0) = 1\nx'(0) = 0");
                Run(new ProcessStartInfo("sh", ["-c", $"kill -INT {process.Id}"]));
            }
        );

        Assert.Equal((130, ""), (outcome.Code, outcome.Output));
        Assert.Matches(@"^(Stopped\.\n)?$", outcome.Error);
    }

    [Theory]
    [InlineData(true, @"^\rSearching \[#{10} {10}\]  50% \d+ s\r +\rdone\n$")]
    [InlineData(false, "^done\n$")]
    public void Progress_shows_on_a_terminal_only_and_is_wiped_before_other_output(bool isInteractive, string expected)
    {
        using var error = new StringWriter { NewLine = "\n" };
        var terminal = new Terminal(TextWriter.Null, error, isInteractive, default);
        Thread.Sleep(600);
        terminal.Report(new FitProgress("Searching", 0.5));
        terminal.Say("done");

        Assert.Matches(expected, error.ToString());
    }

    private static string WithoutTime(string summary) => Regex.Replace(summary, @"\d+\.\d\d s\n", "");
}

internal sealed class LinuxFactAttribute : FactAttribute
{
    public LinuxFactAttribute() => Skip = OperatingSystem.IsLinux() ? null : "This needs Linux.";
}
