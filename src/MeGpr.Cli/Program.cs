using System.Runtime.InteropServices;
using System.Text;
using MeGpr.Cli;

using var profile = new JitProfile(isWanted: args is ["fit" or "compare" or "sample" or "trials", _, ..]);
var utf8 = new UTF8Encoding(encoderShouldEmitUTF8Identifier: false);
if (OperatingSystem.IsWindows())
{
    Console.OutputEncoding = utf8;
}

using var output = new StreamWriter(Console.OpenStandardOutput(), utf8, 1 << 16) { NewLine = "\n" };
using var error = new StreamWriter(Console.OpenStandardError(), utf8) { NewLine = "\n", AutoFlush = true };
var stop = new CancellationTokenSource();
var isInteractive = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
var terminal = new Terminal(output, error, isInteractive, stop.Token);
using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
return Tool.Run(args, terminal);

// The command gets a moment to tidy up and exit by itself. If it is blocked, the signal then takes its usual course.
void Stop(PosixSignalContext context)
{
    if (!stop.IsCancellationRequested)
    {
        stop.Cancel();
        Thread.Sleep(TimeSpan.FromSeconds(3));
        SpinWait.SpinUntil(() => !terminal.HasWorkToSave);
    }
}
