using System.Text.Json.Nodes;
using CsCheck;

namespace MeGpr.Torch.Tests.Storage;

public sealed class SavedFitTests : IDisposable
{
    // Written by release 1.0.0. Never make it again: add a file for each new format beside it.
    private static readonly string Format1 = Path.Combine(AppContext.BaseDirectory, "Storage", "format-1.json");

    private readonly string folder = Directory.CreateTempSubdirectory().FullName;

    private string Target => Path.Combine(folder, "fit.json");

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Fact]
    public void A_fit_in_format_1_opens_and_predicts_as_its_closed_form_does()
    {
        var fit = FitResult.Load(Format1);
        var (k, start) = (fit.Parameters["k[b]"].Value, fit.Initial["x[b]"].Value);
        var forecast = fit.Predict([30], experiment: "b")["y"];

        Assert.Equal(["a", "b"], fit.Experiments);
        Assert.StartsWith("Converged: k[a] = 0.3028 (0.3 to 0.3056), k[b] = ", fit.ToString(), StringComparison.Ordinal);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(2 * ((start - 1 / k) * Math.Exp(-30 * k) + 1 / k + 5 * Math.Exp(-25 * k)), forecast.Values[0], 1e-3);
        Assert.Equal(1, forecast.Sds[0] / (2 / (k * k) * fit.Parameters["k[b]"].StandardError!.Value), 0.02);
        Assert.InRange(k, fit.Profiles["k[b]"].Lower!.Value, fit.Profiles["k[b]"].Upper!.Value);
    }

    [Fact]
    public void A_released_fit_with_relative_noise_and_a_jump_opens_whole()
    {
        var fit = FitResult.Load(Path.Combine(AppContext.BaseDirectory, "Storage", "format-1-lognormal.json"));
        var k = fit.Parameters["k"].Value;

        Assert.Equal(0.3975, k, 1e-4);
        Assert.True(fit.Series[0].LogNormal && fit.Series[0].Family.IsRelative);
        Assert.Equal(8 * Math.Exp(-9 * k) + 4 * Math.Exp(-6 * k), fit.Predict([9])["x"].Values[0], 1e-4);
    }

    [Fact]
    public void Saving_and_loading_changes_no_number_even_those_that_do_not_exist()
    {
        var fit = Estimator.Fit(Model.Parse("x' = -(a + b)*x"), DataSet.Parse("t,x\n0,9.8\n1,6.2\n2,3.6\n3,2.3\n4,1.3"));
        fit.Save(Target);
        fit.Save(Target);
        var loaded = FitResult.Load(folder);

        Assert.Null(loaded.Parameters["a"].StandardError);
        Assert.Equal(fit.ToJson(), loaded.ToJson());
        Assert.Equal(fit.Predict([0.5, 9])["x'"].Upper, loaded.Predict([0.5, 9])["x'"].Upper);
        Assert.Equal(fit.Series[0].Residuals, loaded.Series[0].Residuals);
        Assert.Equal([Target], Directory.GetFileSystemEntries(folder));
    }

    [Fact]
    public void Saving_never_replaces_another_kind_of_file()
    {
        File.WriteAllText(Target, "my notes");

        Assert.Throws<InputException>(() => FitResult.Load(Format1).Save(Target));
        Assert.Equal("my notes", File.ReadAllText(Target));
    }

    [Fact]
    public void A_later_format_is_refused_as_such()
    {
        var json = JsonNode.Parse(File.ReadAllText(Format1))!;
        json["format"] = 2;
        File.WriteAllText(Target, json.ToJsonString());

        Assert.Contains(
            "later release",
            Assert.Throws<InputException>(() => FitResult.Load(Target)).Cause,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_file_with_a_piece_cut_out_either_predicts_or_is_refused()
    {
        var text = File.ReadAllText(Format1);
        Gen.Select(Gen.Int[0, text.Length - 41], Gen.Int[1, 40])
            .Sample(
                (start, length) =>
                {
                    File.WriteAllText(Target, text.Remove(start, length));
                    Assert.True(
                        Record.Exception(() => FitResult.Load(Target).Predict([1], experiment: "a")) is null or InputException
                    );
                },
                seed: "0000000000000",
                iter: 300,
                threads: 1
            );
    }
}
