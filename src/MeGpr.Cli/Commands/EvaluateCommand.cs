using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;
using MeGpr.Torch.Simulation;

namespace MeGpr.Cli.Commands;

internal sealed class EvaluateCommand : ToolCommand
{
    private readonly ProblemSource source;
    private readonly Option<string[]> set = CommonOptions.List(
        "--set",
        "NAME=VALUE,...",
        "The value of every parameter and unknown initial value. CL[3] is that of one experiment."
    );
    private readonly Option<bool> json = CommonOptions.Json();
    private readonly TableOptions table;

    public EvaluateCommand()
        : base("evaluate", "Print a model's log likelihood at given values, without fitting.")
    {
        source = new(this);
        Add(set);
        Add(json);
        table = new(this);
    }

    public override string Examples =>
        """
            How well do published values explain these data?
              megpr evaluate examples/epidemic.ode examples/epidemic.csv --set beta=0.9,gamma=0.3

            A PEtab problem at its nominal values:
              megpr evaluate examples/receptor/problem.yaml

            With --json, the model's value for each measurement too.
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var ((problem, _, petab), values) = (
            source.Load(parsed, table, new Dictionary<string, double>()),
            OptionText.Values(parsed, set)
        );
        var found = petab?.Evaluate(values, terminal.Cancellation)
            ?? new(PointEvaluation.Of(problem, values, terminal.Cancellation));
        terminal.Output.WriteLine(parsed.GetValue(json) ? found.ToJson() : Text(found));
        terminal.Warn(problem.Warnings);
        return double.IsFinite(found.LogLikelihood) ? ExitCode.Success : ExitCode.Unreliable;
    }

    private static string Text(Evaluation found) =>
        $"{Display.Count(found.Simulations.Count, "value")}   log likelihood {Display.Score(found.LogLikelihood)}   "
        + $"log prior {Display.Score(found.LogPrior)}   chi2 {Display.Score(found.Chi2)}";
}
