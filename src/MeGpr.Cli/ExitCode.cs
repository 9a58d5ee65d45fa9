namespace MeGpr.Cli;

/// <summary>What the process tells a script.</summary>
internal static class ExitCode
{
    public const int Success = 0;

    /// <summary>It ran and gave its best result, which is not to be relied on.</summary>
    public const int Unreliable = 1;

    public const int BadInput = 2;

    /// <summary>A fault in megpr itself: EX_SOFTWARE of sysexits.h.</summary>
    public const int Fault = 70;

    /// <summary>The shell's convention for Ctrl-C.</summary>
    public const int Interrupted = 130;
}
