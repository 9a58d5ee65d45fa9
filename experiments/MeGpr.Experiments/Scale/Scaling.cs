using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>What ten times the rows, the span or the experiments costs, and one model with many states.</summary>
internal sealed class Scaling()
    : Experiment("scaling", "Time and memory of megpr fit as rows, span, experiments and states grow.")
{
    private const int Compartments = 20,
        LeakingCompartments = 10;

    protected override string Run(Settings settings)
    {
        var (neuron, cycle) = (StandardSystems.FitzHughNagumo, StandardSystems.LotkaVolterra);
        (string Name, int[] Sizes, Func<int, (SimulatedSystem System, int Experiments)> Make)[] series =
        [
            ("Rows", [10_000, 100_000, 1_000_000], rows => (neuron with { Times = TimeGrid.Between(0, 20, rows) }, 1)),
            ("Periods", [10, 100, 1000], periods =>
                (cycle with { Times = TimeGrid.Between(0, periods * StandardSystems.PredatorPreyPeriod, 20 * periods + 1) }, 1)
            ),
            ("Rows over 100 periods", [100_000, 1_000_000], rows =>
                (cycle with { Times = TimeGrid.Between(0, 100 * StandardSystems.PredatorPreyPeriod, rows) }, 1)
            ),
            ("Experiments", [10, 100, 1000], experiments => (neuron, experiments)),
            ("States, with 30 parameters", [Compartments], _ => (Cascade(), 1)),
        ];
        var table = new MarkdownTable(
            "What grows",
            "Size",
            "Status",
            "Largest error, in SEs",
            "Fit s",
            "Process s",
            "Peak MB",
            "Fit time ×",
            "Memory ×"
        );
        foreach (var (name, sizes, make) in series.Where(one => settings.Includes(one.Name)))
        {
            TableFit? smaller = null;
            foreach (var size in sizes.Take(settings.Quick ? 2 : sizes.Length))
            {
                var (system, experiments) = make(size);
                var fit = TableFit.Run(system, experiments, settings.Folder);
                table.Add(
                    name,
                    $"{size:N0}",
                    fit.Status,
                    Figure(fit.LargestError),
                    Figure(fit.FitSeconds),
                    Figure(fit.Process.Seconds),
                    Figure(fit.Process.PeakMegabytes),
                    Figure(fit.FitSeconds / smaller?.FitSeconds ?? double.NaN),
                    Figure(fit.Process.PeakMegabytes / smaller?.Process.PeakMegabytes ?? double.NaN)
                );
                smaller = fit;
            }
        }

        return table.ToString();
    }

    /// <summary>Each compartment drains into the next at a saturating rate, and the first ten also leak.</summary>
    private static SimulatedSystem Cascade()
    {
        static string Flow(int i) => $"k{i}*x{i}/(1 + x{i})";
        var numbers = Enumerable.Range(1, Compartments).ToList();
        var truth = numbers
            .Select(i => ($"k{i}", 0.6 + 0.1 * (i % 7)))
            .Concat(numbers.Take(LeakingCompartments).Select(i => ($"d{i}", 0.05 + 0.02 * (i % 4))))
            .ToDictionary();
        var equations = numbers.Select(i =>
            $"x{i}' = {(i > 1 ? Flow(i - 1) : "")} - {Flow(i)}{(i <= LeakingCompartments ? $" - d{i}*x{i}" : "")}"
        );
        return new(
            "Cascade",
            $"{string.Join('\n', equations)}\nparam {string.Join(", ", truth.Keys)} > 0",
            TimeGrid.Between(0, 20, 101),
            Sd: 0.02
        )
        {
            Truth = truth,
            Initial = numbers.ToDictionary(i => $"x{i}", i => 0.5 + i % 3),
        };
    }
}
