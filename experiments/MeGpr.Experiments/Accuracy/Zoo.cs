using System.Globalization;
using MeGpr.Torch.Solvers;

namespace MeGpr.Experiments;

/// <summary>
/// Reads a file of systems. Each there is a <c>## name</c> line, a <c>#:</c> line with the truth and the plan of
/// measurements, and the model as a user would type it.
/// </summary>
internal static class Zoo
{
    public static IEnumerable<ZooEntry> Load(string file = "zoo.txt")
    {
        using var reader = new StreamReader(typeof(Zoo).Assembly.GetManifestResourceStream(file)!);
        return reader
            .ReadToEnd()
            .Split("## ", StringSplitOptions.RemoveEmptyEntries)
            .Select(section => Entry(section.Split('\n', 3)));
    }

    private static ZooEntry Entry(string[] lines)
    {
        var plan = lines[1]
            [2..]
            .Split(';', StringSplitOptions.TrimEntries)
            .Select(setting => setting.Split(' '))
            .ToDictionary(words => words[0], words => words[^1]);
        var times = plan["times"].Split(':') is [var start, var stop, var count]
            ? TimeGrid.Between(Number(start), Number(stop), (int)Number(count))
            : Array.ConvertAll(plan["times"].Split(','), Number);
        var system = new SimulatedSystem(lines[0], lines[2], times, Number(plan["noise"]))
        {
            Truth = Values(plan["set"]),
            Initial = Values(plan.GetValueOrDefault("initial", "")),
            Observed = plan.GetValueOrDefault("observe", "").Split(',', StringSplitOptions.RemoveEmptyEntries),
        };
        return new(system, plan.ContainsKey("alternate"));
    }

    private static Dictionary<string, double> Values(string list) =>
        list.Split(',', StringSplitOptions.RemoveEmptyEntries)
            .Select(pair => pair.Split('='))
            .ToDictionary(pair => pair[0], pair => Number(pair[1]));

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);
}
