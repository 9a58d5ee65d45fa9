using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Commands;

internal sealed class SimulateCommand : ToolCommand
{
    private readonly Argument<string> model = CommonOptions.Model();
    private readonly Option<long> seed = CommonOptions.Seed();
    private readonly DesignOptions design;

    public SimulateCommand()
        : base("simulate", "Solve a model at chosen parameters, add noise, and print CSV.")
    {
        Add(model);
        design = new(this);
        Add(seed);
    }

    public override string Examples =>
        """
            The exact solution of a model whose file gives its initial values:
              megpr simulate examples/epidemic.ode --set beta=0.9,gamma=0.3 --times 0:30:31

            A noisy table of one state, ready to fit:
              megpr simulate examples/neuron.ode --set a=0.2,b=0.2,c=3 --initial V=-1,R=1 --times 0:20:41 --observe V --noise 0.2 --seed 1
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var options = design.Read(parsed, parsed.GetValue(seed));
        var path = parsed.GetRequiredValue(model);
        var sbml = ProblemSource.IsSbml(path) ? SbmlModel.Load(path) : null;
        var table = sbml?.Simulate(options, terminal.Cancellation)
            ?? Simulator.Simulate(ProblemSource.LoadText(path), options, terminal.Cancellation);
        terminal.Warn(sbml?.Warnings ?? []);
        using var csv = new CsvOutput(terminal.Output, ["t", .. table.Columns.Keys]);
        csv.Write(
            [table.Times, .. table.Columns.Values],
            [],
            terminal.Cancellation,
            [null, .. table.Columns.Keys.Select(table.Censoring.GetValueOrDefault)]
        );
        return ExitCode.Success;
    }
}
