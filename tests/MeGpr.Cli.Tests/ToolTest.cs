using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Nodes;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Storage;

// Each test works in a folder of its own, and the current folder belongs to the whole process.
[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace MeGpr.Cli.Tests;

/// <summary>What a command printed and returned.</summary>
public sealed record Outcome(int Code, string Output, string Error)
{
    public JsonNode Json => JsonNode.Parse(Output)!;

    public string[][] Rows => [.. Output.TrimEnd('\n').Split('\n').Select(line => line.Split(','))];

    public double[] Column(string name) =>
        [.. Rows.Skip(1).Select(row => double.Parse(row[Array.IndexOf(Rows[0], name)], CultureInfo.InvariantCulture))];
}

/// <summary>Runs a test in an empty folder that holds a copy of the examples.</summary>
public abstract class ToolTest : IDisposable
{
    public static readonly string Repository = FindRepository(AppContext.BaseDirectory);
    public static readonly string Executable = Path.Combine(
        AppContext.BaseDirectory,
        OperatingSystem.IsWindows() ? "megpr.exe" : "megpr"
    );

    private readonly string folder = Directory.CreateTempSubdirectory("megpr-test-").FullName;

    protected ToolTest()
    {
        Environment.CurrentDirectory = folder;
        foreach (var file in Directory.GetFiles(Path.Combine(Repository, "examples"), "*", SearchOption.AllDirectories))
        {
            var copy = Path.GetRelativePath(Repository, file);
            Directory.CreateDirectory(Path.GetDirectoryName(copy)!);
            File.Copy(file, copy);
        }
    }

    public void Dispose()
    {
        Environment.CurrentDirectory = AppContext.BaseDirectory;
        Directory.Delete(folder, recursive: true);
        GC.SuppressFinalize(this);
    }

    /// <summary>Runs megpr in this process. The first text is split at its spaces; the others are taken whole.</summary>
    protected static Outcome Megpr(string line, params string[] more)
    {
        using StringWriter output = new() { NewLine = "\n" },
            error = new() { NewLine = "\n" };
        var code = Tool.Run(
            [.. line.Split(' ', StringSplitOptions.RemoveEmptyEntries), .. more],
            new Terminal(output, error, false, default)
        );
        return new(code, output.ToString(), error.ToString());
    }

    protected static Outcome FitExample(string name, string options = "") =>
        Megpr($"fit examples/{name}.ode examples/{name}.csv {options}");

    /// <summary>Runs another process to its end.</summary>
    protected static Outcome Run(ProcessStartInfo start, Action<Process>? meanwhile = null)
    {
        (start.RedirectStandardOutput, start.RedirectStandardError) = (true, true);
        using var process = Process.Start(start)!;
        var (output, error) = (process.StandardOutput.ReadToEndAsync(), process.StandardError.ReadToEndAsync());
        meanwhile?.Invoke(process);
        if (!process.WaitForExit(TimeSpan.FromMinutes(3)))
        {
            process.Kill(entireProcessTree: true);
            Assert.Fail($"{start.FileName} hung.");
        }

        return new(process.ExitCode, output.Result, error.Result);
    }

    private static string FindRepository(string from) =>
        File.Exists(Path.Combine(from, "MeGpr.Torch.sln")) ? from : FindRepository(Path.GetDirectoryName(from)!);
}
