using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Commands;

internal sealed class TrialsCommand : ToolCommand
{
    private readonly Argument<string> model = CommonOptions.Model();
    private readonly Option<int> trials = new("--trials")
    {
        HelpName = "N",
        Description = "The number of tables to simulate and fit, over all shards.",
        DefaultValueFactory = _ => 100,
    };
    private readonly Option<string> shard = new("--shard")
    {
        HelpName = "I/N",
        Description = "Run only share I of N, counted from 1, for megpr merge to sum up.",
    };
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "Save each trial in this folder. The same command then resumes.",
    };
    private readonly Option<int?> threads = new("--threads")
    {
        HelpName = "N",
        Description = "The gauss-newton fits to run at once. Default: one for each core.",
    };
    private readonly Option<string[]> fix = CommonOptions.Fix();
    private readonly Option<bool> json = CommonOptions.Json();
    private readonly Option<long> seed = CommonOptions.Seed();
    private readonly DesignOptions design;
    private readonly MethodOptions method;

    public TrialsCommand()
        : base("trials", "Simulate and refit many times, to see the bias, error and coverage that a design gives.")
    {
        Add(model);
        design = new(this);
        foreach (var option in new Option[] { fix, trials, shard, output, threads, json, seed })
        {
            Add(option);
        }

        method = new(this);
    }

    public override string Examples =>
        """
            How well would 41 noisy rows determine the parameters?
              megpr trials examples/neuron.ode --set a=0.2,b=0.2,c=3 --initial V=-1,R=1 --times 0:20:41 --noise 0.2 --trials 20

            The same in two shards, which may run on different machines:
              megpr trials examples/neuron.ode --set a=0.2,b=0.2,c=3 --initial V=-1,R=1 --times 0:20:41 --noise 0.2 --trials 20 --shard 1/2 --out neuron-trials
              megpr trials examples/neuron.ode --set a=0.2,b=0.2,c=3 --initial V=-1,R=1 --times 0:20:41 --noise 0.2 --trials 20 --shard 2/2 --out neuron-trials

            Exit code 0: finished. 1: finished, and no trial converged. 2: bad input.
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var (count, share, folder) = (
            OptionText.InRange(parsed.GetValue(trials), trials.Name, TrialSettings.MostTrials),
            OptionText.Shard(parsed.GetValue(shard), parsed.GetValue(output)),
            parsed.GetValue(output)
        );
        var workers = OptionText.Threads(parsed.GetValue(threads));
        var options = method.Read(parsed, parsed.GetValue(seed)) with { Progress = terminal };
        var (equations, held, plan) = (
            ProblemSource.LoadText(parsed.GetRequiredValue(model)),
            OptionText.Values(parsed, fix),
            design.Read(parsed, options.Seed)
        );

        TrialRunner.RequireFormulas(equations.Fix(held));

        // What --set gives too is simulated at one value and fitted at another.
        var scenario = new Scenario(
            equations.Fix(held.Where(pair => !plan.Parameters.ContainsKey(pair.Key)).ToDictionary()),
            plan,
            terminal.Cancellation
        );
        var runner = new TrialRunner(scenario, options, count, share, folder, equations.Fix(held));
        if (scenario.Columns.All(column => column.Sd == 0))
        {
            terminal.Say("warning: There is no --noise, so every trial fits the same table.");
        }

        return TrialReport.Show(runner.Run(workers, terminal.Cancellation), parsed.GetValue(json), terminal);
    }
}
