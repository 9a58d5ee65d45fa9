using System.CommandLine;
using MeGpr.Torch;
using MeGpr.Torch.Storage;

namespace MeGpr.Cli.Options;

/// <summary>Arguments and options that mean the same in several commands.</summary>
internal static class CommonOptions
{
    public static Argument<string> Model() => new("MODEL") { Description = "The model file, with the equations." };

    public static Argument<string[]> Data() =>
        new("DATA")
        {
            Description = "The table of measurements: CSV or other text, or an Excel workbook. Several files are experiments.",
            Arity = ArgumentArity.OneOrMore,
        };

    public static Option<string[]> Fix() =>
        List("--fix", "NAME=VALUE,...", "Hold parameters at these values, or change constants.");

    public static Option<string[]> Estimate() =>
        List("--estimate", "ID,...", "For an SBML model: the parameters, compartments and initial species to estimate.");

    public static Option<long> Seed() =>
        new("--seed")
        {
            HelpName = "N",
            Description = "Seeds every random draw. The same seed gives the same numbers. Default: 0.",
        };

    public static Option<bool> Json() => new("--json") { Description = "Print the result as JSON instead of a table." };

    public static Option<string> Times() =>
        new("--times")
        {
            HelpName = "TIMES",
            Description = "start:stop:count, such as 0:20:41, or a list, such as 0,1,2.5.",
            Required = true,
        };

    /// <summary>An option that takes a comma-separated list, and may be repeated.</summary>
    public static Option<string[]> List(string name, string helpName, string description) =>
        new(name)
        {
            HelpName = helpName,
            Description = description,
            Arity = ArgumentArity.OneOrMore,
        };
}
