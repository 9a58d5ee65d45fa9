using System.CommandLine;
using MeGpr.Torch;
using MeGpr.Torch.Problems;

namespace MeGpr.Cli.Options;

/// <summary>A problem as a command's arguments gave it.</summary>
/// <param name="Problem">Ready to fit.</param>
/// <param name="Data">Its table.</param>
/// <param name="Petab">The same, if it came from PEtab.</param>
internal sealed record LoadedProblem(Problem Problem, DataSet Data, PetabProblem? Petab = null);

/// <summary>The arguments that name a problem: a model and its tables, an SBML file and tables, or a PEtab problem alone.</summary>
internal sealed class ProblemSource
{
    private readonly Argument<string> model = new("MODEL")
    {
        Description = "The model file, with the equations; or SBML (.xml), or a PEtab problem (.yaml).",
    };
    private readonly Argument<string[]> data = CommonOptions.Data();
    private readonly Option<string[]> estimate = CommonOptions.Estimate();

    public ProblemSource(Command command)
    {
        data.Arity = ArgumentArity.ZeroOrMore;
        command.Add(model);
        command.Add(data);
        command.Add(estimate);
    }

    public static bool IsPetab(string path) => Path.GetExtension(path).ToUpperInvariant() is ".YAML" or ".YML";

    public static bool IsSbml(string path) => Path.GetExtension(path).ToUpperInvariant() is ".XML" or ".SBML";

    /// <summary>For a command that takes only the model language.</summary>
    public static Model LoadText(string path) =>
        IsPetab(path) || IsSbml(path)
            ? throw new InputException(
                "This command does not read SBML or PEtab.",
                "Translate the file first, with megpr convert.",
                path
            )
            : Model.Load(path);

    public string ModelPath(ParseResult parsed) => parsed.GetRequiredValue(model);

    /// <summary>The files that hold the measurements, or list them.</summary>
    public string[] DataPaths(ParseResult parsed) => parsed.GetValue(data) is [_, ..] paths ? paths : [ModelPath(parsed)];

    public LoadedProblem Load(
        ParseResult parsed,
        TableOptions table,
        IReadOnlyDictionary<string, double> fixedValues,
        bool toSample = false
    )
    {
        var (path, hasData, estimated) = (
            ModelPath(parsed),
            parsed.GetValue(data) is [_, ..],
            OptionText.Items(parsed.GetValue(estimate))
        );
        if (estimated.Length > 0 && !IsSbml(path))
        {
            throw new InputException(
                "--estimate is for an SBML model.",
                "Leave it out: this file says itself what to estimate.",
                path
            );
        }

        if (IsPetab(path))
        {
            var petab =
                hasData || table.AreGiven(parsed)
                    ? throw new InputException(
                        "A PEtab problem lists its own tables.",
                        "Leave out the table, and the options for reading one.",
                        path
                    )
                    : PetabProblem.Load(path);
            return new(petab.Bind((toSample ? petab.ModelToSample : petab.Model).Fix(fixedValues)), petab.Data, petab);
        }

        if (!hasData)
        {
            throw new InputException("DATA is missing.", $"See megpr {parsed.CommandResult.Command.Name} --help.");
        }

        var sbml = IsSbml(path) ? SbmlModel.Load(path) : null;
        var (equations, measurements) = (
            (sbml?.ToModel(estimated) ?? Model.Load(path)).Fix(fixedValues),
            table.Load(parsed, DataPaths(parsed))
        );
        var problem = ProblemBuilder.Build(equations, measurements);
        return new(sbml is null ? problem : problem with { Warnings = [.. sbml.Warnings, .. problem.Warnings] }, measurements);
    }
}
