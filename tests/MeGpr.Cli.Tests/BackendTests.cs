using System.Diagnostics;

namespace MeGpr.Cli.Tests;

/// <summary>A copy of the tool whose libtorch is missing or damaged.</summary>
public class BackendTests : ToolTest
{
    private const string Fit = "fit examples/pesticide.ode examples/pesticide.csv";

    [Fact]
    public void Without_libtorch_the_default_method_runs_and_semi_adam_says_what_to_add()
    {
        CopyTool();

        var outcome = RunCopy($"{Fit} --method semi-adam");

        Assert.Equal((2, ""), (outcome.Code, outcome.Output));
        Assert.Contains("dotnet add package TorchSharp-cpu --version 0.", outcome.Error, StringComparison.Ordinal);
        Assert.Equal(0, RunCopy(Fit).Code);
    }

    [LinuxTheory]
    [InlineData("libtorch.so", "--method semi-adam")]
    [InlineData("libtorch_cuda.so", "--method semi-adam --device cuda")]
    public void A_library_that_cannot_be_loaded_is_reported_in_the_loaders_own_words(string library, string options)
    {
        CopyTool();
        foreach (
            var file in Directory.GetFiles(AppContext.BaseDirectory, "*.so*").Where(file => Path.GetFileName(file) != library)
        )
        {
            File.CreateSymbolicLink(Path.Combine("tool", Path.GetFileName(file)), file);
        }

        File.WriteAllText(Path.Combine("tool", library), new string('x', 1000));

        var outcome = RunCopy($"{Fit} {options}");

        Assert.Equal(2, outcome.Code);
        Assert.Contains($"{library}: invalid ELF header", outcome.Error, StringComparison.Ordinal);
    }

    private static void CopyTool()
    {
        Directory.CreateDirectory("tool");
        string[] wanted =
        [
            "megpr*",
            "MeGpr.Torch.dll",
            "TorchSharp.dll",
            "MathNet.*",
            "CsvHelper.*",
            "Excel*",
            "OxyPlot*",
            "System.CommandLine.dll",
        ];
        foreach (var file in wanted.SelectMany(pattern => Directory.GetFiles(AppContext.BaseDirectory, pattern)).Distinct())
        {
            File.Copy(file, Path.Combine("tool", Path.GetFileName(file)));
        }
    }

    private static Outcome RunCopy(string line) =>
        Run(new ProcessStartInfo(Path.GetFullPath(Path.Combine("tool", Path.GetFileName(Executable))), line));

    private sealed class LinuxTheoryAttribute : TheoryAttribute
    {
        public LinuxTheoryAttribute() => Skip = OperatingSystem.IsLinux() ? null : "The loader's words are Linux's.";
    }
}
