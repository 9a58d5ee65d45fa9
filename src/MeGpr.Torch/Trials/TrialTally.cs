using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Trials;

/// <summary>
/// Gathers outcomes in any order, each trial once. It keeps a few numbers for each, and sums them in order of trial,
/// so that the summary does not depend on how the run was cut up.
/// </summary>
internal sealed class TrialTally(TrialSettings settings)
{
    private readonly Dictionary<int, double[]?> finished = [];
    private readonly SortedDictionary<string, int> warnings = new(StringComparer.Ordinal);
    private readonly int[] covered = new int[settings.Targets.Length];

    public TrialSettings Settings => settings;

    /// <summary>The share of the run to gather. Other trials are passed over.</summary>
    public Shard Shard { get; init; } = Shard.Whole;

    public int Count => finished.Count;

    public IEnumerable<int> Missing => Shard.Trials(settings.Trials).Where(trial => !finished.ContainsKey(trial));

    public void Add(IEnumerable<TrialOutcome> outcomes)
    {
        foreach (
            var outcome in outcomes.Where(outcome =>
                Shard.Holding(outcome.Trial, Shard.Count) == Shard && !finished.ContainsKey(outcome.Trial)
            )
        )
        {
            finished[outcome.Trial] = outcome.IsCounted ? Array.ConvertAll(outcome.Estimates, estimate => estimate.Value) : null;
            foreach (var code in outcome.Warnings)
            {
                warnings[code] = warnings.GetValueOrDefault(code) + 1;
            }

            for (var p = 0; outcome.IsCounted && p < covered.Length; p++)
            {
                var truth = settings.Targets[p];
                covered[p] += outcome.Estimates[p].Lower <= truth && truth <= outcome.Estimates[p].Upper ? 1 : 0;
            }
        }
    }

    /// <param name="shards">The number of shards in terms of which missing trials are named.</param>
    public TrialSummary Summarise(int shards)
    {
        var counted = finished.OrderBy(entry => entry.Key).Select(entry => entry.Value).OfType<double[]>().ToList();
        var parameters = settings
            .Truth.Concat(settings.Derived)
            .Select(
                (truth, p) =>
                    KeyValuePair.Create(truth.Key, Statistics(truth.Value, counted.ConvertAll(values => values[p]), covered[p]))
            );
        return new(
            settings,
            Count,
            Count - counted.Count + warnings.GetValueOrDefault(Solution.StepLimitCode),
            new(parameters.Take(settings.Truth.Count)),
            new(parameters.Skip(settings.Truth.Count)),
            warnings,
            [.. Missing.Select(trial => Shard.Holding(trial, shards)).Distinct().OrderBy(shard => shard.Number)]
        );
    }

    private static ParameterStatistics Statistics(double truth, List<double> values, int covered)
    {
        double count = values.Count,
            mean = values.Sum() / count;
        double SquaresAbout(double centre) => values.Sum(value => (value - centre) * (value - centre));
        return new(
            truth,
            mean,
            count > 1 ? Math.Sqrt(SquaresAbout(mean) / (count - 1)) : double.NaN,
            Math.Sqrt(SquaresAbout(truth) / count),
            covered / count
        );
    }
}
