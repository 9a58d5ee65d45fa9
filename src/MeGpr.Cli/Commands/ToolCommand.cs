using System.CommandLine;

namespace MeGpr.Cli.Commands;

/// <summary>One of megpr's commands. It reports bad input by throwing <see cref="Torch.InputException"/>.</summary>
internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    /// <summary>Shown at the end of the command's help.</summary>
    public abstract string Examples { get; }

    /// <summary>Does the work and returns an <see cref="ExitCode"/>.</summary>
    public abstract int Run(ParseResult parsed, Terminal terminal);
}
