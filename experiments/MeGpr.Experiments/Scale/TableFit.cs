using System.Text.Json.Nodes;
using MeGpr.Torch.Kernels;

namespace MeGpr.Experiments;

/// <summary>A whole <c>megpr fit</c> process on a simulated file.</summary>
/// <param name="Process">Its time and memory, reading the file included.</param>
/// <param name="FitSeconds">The time of the fit alone.</param>
/// <param name="Status">As the tool reports it.</param>
/// <param name="LargestError">The largest error of a parameter, in its standard errors.</param>
internal sealed record TableFit(ChildProcess Process, double FitSeconds, string Status, double LargestError)
{
    public static TableFit Run(SimulatedSystem system, int experiments, string folder)
    {
        var path = Path.Combine(folder, "table.csv");
        File.WriteAllLines(path, Lines(system, experiments));
        var process = Fastest(Programs.Megpr, "fit", Programs.WriteModel(system, folder), path, "--json");
        File.Delete(path);
        var result = JsonNode.Parse(process.Output)!;
        var errors = system.Truth.Select(truth =>
            result["parameters"]![truth.Key] is var estimate && (double?)estimate!["se"] is { } se
                ? Math.Abs((double)estimate["estimate"]! - truth.Value) / se
                : double.PositiveInfinity
        );
        return new(process, (double)result["seconds"]!, (string)result["status"]!, errors.Max());
    }

    /// <summary>A disturbance only ever slows a run, so the fastest of a few is the steadiest measure.</summary>
    private static ChildProcess Fastest(params string[] command) =>
        Enumerable.Range(0, 3).Select(_ => ChildProcess.Run(command).Require(highestCode: 1)).MinBy(run => run.Seconds)!;

    /// <summary>Each experiment starts a little further out than the one before, and has its own noise.</summary>
    private static IEnumerable<string> Lines(SimulatedSystem system, int experiments)
    {
        for (var experiment = 0; experiment < experiments; experiment++)
        {
            var stretch = 1 + (double)experiment / experiments;
            var table = (system with { Initial = system.Initial.ToDictionary(pair => pair.Key, pair => stretch * pair.Value) })
                .Solve()
                .Draw(seed: experiment);
            if (experiment == 0)
            {
                yield return $"experiment,t,{string.Join(',', table.Columns.Keys)}";
            }

            for (var row = 0; row < table.Times.Count; row++)
            {
                yield return $"{experiment + 1},{table.Times[row]:G10},{string.Join(',', table.Columns.Values.Select(column => $"{column[row]:G6}"))}";
            }
        }
    }
}
