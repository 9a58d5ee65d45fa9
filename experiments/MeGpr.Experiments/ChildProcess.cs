using System.Diagnostics;
using System.Globalization;

namespace MeGpr.Experiments;

/// <summary>Another program, run to its end under GNU time.</summary>
internal sealed record ChildProcess(int ExitCode, string Output, string Error, double Seconds, double PeakMegabytes)
{
    private const string GnuTime = "/usr/bin/time";

    /// <summary>The root of the checkout.</summary>
    public static string Repository { get; } = FindRepository(AppContext.BaseDirectory);

    public static ChildProcess Run(params IEnumerable<string> command)
    {
        if (!File.Exists(GnuTime))
        {
            throw new InvalidOperationException("GNU time is not installed. Run experiments/peers/install.");
        }

        var start = new ProcessStartInfo(GnuTime, ["--quiet", "--format=\n%M", .. command])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        start.Environment["OMP_NUM_THREADS"] = "1";
        var clock = Stopwatch.StartNew();
        using var process = Process.Start(start)!;
        var error = process.StandardError.ReadToEndAsync();
        var output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        var seconds = clock.Elapsed.TotalSeconds;
        var split = error.Result.TrimEnd().LastIndexOf('\n');
        return new(
            process.ExitCode,
            output,
            error.Result[..split],
            seconds,
            double.Parse(error.Result[split..], CultureInfo.InvariantCulture) / 1024
        );
    }

    /// <summary>Throws if the exit code is higher than expected.</summary>
    public ChildProcess Require(int highestCode = 0) =>
        ExitCode <= highestCode
            ? this
            : throw new InvalidOperationException($"A program ended with exit code {ExitCode}: {Error}{Output}");

    private static string FindRepository(string from) =>
        File.Exists(Path.Combine(from, "MeGpr.Torch.sln")) ? from : FindRepository(Path.GetDirectoryName(from)!);
}
