using System.CommandLine;
using MeGpr.Cli.Options;
using MeGpr.Cli.Output;
using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Cli.Commands;

internal sealed class CompareCommand : ToolCommand
{
    private static readonly string[] TableEndings = [".csv", ".tsv", ".tab", ".xlsx", ".xlsm"];

    private readonly Argument<string[]> files = new("MODELS DATA")
    {
        Description = "Two model files or more, and then the table. Several .csv, .tsv or .xlsx files are experiments.",
        Arity = ArgumentArity.OneOrMore,
    };
    private readonly Option<bool> json = CommonOptions.Json();
    private readonly Option<string> output = new("--out")
    {
        HelpName = "DIR",
        Description = "Save a report that draws the models over one another, and each fit, in this folder.",
    };
    private readonly Option<string[]> fix = CommonOptions.Fix();
    private readonly Option<long> seed = CommonOptions.Seed();
    private readonly TableOptions table;
    private readonly MethodOptions method;

    public CompareCommand()
        : base("compare", "Fit several models to one table, and rank them by AICc.")
    {
        Add(files);
        Add(json);
        Add(output);
        Add(fix);
        table = new(this);
        Add(seed);
        method = new(this);
    }

    public override string Examples =>
        """
            Does the pendulum's large swing show in the data?
              megpr compare examples/pendulum.ode examples/spring.ode examples/pendulum.csv --out swing

            Exit code 0: every fit converged. 1: some did not. 2: bad input.
            """;

    public override int Run(ParseResult parsed, Terminal terminal)
    {
        var paths = parsed.GetRequiredValue(files);
        var tables = Math.Max(
            1,
            paths
                .AsEnumerable()
                .Reverse()
                .TakeWhile(path => TableEndings.Contains(Path.GetExtension(path).ToLowerInvariant()))
                .Count()
        );
        var (modelPaths, dataPaths) = (paths[..^tables], paths[^tables..]);
        if (modelPaths.Length < 2 || modelPaths.Distinct().Count() < modelPaths.Length)
        {
            throw new InputException(
                "A comparison needs two models or more, each given once.",
                "Write megpr compare MODEL MODEL... DATA."
            );
        }

        var options = method.Read(parsed, parsed.GetValue(seed)) with { Progress = terminal };
        var models = Fixed(Array.ConvertAll(modelPaths, ProblemSource.LoadText), OptionText.Values(parsed, fix));
        var data = table.Load(parsed, dataPaths);
        var problems = Names(modelPaths)
            .Zip(models, (name, model) => (Name: name, Problem: ProblemBuilder.Build(model, data)))
            .ToList();

        // Other rows can be refused now, before any long fit.
        Comparison.RequireSameValues(
            problems.ConvertAll(each => (each.Name, each.Problem.Cells.Select(cell => (cell.Column, cell.Time, 0.0))))
        );
        var folder = parsed.GetValue(output) is { } outPath ? new OutputFolder(outPath) : null;
        folder?.Check(ComparisonFiles.FixedNames);

        var comparison = Comparison.Of(
            new OrderedDictionary<string, FitResult>(
                problems.Select(each =>
                    KeyValuePair.Create(each.Name, Estimator.Fit(each.Problem, options, terminal.Cancellation))
                )
            )
        );
        terminal.Output.WriteLine(
            parsed.GetValue(json)
                ? comparison.ToJson()
                : $"{ComparisonSummary.Verdict(comparison)}\n\n{ComparisonSummary.Table(comparison)}"
        );
        terminal.Warn(ComparisonSummary.Warnings(comparison));
        if (folder is not null)
        {
            folder.Write(
                ComparisonFiles.Of(
                    comparison,
                    new(data, problems[0].Problem.TimeLabel),
                    new(parsed, dataPaths),
                    terminal.Cancellation
                ),
                terminal
            );
            terminal.Tell($"Saved. The report is {Path.Combine(parsed.GetValue(output)!, FitFiles.Report)}");
        }

        return comparison.Models.All(model => model.Fit.Status == FitStatus.Converged) ? ExitCode.Success : ExitCode.Unreliable;
    }

    private static string[] Names(string[] paths) =>
        Array.ConvertAll(paths, path => Path.GetFileName(path)) is var names && names.Distinct().Count() == names.Length
            ? names
            : paths;

    // A name is fixed in the models that have it. One that none has is left in, to be refused.
    private static Model[] Fixed(Model[] models, Dictionary<string, double> values) =>
        Array.ConvertAll(models, model =>
            model.Fix(
                values
                    .Where(pair =>
                        FixedValues.NamesIn(model).Contains(pair.Key)
                        || !models.Any(other => FixedValues.NamesIn(other).Contains(pair.Key))
                    )
                    .ToDictionary()
            )
        );
}
