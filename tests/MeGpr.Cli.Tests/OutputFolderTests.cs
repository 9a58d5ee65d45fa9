using MeGpr.Cli.Output;

namespace MeGpr.Cli.Tests;

public class OutputFolderTests : ToolTest
{
    [Fact]
    public void A_second_fit_replaces_the_first_and_its_plots_but_none_of_the_users_files()
    {
        FitExample("epidemic", "--out a/fit");
        File.WriteAllText("a/fit/plots/mine.svg", "mine");
        File.WriteAllText("a/fit/plots/hidden-S.svg", "retouched");

        Assert.Equal(0, FitExample("neuron", "--out a/fit").Code);
        Assert.Equal(
            [
                "agreement-V.svg",
                "derivative-R.svg",
                "derivative-V.svg",
                "fit-V.svg",
                "hidden-R.svg",
                "hidden-S.svg",
                "mine.svg",
                "quantiles-V.svg",
                "residuals-V.svg",
            ],
            Directory.GetFiles("a/fit/plots").Select(Path.GetFileName).Order(StringComparer.Ordinal)
        );
        Assert.Equal(
            [
                ".megpr-manifest",
                "estimates.csv",
                "fit.json",
                "plots",
                "report.html",
                "residuals.csv",
                "result.json",
                "trajectory.csv",
            ],
            Directory.GetFileSystemEntries("a/fit").Select(Path.GetFileName).Order(StringComparer.Ordinal)
        );
    }

    [Theory]
    [InlineData("result.json", false)]
    [InlineData("result.json", true)]
    [InlineData("plots", false)]
    [InlineData("plots/fit-I.svg", false)]
    public void A_file_that_the_user_wrote_or_edited_stops_the_save_and_nothing_changes(string name, bool afterAFit)
    {
        if (afterAFit)
        {
            FitExample("neuron", "--out fit");
        }

        Directory.CreateDirectory(Path.GetDirectoryName($"fit/{name}")!);
        File.WriteAllText($"fit/{name}", "mine");
        var before = Contents();

        Assert.Equal(2, FitExample("epidemic", "--out fit").Code);
        Assert.Equal(before, Contents());
    }

    [Theory]
    [InlineData("fit")]
    [InlineData("new/fit")]
    public void A_save_that_is_stopped_midway_leaves_no_trace(string folder)
    {
        FitExample("epidemic", "--out fit");
        var before = Contents();
        using var stop = new CancellationTokenSource();
        (string, Action<Stream>)[] files = [("result.json", stream => stream.WriteByte(1)), ("fit.json", _ => stop.Cancel())];

        Assert.Throws<OperationCanceledException>(() =>
            new OutputFolder(folder).Write(files, new Terminal(TextWriter.Null, TextWriter.Null, false, stop.Token))
        );
        Assert.Equal(before, Contents());
    }

    private static string[] Contents() =>
        [
            .. Directory
                .GetFileSystemEntries(".", "*", SearchOption.AllDirectories)
                .Order(StringComparer.Ordinal)
                .Select(path => File.Exists(path) ? path + File.ReadAllText(path) : path),
        ];
}
