using System.CommandLine;
using System.CommandLine.Help;
using System.CommandLine.Invocation;
using MeGpr.Cli.Commands;

namespace MeGpr.Cli;

/// <summary>The usual help, followed by worked examples.</summary>
internal sealed class HelpWithExamples : SynchronousCommandLineAction
{
    private const string FirstSteps = """
        Write the equations in a text file, say decay.ode. Any name that is not a state is a parameter:
          x' = -k*x

        Put the measurements in a table, say decay.csv, with a column for time and for each measured state:
          t,x
          0,9.8
          1,6.2
          2,3.6
          3,2.3

        Fit it, open decay-fit/report.html in a browser, and forecast:
          megpr fit decay.ode decay.csv --out decay-fit
          megpr predict decay-fit --times 0:10:11

        Each command has more examples, as in: megpr fit --help
        """;

    public override bool ClearsParseErrors => true;

    public override int Invoke(ParseResult parseResult)
    {
        new HelpAction().Invoke(parseResult);
        var output = parseResult.InvocationConfiguration.Output;
        output.WriteLine("Examples:");
        foreach (
            var line in (parseResult.CommandResult.Command is ToolCommand command ? command.Examples : FirstSteps).Split('\n')
        )
        {
            output.WriteLine($"  {line}".TrimEnd());
        }

        return ExitCode.Success;
    }
}
