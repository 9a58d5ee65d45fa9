using System.CommandLine;
using MeGpr.Torch;

namespace MeGpr.Cli.Options;

/// <summary>The options that describe a simulated experiment.</summary>
internal sealed class DesignOptions
{
    private readonly Option<string[]> set = CommonOptions.List(
        "--set",
        "NAME=VALUE,...",
        "The value of every parameter, and of any constant input."
    );
    private readonly Option<string> times = CommonOptions.Times();
    private readonly Option<string[]> initial = CommonOptions.List(
        "--initial",
        "STATE=VALUE,...",
        "The initial values that the model does not give."
    );
    private readonly Option<string[]> observe = CommonOptions.List(
        "--observe",
        "NAME,...",
        "The states and observables to measure. Default: all."
    );
    private readonly Option<string[]> noise = CommonOptions.List(
        "--noise",
        "SD",
        "The noise sd (or scale, or size) of every column, or of each, as V=0.2,R=0.1. Default: 0."
    );
    private readonly Option<string[]> below = CommonOptions.List(
        "--below",
        "NAME=LIMIT,...",
        "Report a column's values under a limit only as below it."
    );
    private readonly Option<string[]> above = CommonOptions.List(
        "--above",
        "NAME=LIMIT,...",
        "The same for values over a limit."
    );
    private readonly Option<string> inputs = new("--inputs")
    {
        HelpName = "TABLE",
        Description = "A table with the inputs that vary in time.",
    };

    public DesignOptions(Command command)
    {
        foreach (var option in new Option[] { set, times, initial, observe, noise, below, above, inputs })
        {
            command.Add(option);
        }
    }

    public SimulationOptions Read(ParseResult parsed, long seed)
    {
        var sds = OptionText.Items(parsed.GetValue(noise)).ToLookup(item => item.Contains('='));
        return new()
        {
            Times = OptionText.Times(parsed.GetRequiredValue(times)),
            Parameters = OptionText.Values(parsed, set),
            Initial = OptionText.Values(parsed, initial),
            Observe = OptionText.Items(parsed.GetValue(observe)),
            Noise = sds[false].ToArray() switch
            {
                [] => 0,
                [var sd] => OptionText.Number(sd, noise.Name),
                _ => throw new InputException(
                    "--noise gives several sds without names.",
                    "Give one sd, with a decimal point, or name each, as in V=0.2,R=0.1."
                ),
            },
            NoiseByColumn = OptionText.Values(sds[true], noise.Name),
            LowerLimits = OptionText.Values(OptionText.Items(parsed.GetValue(below)), below.Name),
            UpperLimits = OptionText.Values(OptionText.Items(parsed.GetValue(above)), above.Name),
            Inputs = parsed.GetValue(inputs) is { } path ? DataSet.Load(path) : null,
            Seed = seed,
        };
    }
}
