using MeGpr.Torch;
using MeGpr.Torch.Problems;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>The same fits through gauss-newton's fused algebra and through its tensor algebra, both on the CPU.</summary>
internal sealed class AlgebraPaths() : Experiment("algebra", "The fused block algebra against the tensor one, on the CPU.")
{
    protected override string Run(Settings settings)
    {
        var table = new MarkdownTable("System", "Fused ms", "Tensors ms", "Largest difference, in SEs");
        foreach (var system in StandardSystems.All.Where(system => settings.Includes(system.Name)))
        {
            var scenario = system.Solve();
            List<FitResult> Fits(bool tensors) =>
                [
                    .. Enumerable
                        .Range(0, settings.TrialsOr(20))
                        .Select(trial =>
                            Estimator.Fit(scenario.Model, scenario.Draw(trial).ToDataSet(), new() { TensorsOnCpu = tensors })
                        ),
                ];

            var (fused, tensor) = (Fits(false), Fits(true));
            var differences = fused
                .Zip(tensor)
                .SelectMany(pair =>
                    pair.First.Parameters.Select(estimate =>
                        Math.Abs(estimate.Value.Value - pair.Second.Parameters[estimate.Key].Value) / estimate.Value.StandardError
                    )
                );
            table.Add(
                system.Name,
                MedianMilliseconds(fused),
                MedianMilliseconds(tensor),
                Figure(differences.Max() ?? double.NaN, 1)
            );
        }

        return table.ToString();
    }

    private static string MedianMilliseconds(List<FitResult> fits) =>
        Figure(1000 * fits.Select(fit => fit.Seconds).Order().ElementAt(fits.Count / 2));
}
