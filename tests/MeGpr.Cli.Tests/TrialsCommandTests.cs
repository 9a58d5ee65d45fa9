using System.Diagnostics;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Tests;

public class TrialsCommandTests : ToolTest
{
    private const string Design = "examples/epidemic.ode --set beta=0.9,gamma=0.3 --times 1:20:20 --observe I --noise 40";

    [Fact]
    public void The_summary_is_that_of_simulating_and_fitting_each_trial_by_hand()
    {
        var fits = Enumerable
            .Range(1, 6)
            .Select(trial => TrialRunner.SeedOf(5, trial))
            .Select(seed =>
            {
                File.WriteAllText("d.csv", Megpr($"simulate {Design} --seed {seed}").Output);
                return Megpr($"fit examples/epidemic.ode d.csv --json --seed {seed}").Json["parameters"]!["beta"]!;
            })
            .ToList();
        var estimates = fits.ConvertAll(fit => (double)fit["estimate"]!);
        var summary = Trials("--trials 6 --seed 5").Json;
        var beta = summary["parameters"]!["beta"]!;

        Assert.Equal((6, 0, 0.9), ((int)summary["trials"]!, (int)summary["failures"]!, (double)beta["truth"]!));
        Assert.Equal(estimates.Average(), (double)beta["mean"]!, 1e-10);
        Assert.Equal(MathNet.Numerics.Statistics.Statistics.StandardDeviation(estimates), (double)beta["sd"]!, 1e-10);
        Assert.Equal(Math.Sqrt(estimates.Average(value => Math.Pow(value - 0.9, 2))), (double)beta["rmse"]!, 1e-10);
        Assert.Equal(
            fits.Count(fit => (double)fit["lower"]! <= 0.9 && 0.9 <= (double)fit["upper"]!) / 6.0,
            (double)beta["coverage"]!
        );
    }

    [Fact]
    public void Merged_shards_equal_a_run_on_one_thread_however_the_run_was_cut()
    {
        Assert.All(["3/3", "1/3", "1/2", "2/2"], shard =>
            Assert.Equal(0, Trials($"--trials 10 --out run --threads 2 --shard {shard}").Code)
        );

        Assert.Equal(Trials("--trials 10 --threads 1"), Megpr("merge run --json"));
    }

    [Fact]
    public void Merged_shards_of_semi_adam_equal_one_batch_up_to_rounding()
    {
        Assert.All(["1/2", "2/2"], shard =>
            Assert.Equal(0, Trials($"--trials 3 --method semi-adam --out run --shard {shard}").Code)
        );
        var (merged, whole) = (Megpr("merge run --json").Json, Trials("--trials 3 --method semi-adam").Json);

        Assert.Equal(("semi-adam", 3, 0), ((string?)merged["method"], (int)merged["trials"]!, (int)merged["failures"]!));
        Assert.Equal((double)whole["parameters"]!["beta"]!["mean"]!, (double)merged["parameters"]!["beta"]!["mean"]!, 1e-5);
        Assert.Contains(
            "Kernel: \"default\" against \"rq\"",
            Trials("--trials 3 --kernel rq --out run").Error,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_killed_shard_is_named_and_resumes_to_the_result_of_a_serial_run()
    {
        // The run grows until it lasts long enough to be killed between two saves.
        var count = 100;
        while (KillAfterFirstSave(count) == count / 2)
        {
            Directory.Delete("run", recursive: true);
            count *= 2;
        }

        var partial = Megpr("merge run --json");
        var saved = Directory.GetFiles("run", "*-from-*").ToDictionary(file => file, File.GetLastWriteTimeUtc);

        Assert.Equal(1, partial.Code);
        Assert.InRange((int)partial.Json["trials"]!, 1, count / 2 - 1);
        Assert.Contains("missing or unfinished: 1/2, 2/2.", partial.Error, StringComparison.Ordinal);

        Assert.All(["2/2", "1/2"], shard => Assert.Equal(0, Trials($"--trials {count} --out run --shard {shard}").Code));
        Assert.Equal(Trials($"--trials {count}"), Megpr("merge run --json"));
        Assert.All(saved, file => Assert.Equal(file.Value, File.GetLastWriteTimeUtc(file.Key)));
    }

    [Theory]
    [InlineData("--trials 4 --seed 1", "seed")]
    [InlineData("--trials 5", "number of trials")]
    [InlineData("--trials 4 --initial I=6", "initial values")]
    [InlineData("--trials 4 --profile", "intervals")]
    public void Runs_with_different_settings_are_neither_resumed_nor_merged(string options, string setting)
    {
        Trials("--trials 4 --shard 1/2 --out run");
        var resumed = Trials($"{options} --shard 2/2 --out run");
        Trials($"{options} --shard 2/2 --out other");
        Array.ForEach(Directory.GetFiles("other"), file => File.Copy(file, Path.Combine("run", Path.GetFileName(file))));

        Assert.All([resumed, Megpr("merge run")], outcome =>
        {
            Assert.Equal((2, ""), (outcome.Code, outcome.Output));
            Assert.Contains($"different settings ({setting}", outcome.Error, StringComparison.Ordinal);
        });
    }

    [Theory]
    [InlineData("\"results\":[", "", "damaged")]
    [InlineData("\"trial\":2", "\"trial\":9", "damaged")]
    [InlineData("\"format\":1", "\"format\":2", "later release")]
    public void A_file_that_cannot_be_read_is_named(string text, string replacement, string expected)
    {
        Trials("--trials 2 --shard 2/2 --out run");
        var file = Path.Combine("run", "shard-2-of-2-from-2.json");
        File.WriteAllText(file, File.ReadAllText(file).Replace(text, replacement, StringComparison.Ordinal));
        var outcome = Megpr("merge run");

        Assert.Equal(2, outcome.Code);
        Assert.Matches($"from-2.json: .*{expected}", outcome.Error);
    }

    [Fact]
    public void A_folder_in_format_1_resumes_and_draws_the_same_tables_as_it_did()
    {
        // Written by release 1.0.0, with shard 1/2 finished. Never make it again: add a folder for each new format.
        var fixture = Path.Combine(Repository, "tests", "MeGpr.Cli.Tests", "trials-format-1");
        var run =
            $"trials {Path.Combine("run", "decay.ode")} --set k=0.5 --initial x=10 --times 0:8:9 --noise 0.2 --trials 6 --seed 3 --json";
        Directory.CreateDirectory("run");
        Array.ForEach(Directory.GetFiles(fixture), file => File.Copy(file, Path.Combine("run", Path.GetFileName(file))));

        Assert.Equal(["2/2"], Megpr("merge run --json").Json["missingShards"]!.AsArray().GetValues<string>());
        Assert.Equal(0, Megpr($"{run} --shard 2/2 --out run").Code);
        Assert.Equal(Rmse(Megpr(run)), Rmse(Megpr("merge run --json")), 1e-4);

        static double Rmse(Outcome outcome) => (double)outcome.Json["parameters"]!["k"]!["rmse"]!;
    }

    [Theory]
    [InlineData("--shard 0/2 --out run", "count from 1")]
    [InlineData("--shard 3/2 --out run", "count from 1")]
    [InlineData("--shard 1/2", "Add --out")]
    [InlineData("--trials 0", "from 1 to")]
    [InlineData("--out examples/drug.csv", "Cannot write")]
    public void A_run_that_makes_no_sense_is_refused(string options, string expected)
    {
        var outcome = Trials(options);

        Assert.Equal(2, outcome.Code);
        Assert.Contains(expected, outcome.Error, StringComparison.Ordinal);
    }

    /// <summary>Returns the number of trials that shard 2/2 saved.</summary>
    private static int KillAfterFirstSave(int count)
    {
        Run(new ProcessStartInfo(Executable, $"trials {Design} --trials {count} --shard 2/2 --threads 1 --out run"), process =>
        {
            SpinWait.SpinUntil(() =>
                process.HasExited || (Directory.Exists("run") && Directory.GetFiles("run", "*-from-*").Length > 0)
            );
            process.Kill();
        });
        return new TrialFolder("run").Merge().Trials;
    }

    private static Outcome Trials(string options) => Megpr($"trials {Design} --json {options}");
}
