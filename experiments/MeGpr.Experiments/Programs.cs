using System.Globalization;

namespace MeGpr.Experiments;

/// <summary>The programs that benchmarks time from outside.</summary>
internal static class Programs
{
    private static readonly Dictionary<string, string> Published = [];

    /// <summary>The tool, compiled ahead of time as its package is; or the one that MEGPR names.</summary>
    public static string Megpr => Environment.GetEnvironmentVariable("MEGPR") ?? Publish("src/MeGpr.Cli", "megpr");

    /// <summary>A program that loads TorchSharp and does nothing else.</summary>
    public static string LoadOnly => Publish("experiments/MeGpr.LoadOnly", "MeGpr.LoadOnly");

    /// <summary>The arguments with which <c>megpr simulate</c> and <c>megpr trials</c> reproduce a system.</summary>
    public static string[] Arguments(SimulatedSystem system, string folder) =>
        [
            WriteModel(system, folder),
            "--set",
            Pairs(system.Truth),
            "--initial",
            Pairs(system.Initial),
            "--times",
            string.Join(',', system.Times),
            "--noise",
            system.Sd.ToString(CultureInfo.InvariantCulture),
            .. system.Observed.SelectMany(name => new[] { "--observe", name }),
        ];

    public static string WriteModel(SimulatedSystem system, string folder)
    {
        var path = Path.Combine(folder, "model.ode");
        File.WriteAllText(path, system.Text);
        return path;
    }

    private static string Pairs(Dictionary<string, double> values) =>
        string.Join(',', values.Select(pair => $"{pair.Key}={pair.Value}"));

    private static string Publish(string project, string name)
    {
        if (!Published.TryGetValue(name, out var path))
        {
            Console.Error.WriteLine($"Publishing {name}.");
            var folder = Path.Combine(ChildProcess.Repository, "artifacts", "published", name);
            ChildProcess
                .Run(
                    "dotnet",
                    "publish",
                    Path.Combine(ChildProcess.Repository, project),
                    "--output",
                    folder,
                    "--disable-build-servers",
                    "-p:RunAnalyzers=false",
                    "-p:CreateHardLinksForPublishFilesIfPossible=true"
                )
                .Require();
            Published[name] = path = Path.Combine(folder, name);
        }

        return path;
    }
}
