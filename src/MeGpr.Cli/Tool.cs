using System.CommandLine;
using System.CommandLine.Help;
using MeGpr.Cli.Commands;
using MeGpr.Torch;

namespace MeGpr.Cli;

/// <summary>Parses a command line, runs the command, and turns whatever goes wrong into a message and an exit code.</summary>
internal static class Tool
{
    public static int Run(string[] arguments, Terminal terminal)
    {
        try
        {
            var code = Dispatch(arguments.Length == 0 ? ["--help"] : arguments, terminal);
            terminal.Output.Flush();
            return arguments.Length == 0 ? ExitCode.BadInput : code;
        }
        catch (Exception fault)
        {
            var (code, message) = Explain(fault);
            terminal.Say(message);
            return code;
        }
    }

    private static RootCommand Commands() =>
        new("Estimates the parameters of differential equations from noisy data, with no starting guess.")
        {
            new FitCommand(),
            new SampleCommand(),
            new CompareCommand(),
            new EvaluateCommand(),
            new PredictCommand(),
            new SimulateCommand(),
            new ConvertCommand(),
            new TrialsCommand(),
            new MergeCommand(),
        };

    private static int Dispatch(string[] arguments, Terminal terminal)
    {
        var root = Commands();
        root.Directives.Clear();
        root.Options.OfType<HelpOption>().Single().Action = new HelpWithExamples();
        var parsed = root.Parse(
            arguments,
            new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false }
        );
        if (parsed.Action is HelpWithExamples || (parsed.Errors.Count == 0 && parsed.CommandResult.Command == root))
        {
            return parsed.Invoke(new InvocationConfiguration { Output = terminal.Output, EnableDefaultExceptionHandler = false });
        }

        UsageErrors.ThrowIfAny(parsed);
        return ((ToolCommand)parsed.CommandResult.Command).Run(parsed, terminal);
    }

    private static (int Code, string Message) Explain(Exception fault) =>
        fault switch
        {
            AggregateException { InnerException: { } inner } => Explain(inner),
            OperationCanceledException => (ExitCode.Interrupted, "Stopped."),
            InputException or IOException or UnauthorizedAccessException or PlatformNotSupportedException => (
                ExitCode.BadInput,
                $"error: {fault.Message}"
            ),
            OutOfMemoryException => (ExitCode.BadInput, "error: There is not enough memory. Use fewer rows or times."),
            _ when Environment.GetEnvironmentVariable("MEGPR_DEBUG") is not null => (ExitCode.Fault, fault.ToString()),
            _ => (ExitCode.Fault, $"error: megpr itself failed: {fault.Message} Set MEGPR_DEBUG=1 to see where."),
        };
}
