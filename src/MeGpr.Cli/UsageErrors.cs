using System.CommandLine;
using System.CommandLine.Parsing;
using MeGpr.Torch;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Cli;

/// <summary>Says what is wrong with a command line in the same form as any other bad input.</summary>
internal static class UsageErrors
{
    public static void ThrowIfAny(ParseResult parsed)
    {
        var command = parsed.CommandResult.Command;
        var help = command is RootCommand ? "See megpr --help." : $"See megpr {command.Name} --help.";

        // The parser takes a misspelt option for a file name, and then blames whatever follows it.
        var positional = parsed
            .CommandResult.Children.OfType<ArgumentResult>()
            .SelectMany(result => result.Tokens)
            .Select(token => token.Value);
        if (positional.Concat(parsed.UnmatchedTokens).FirstOrDefault(IsOptionLike) is { } unknown && command is not RootCommand)
        {
            throw new InputException(
                $"{Quote(unknown)} is not an option of this command.",
                Suggest(unknown.Split('=')[0], command.Options.Select(option => option.Name)) + help
            );
        }

        if (parsed.UnmatchedTokens is [var extra, ..])
        {
            throw command is RootCommand
                ? new InputException(
                    $"{Quote(extra)} is not a command.",
                    Suggest(extra, command.Subcommands.Select(known => known.Name)) + help
                )
                : new InputException($"{Quote(extra)} was not expected.", $"Put quotes around a value with spaces in it. {help}");
        }

        if (parsed.Errors is [var first, ..])
        {
            throw new InputException(Describe(first), help);
        }
    }

    private static bool IsOptionLike(string token) => token.StartsWith("--", StringComparison.Ordinal) && !Path.Exists(token);

    private static string Describe(ParseError error) =>
        error.SymbolResult switch
        {
            ArgumentResult { Tokens.Count: 0, Parent: CommandResult } missing => $"{missing.Argument.Name} is missing.",
            OptionResult { Tokens: [var token] } result
                when result.Option.ValueType is var type
                    && (Nullable.GetUnderlyingType(type) ?? type) is { IsPrimitive: true } plain
                    && error.Message.StartsWith("Cannot parse", StringComparison.Ordinal) =>
                $"{result.Option.Name} takes a {(plain == typeof(double) ? "number" : "whole number")}, not {Quote(token.Value)}.",
            _ => string.Join(' ', error.Message.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)).TrimEnd('.') + ".",
        };
}
