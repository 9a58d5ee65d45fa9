using MeGpr.Torch;
using static MeGpr.Cli.Output.Display;

namespace MeGpr.Cli.Output;

/// <summary>A fit's unknown functions as tables.</summary>
internal static class FunctionTable
{
    private const int Shown = 5; // The ends, the middle and the quarters.

    /// <summary>Each function at a few arguments, for people.</summary>
    public static IEnumerable<TextTable> Summaries(FitResult fit) =>
        fit.Functions.Select(pair =>
        {
            var (name, function) = pair;
            return new TextTable(
                [
                    $"{name}({function.Argument}), {(function.Hyperparameters["amplitude"] == 0 ? "flat" : $"{Decimals(function.DegreesOfFreedom, "F1")} d.f.")}",
                    "Estimate",
                    "95% band",
                ],
                [.. Enumerable.Range(0, Shown).Select(k => Row(function, k * (function.At.Count - 1) / (Shown - 1)))]
            );
        });

    /// <summary>All of them in full, as CSV.</summary>
    public static void Write(TextWriter file, FitResult fit)
    {
        using var csv = new CsvOutput(file, ["name", "argument", "at", "estimate", "lower", "upper", "informed"]);
        foreach (var (name, function) in fit.Functions)
        {
            for (var k = 0; k < function.At.Count; k++)
            {
                csv.WriteRow(
                    [name, function.Argument],
                    [function.At[k], function.Values[k], function.Lower[k], function.Upper[k], function.Informed[k] ? 1 : 0]
                );
            }
        }
    }

    private static string[] Row(FunctionEstimate function, int k)
    {
        var sd = (function.Upper[k] - function.Lower[k]) / 4;
        return
        [
            $"{function.Argument} = {Beside(function.At[k], function.At[^1] - function.At[0])}",
            Beside(function.Values[k], sd),
            double.IsFinite(sd) ? $"{Beside(function.Lower[k], sd)} to {Beside(function.Upper[k], sd)}" : Missing,
        ];
    }
}
