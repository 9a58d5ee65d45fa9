using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Commands;

internal sealed class SampleCommand : ToolCommand
{
    private readonly ProblemSource source;
    private readonly Option<int?> draws = new("--draws")
    {
        HelpName = "N",
        Description = "The draws to keep, of all chains together. Default: 4000, and up to 32000 if they are needed.",
    };
    private readonly Option<int?> chains = new("--chains")
    {
        HelpName = "N",
        Description = "The number of chains. Each can use a core. Default: 4.",
    };
    private readonly Option<bool> json = CommonOptions.Json();
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "Save the draws, a report and plots in this folder.",
    };
    private readonly Option<string[]> fix = CommonOptions.Fix();
    private readonly Option<long> seed = CommonOptions.Seed();
    private readonly Option<string> timeLimit = new("--time-limit")
    {
        HelpName = "SECONDS",
        Description = "Stop after this long, and keep the draws so far. Ctrl-C does the same.",
    };
    private readonly TableOptions table;

    public SampleCommand()
        : base("sample", "Draw from the posterior of a model's parameters, with no tuning.")
    {
        source = new(this);
        Add(draws);
        Add(chains);
        Add(json);
        Add(output);
        Add(fix);
        table = new(this);
        Add(seed);
        Add(timeLimit);
    }

    public override string Examples =>
        """
            Sample, save the draws and a report in epidemic-posterior, and forecast from the draws:
              megpr sample examples/epidemic.ode examples/epidemic.csv --out epidemic-posterior
              megpr predict epidemic-posterior --times 0:30:61 --bands

            Give priors in the model file. Where there is none, it is flat within the bounds:
              param beta ~ lognormal(log(1.5), 0.5)
              param gamma > 0 ~ normal(0.5, 0.2)

            Exit code 0: converged. 1: did not converge, and says what to try. 2: bad input.
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var options = new SampleOptions
        {
            Draws = parsed.GetValue(draws),
            Chains = parsed.GetValue(chains) ?? new SampleOptions().Chains,
            Seed = parsed.GetValue(seed),
            TimeLimit = OptionText.Duration(parsed.GetValue(timeLimit), timeLimit.Name),
            Progress = terminal,
            Interruption = terminal.Cancellation,
        };
        options.Validate();
        var (problem, measurements, _) = source.Load(parsed, table, OptionText.Values(parsed, fix), toSample: true);
        var outPath = parsed.GetValue(output);
        var folder = outPath is null ? null : new OutputFolder(outPath);
        folder?.Check(PosteriorFiles.FixedNames(options.Chains));

        terminal.HasWorkToSave = true;
        try
        {
            var posterior = Estimator.Sample(problem, options, CancellationToken.None);
            terminal.Output.WriteLine(parsed.GetValue(json) ? posterior.ToJson() : PosteriorSummary.Text(posterior));
            terminal.Warn(posterior.Warnings);
            if (folder is not null)
            {
                var name = Path.GetFileName(source.ModelPath(parsed));
                var report = PosteriorFiles.Report(
                    posterior,
                    new(measurements, problem.TimeLabel),
                    name,
                    new(parsed, source.DataPaths(parsed)),
                    terminal.Cancellation
                );
                folder.Write([.. report, .. PosteriorFiles.Draws(posterior)], terminal);
                terminal.Tell(
                    report.Count > 0
                        ? $"Saved. The report is {Path.Combine(outPath!, FitFiles.Report)}"
                        : $"Saved the draws in {outPath}, with no report."
                );
            }

            terminal.Output.Flush();
            terminal.Cancellation.ThrowIfCancellationRequested();
            return posterior.Status == FitStatus.Converged ? ExitCode.Success : ExitCode.Unreliable;
        }
        finally
        {
            terminal.HasWorkToSave = false;
        }
    }
}
