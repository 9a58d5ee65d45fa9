using System.Diagnostics;

namespace MeGpr.Cli.Tests;

/// <summary>A test that needs another program, which CI installs. Elsewhere it is skipped if a trial run of that fails.</summary>
internal sealed class NeedsToolFactAttribute : FactAttribute
{
    public NeedsToolFactAttribute(string tool, params string[] trial)
    {
        var found = false;
        try
        {
            using var process = Process.Start(
                new ProcessStartInfo(tool, trial) { RedirectStandardOutput = true, RedirectStandardError = true }
            )!;
            found = process.WaitForExit(TimeSpan.FromMinutes(1)) && process.ExitCode == 0;
        }
        catch (System.ComponentModel.Win32Exception)
        {
            // It is not on the PATH.
        }

        Skip = found ? null : $"This needs {tool} {string.Join(' ', trial)} to work.";
    }
}
