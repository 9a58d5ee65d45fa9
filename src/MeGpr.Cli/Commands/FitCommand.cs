using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Commands;

internal sealed class FitCommand : ToolCommand
{
    private readonly ProblemSource source;
    private readonly Option<string[]> fix = CommonOptions.Fix();
    private readonly Option<bool> json = CommonOptions.Json();
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "Save the fit, a report, plots and tables in this folder.",
    };
    private readonly Option<string> timeLimit = new("--time-limit")
    {
        HelpName = "SECONDS",
        Description = "End the search after this long, with its best result so far. Ctrl-C does the same.",
    };

    private readonly Option<long> seed = CommonOptions.Seed();
    private readonly TableOptions table;
    private readonly MethodOptions method;

    public FitCommand()
        : base("fit", "Estimate a model's parameters from a table of measurements.")
    {
        source = new(this);
        Add(json);
        Add(output);
        Add(fix);
        table = new(this);
        Add(seed);
        Add(timeLimit);
        method = new(this);
    }

    public override string Examples =>
        """
            Fit, and save a report with plots in epidemic-fit:
              megpr fit examples/epidemic.ode examples/epidemic.csv --out epidemic-fit

            For a script, with profile-likelihood intervals:
              megpr fit examples/neuron.ode examples/neuron.csv --json --profile

            A PEtab problem:
              megpr fit examples/receptor/problem.yaml

            A model file has one statement a line. Only the equations are required:
              S' = -beta*S*I/N            an equation; write u'' for second order
              I' = beta*S*I/N - gamma*I
              N = 763                     a constant or a shorthand
              I(0) = 3                    a known value; other initial values are estimated
              observe cases = rho*I       the column "cases" measures this
              param beta, gamma > 0       also: in [0, 1], start 0.3, ~ normal(1, 0.2), per experiment
              noise cases ~ lognormal     also: normal(0.2), student(4), poisson, negbin, binomial(n)
              derive R0 = beta/gamma      report this too, with its interval

            Exit code 0: converged. 1: did not converge, and gave its best result. 2: bad input.
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var options = method.Read(parsed, parsed.GetValue(seed)) with
        {
            Progress = terminal,
            TimeLimit = OptionText.Duration(parsed.GetValue(timeLimit), timeLimit.Name),
            Interruption = terminal.Cancellation,
        };
        var (problem, measurements, petab) = source.Load(parsed, table, OptionText.Values(parsed, fix));
        var outPath = parsed.GetValue(output);
        var folder = outPath is null ? null : new OutputFolder(outPath);
        folder?.Check([.. FitFiles.FixedNames, .. petab is null ? [] : FitFiles.PetabNames]);

        // The default method answers Ctrl-C with its best fit so far.
        terminal.Cancellation.ThrowIfCancellationRequested();
        var fit = Estimator.Fit(
            problem,
            options,
            options.Method == FitMethod.GaussNewton ? CancellationToken.None : terminal.Cancellation
        );
        terminal.Output.WriteLine(parsed.GetValue(json) ? fit.ToJson() : FitSummary.Text(fit));
        terminal.Warn(fit.Warnings);
        terminal.Cancellation.ThrowIfCancellationRequested();
        if (folder is not null)
        {
            folder.Write(
                FitFiles.Of(
                    fit,
                    new(measurements, problem.TimeLabel),
                    Path.GetFileName(source.ModelPath(parsed)),
                    new(parsed, source.DataPaths(parsed)),
                    petab,
                    terminal.Cancellation
                ),
                terminal
            );
            terminal.Tell($"Saved. The report is {Path.Combine(outPath!, FitFiles.Report)}");
        }

        return fit.Status == FitStatus.Converged ? ExitCode.Success : ExitCode.Unreliable;
    }
}
