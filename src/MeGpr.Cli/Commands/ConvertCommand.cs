using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Torch;

namespace MeGpr.Cli.Commands;

internal sealed class ConvertCommand : ToolCommand
{
    private readonly Argument<string> source = new("FILE") { Description = "An SBML model (.xml) or a PEtab problem (.yaml)." };
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "The folder for model.ode and, from a problem, data.csv.",
        Required = true,
    };
    private readonly Option<string[]> estimate = CommonOptions.Estimate();

    public ConvertCommand()
        : base("convert", "Write an SBML model or a PEtab problem as a model file and a table.")
    {
        Add(source);
        Add(output);
        Add(estimate);
    }

    public override string Examples =>
        """
            See what a problem says, or change it before fitting:
              megpr convert examples/receptor/problem.yaml --out receptor-text
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var (path, folder, estimated) = (
            parsed.GetRequiredValue(source),
            parsed.GetRequiredValue(output),
            OptionText.Items(parsed.GetValue(estimate))
        );
        var files = new OrderedDictionary<string, string>();
        if (ProblemSource.IsPetab(path))
        {
            var problem =
                estimated.Length == 0
                    ? PetabProblem.Load(path)
                    : throw new InputException("--estimate is for an SBML model.", "Change the parameter table instead.", path);
            (files["model.ode"], files["data.csv"]) = (problem.Model.Text, problem.DataText);
            terminal.Warn(problem.Warnings);
        }
        else
        {
            var model = SbmlModel.Load(path);
            files["model.ode"] = model.ToModel(estimated).Text;
            terminal.Warn(model.Warnings);
        }

        new OutputFolder(folder).Write(
            files.Select(file => FitFiles.Text(file.Key, writer => writer.Write(file.Value))),
            terminal
        );
        terminal.Tell($"Wrote {string.Join(" and ", files.Keys.Select(name => Path.Combine(folder, name)))}");
        return ExitCode.Success;
    }
}
