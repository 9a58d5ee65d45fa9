using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using MeGpr.Torch;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.SemiAdam;

namespace MeGpr.Cli.Options;

/// <summary>The options of the paper's method. Any of them selects it.</summary>
internal sealed class SemiAdamFlags
{
    private readonly Option<string> kernel = Choice("--kernel", "semi-adam's kernel. Default: se.", [.. Kernel.Names]);
    private readonly Option<string> recipe = Choice(
        "--recipe",
        "semi-adam's course: widen the kernel until it does not matter (default), fit it by the evidence, or run the paper as printed.",
        "widened",
        "evidence",
        "paper"
    );
    private readonly Option<string[]> hyper = new("--hyper")
    {
        HelpName = "NAME=VALUE,...",
        Description = "Where the kernel's hyperparameters start, in the data's units, as length=0.6.",
    };
    private readonly Option<string[]> freeze = new("--freeze")
    {
        HelpName = "NAME,...",
        Description = "The kernel's hyperparameters to hold at their start.",
    };
    private readonly Option<string> objective = Choice(
        "--objective",
        "What semi-adam maximises. Default: conditional.",
        "conditional",
        "joint"
    );
    private readonly Option<string> sampler = Choice(
        "--sampler",
        "How semi-adam draws constraint points. Default: uniform.",
        "uniform",
        "rejection"
    );
    private readonly Option<string> fixedPoints = Choice(
        "--fixed-points",
        "Where semi-adam linearises.",
        "posterior",
        "smoothed",
        "observations",
        "monte-carlo"
    );

    private readonly Option<string> latent = new("--latent")
    {
        HelpName = "STATE",
        Description = "Derive the other states from this one, as the paper does.",
    };
    private readonly Option<int?> constraintPoints = new("--constraint-points")
    {
        HelpName = "N",
        Description = "semi-adam's constraint points in each step.",
    };
    private readonly Option<double?> constraintSd = Number(
        "--constraint-sd",
        "semi-adam's slack in the equations, in their units."
    );
    private readonly Option<double?> learningRate = Number(
        "--learning-rate",
        "Adam's first step in each round, in standard errors; with --recipe paper, its constant step."
    );
    private readonly Option<double?> tolerance = Number(
        "--tolerance",
        "How near semi-adam must come to the optimum, in standard errors."
    );
    private readonly Option<int?> maxSteps = new("--max-steps")
    {
        HelpName = "N",
        Description = "The steps after which semi-adam gives up.",
    };
    private readonly Option<bool> dense = new("--dense")
    {
        Description = "Make semi-adam factorise the full covariance matrix, as the paper does.",
    };

    private Option[] All =>
        [
            kernel,
            recipe,
            hyper,
            freeze,
            objective,
            latent,
            sampler,
            fixedPoints,
            constraintPoints,
            constraintSd,
            learningRate,
            tolerance,
            maxSteps,
            dense,
        ];

    public void AddTo(Command command) => Array.ForEach(All, command.Add);

    public FitMethod Choose(ParseResult parsed, string? method) =>
        (method, Array.Find(All, option => parsed.GetResult(option) is { Implicit: false })) switch
        {
            ("gauss-newton", { } given) => throw new InputException(
                $"{given.Name} belongs to semi-adam, not gauss-newton.",
                "Leave out one of the two."
            ),
            ("semi-adam", _) or (_, not null) => FitMethod.SemiAdam,
            _ => FitMethod.GaussNewton,
        };

    public SemiAdamOptions Read(ParseResult parsed)
    {
        var defaults = new SemiAdamOptions();
        if (parsed.GetValue(recipe) == "paper" && parsed.GetValue(objective) == "conditional")
        {
            throw new InputException(
                "--recipe paper maximises the joint objective, not the conditional.",
                "Leave out one of the two."
            );
        }

        return new()
        {
            Recipe = Member<Recipe>(parsed.GetValue(recipe)) ?? defaults.Recipe,
            Hyperparameters = OptionText.Items(parsed.GetValue(hyper)) is [_, ..] pairs
                ? OptionText.Values(pairs, hyper.Name)
                : null,
            Frozen = OptionText.Items(parsed.GetValue(freeze)) is [_, ..] names ? names : null,
            Kernel = parsed.GetValue(kernel) is { } name ? Kernel.Named(name) : defaults.Kernel,
            Objective = Member<Objective>(parsed.GetValue(objective)) ?? defaults.Objective,
            Sampler = Member<ConstraintSampler>(parsed.GetValue(sampler)) ?? defaults.Sampler,
            FixedPoints = Member<FixedPoints>(parsed.GetValue(fixedPoints)),
            Latent = parsed.GetValue(latent),
            ConstraintPoints = parsed.GetValue(constraintPoints),
            ConstraintSd = parsed.GetValue(constraintSd),
            LearningRate = parsed.GetValue(learningRate),
            Tolerance = parsed.GetValue(tolerance) ?? defaults.Tolerance,
            MaxSteps = parsed.GetValue(maxSteps) ?? defaults.MaxSteps,
            Dense = parsed.GetValue(dense),
        };
    }

    private static T? Member<T>(string? name)
        where T : struct, Enum =>
        name is null ? null : Enum.Parse<T>(name.Replace("-", "", StringComparison.Ordinal), ignoreCase: true);

    private static Option<string> Choice(string name, string description, params string[] choices) =>
        new Option<string>(name) { Description = description }.AcceptOnlyFromAmong(choices);

    private static Option<double?> Number(string name, string description) =>
        new(name)
        {
            HelpName = "X",
            Description = description,
            CustomParser = ParseNumber,
        };

    private static double? ParseNumber(ArgumentResult result)
    {
        if (!double.TryParse(result.Tokens[0].Value, NumberStyles.Float, CultureInfo.InvariantCulture, out var value))
        {
            result.AddError($"'{result.Tokens[0].Value}' is not a number. Write one like 0.01.");
        }

        return value;
    }
}
