using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Common;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Trials;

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
    private readonly Option<string> shard = new("--shard")
    {
        HelpName = "I/N",
        Description = "Run only share I of N of the starts, counted from 1. megpr merge then keeps the best.",
    };
    private readonly Option<int?> threads = new("--threads")
    {
        HelpName = "N",
        Description = "The starts to run at once. It changes no number. Default: one for each core.",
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
        Add(threads);
        Add(shard);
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
            Threads = OptionText.Threads(parsed.GetValue(threads)),
        };
        var outPath = parsed.GetValue(output);
        var share = OptionText.Shard(parsed.GetValue(shard), outPath);
        var (problem, measurements, petab) = source.Load(parsed, table, OptionText.Values(parsed, fix));
        var (labels, modelPath) = (new AxisLabels(measurements, problem.TimeLabel), petab?.ModelFile ?? source.ModelPath(parsed));
        if (outPath is not null && parsed.GetValue(shard) is not null)
        {
            var (search, own) = (new SearchFolder(outPath), SearchShard.OptionsFor(share, problem, options));
            var fingerprint = SearchShard.FingerprintOf(problem, options, share.Count);
            if (search.Holds(share, fingerprint))
            {
                terminal.Say($"Shard {share} is finished already.");
                return ExitCode.Success;
            }

            var place = new OutputFolder(search.PathOf(share));
            AtomicFile.Guard(outPath, () => Directory.CreateDirectory(outPath));
            place.Check(ShardFiles.Names);
            var part = Fit(problem, own, parsed, terminal);
            var summary = SearchShard.Of(share, fingerprint, part.Record) with
            {
                Files = [.. source.DataPaths(parsed).Prepend(modelPath).Select(path => Path.GetFileName(path))],
                Labels = problem
                    .Channels.Select(channel => channel.Name)
                    .Union(problem.Model.Inputs)
                    .ToDictionary(name => name, labels.Of),
            };
            place.Write(ShardFiles.Of(summary, part, petab), terminal);
            return ExitCode.Success;
        }

        var folder = outPath is null ? null : new OutputFolder(outPath);
        folder?.Check([.. FitFiles.FixedNames, .. petab is null ? [] : FitFiles.PetabNames]);
        var fit = Fit(problem, options, parsed, terminal);
        if (folder is not null)
        {
            var (name, origin) = (Path.GetFileName(modelPath), new Provenance(parsed, source.DataPaths(parsed)));
            folder.Write(
                FitFiles.Tables(petab, fit).Concat(FitFiles.Of(fit, labels, name, origin, terminal.Cancellation)),
                terminal
            );
            terminal.Tell($"Saved. The report is {Path.Combine(outPath!, FitFiles.Report)}");
        }

        return fit.Status == FitStatus.Converged ? ExitCode.Success : ExitCode.Unreliable;
    }

    /// <summary>Fits and prints. The default method answers Ctrl-C with its best fit so far, which is printed and not saved.</summary>
    private FitResult Fit(Problem problem, FitOptions options, ParseResult parsed, Terminal terminal)
    {
        terminal.Cancellation.ThrowIfCancellationRequested();
        var fit = Estimator.Fit(
            problem,
            options,
            options.Method == FitMethod.GaussNewton ? CancellationToken.None : terminal.Cancellation
        );
        terminal.Output.WriteLine(parsed.GetValue(json) ? fit.ToJson() : FitSummary.Text(fit));
        terminal.Warn(fit.Warnings);
        terminal.Cancellation.ThrowIfCancellationRequested();
        return fit;
    }
}
