using System.Diagnostics;

namespace MeGpr.Cli.Tests;

/// <summary>The scripts in cluster/, against a stand-in for Slurm that runs each task at once.</summary>
public class ClusterScriptTests : ToolTest
{
    private const string Design = "examples/epidemic.ode --set beta=0.9,gamma=0.3 --times 1:20:20 --noise 40 --trials 7";

    private const string Sbatch = """
        echo "$*" >> submitted
        first=1 last=1
        while [[ $1 == --* ]]; do
          [[ $1 =~ ^--array=([0-9]+)-([0-9]+) ]] && first=${BASH_REMATCH[1]} last=${BASH_REMATCH[2]}
          shift
        done
        ((last < MAX_ARRAY_SIZE)) || exit 1
        for ((task = first; task <= last; task++)); do
          [[ -n $HOLD ]] || SLURM_ARRAY_TASK_ID=$task bash "$@" >> log 2>&1
        done
        echo "$(wc -l < submitted);cluster"
        """;

    [LinuxFact]
    public void More_shards_than_an_array_holds_run_as_chained_arrays_to_the_result_of_a_serial_run()
    {
        var outcome = Submit($"--at-once 2 5 run {Design}", "MaxArraySize            = 4", maxArraySize: 4, hold: false);

        Assert.Equal((0, "1 2 3\n"), (outcome.Code, outcome.Output));
        Assert.Collection(
            File.ReadAllLines("submitted"),
            line => Assert.Contains("ALL --array=1-3%2 ", line, StringComparison.Ordinal),
            line => Assert.Contains("--dependency=afterany:1 --array=1-2%2 ", line, StringComparison.Ordinal),
            line => Assert.Contains("--dependency=afterany:1:2 ", line, StringComparison.Ordinal)
        );
        Assert.Equal(Megpr($"trials {Design} --json").Output, File.ReadAllText("run/summary.json"));
    }

    [LinuxFact]
    public void The_starts_of_a_fit_run_as_shards_and_the_merge_saves_the_best()
    {
        var outcome = Submit("--fit 2 run examples/receptor/problem.yaml", "", hold: false);

        Assert.Equal((0, "1 2\n"), (outcome.Code, outcome.Output));
        Assert.Equal(Megpr("merge run --json"), new(0, File.ReadAllText("run/summary.json"), ""));
    }

    [LinuxFact]
    public void The_limit_on_an_array_is_the_least_that_the_site_states_or_else_the_usual_one()
    {
        Submit($"1500 run {Design}", "");
        Submit($"700 run {Design}", "MaxArraySize = 1001\nSchedulerParameters = defer,max_array_tasks=400");

        Assert.Equal(
            ["--array=1-1000%50", "--array=1-500%50", "--array=1-400%50", "--array=1-300%50"],
            File.ReadAllText("submitted").Split(' ').Where(word => word.StartsWith("--array", StringComparison.Ordinal))
        );
        Assert.Contains("no job arrays", Submit($"2 run {Design}", "MaxArraySize = 0").Error, StringComparison.Ordinal);
        Assert.Contains("Usage", Submit($"--at-once 0 2 run {Design}", "").Error, StringComparison.Ordinal);
    }

    [LinuxFact]
    public void A_merge_that_fails_or_is_killed_keeps_the_last_summary()
    {
        Megpr($"trials {Design} --shard 1/2 --out run");
        Assert.Equal(1, Merge(Executable).Code);
        var summary = File.ReadAllText("run/summary.json");
        Assert.Equal(Megpr("merge run --json").Output, summary);

        File.WriteAllText("run/shard-2-of-2.json", "{");
        string[] failures = [Executable, "./absent", Script("killed", "echo '{'; kill -KILL $$"), Script("mute", "exit 1")];

        Assert.All(failures, megpr =>
        {
            Assert.InRange(Merge(megpr).Code, 2, 255);
            Assert.Equal(summary, File.ReadAllText("run/summary.json"));
        });
        Assert.Contains("damaged", Merge(Executable).Error, StringComparison.Ordinal);
        Assert.Empty(Directory.GetFiles("run", "*.tmp"));
    }

    private static Outcome Merge(string megpr) =>
        Run(
            new ProcessStartInfo("bash", [Path.Combine(Repository, "cluster", "merge.sbatch"), "run"])
            {
                Environment = { ["MEGPR"] = megpr },
            }
        );

    private static Outcome Submit(string arguments, string configuration, int maxArraySize = 1001, bool hold = true)
    {
        Script("scontrol", $"echo '{configuration}'");
        return Run(
            new ProcessStartInfo("bash", [Path.Combine(Repository, "cluster", "submit"), .. arguments.Split(' ')])
            {
                Environment =
                {
                    ["PATH"] = $"{Path.GetDirectoryName(Script("sbatch", Sbatch))}:{Environment.GetEnvironmentVariable("PATH")}",
                    ["MEGPR"] = Executable,
                    ["MAX_ARRAY_SIZE"] = $"{maxArraySize}",
                    ["HOLD"] = hold ? "yes" : "",
                },
            }
        );
    }

    private static string Script(string name, string body)
    {
        var path = Path.Combine(Directory.CreateDirectory("bin").FullName, name);
        File.WriteAllText(path, $"#!/usr/bin/env bash\n{body}\n");
        Run(new ProcessStartInfo("chmod", ["+x", path]));
        return path;
    }
}
