using MeGpr.Torch.Common;
using MeGpr.Torch.Language;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>The derived quantities of a fit, with standard errors by the delta method.</summary>
internal sealed class DerivedEstimates
{
    /// <param name="problem">What was fitted.</param>
    /// <param name="solution">What was found.</param>
    /// <param name="identifiability">Which changes the data cannot see.</param>
    /// <param name="quantile">That of the least certain parameter; NaN if the noise cannot be known.</param>
    /// <param name="cancellation">Stops a long solve.</param>
    public DerivedEstimates(
        Problem problem,
        Solution solution,
        Identifiability identifiability,
        double quantile,
        CancellationToken cancellation
    )
    {
        var signs = new Signs?[problem.Experiments.Count];
        foreach (var (name, quantity, e) in Each(problem))
        {
            var path = solution.Trajectories[e];
            var found = DerivedValue.Of(quantity, path, cancellation);
            var isLoose =
                double.IsNaN(quantile)
                || identifiability.Loosens(e, other => DerivedValue.Of(quantity, other, cancellation, other.Anchors[0]).Gradient);
            Estimates[name] = Intervals.Within(
                found.Value,
                isLoose || double.IsNaN(found.Value) ? double.NaN : found.Anchor.Sd(found.Gradient),
                quantile,
                (signs[e] ??= new(path)).Of(quantity)
            );
        }
    }

    public OrderedDictionary<string, Estimate> Estimates { get; } = [];

    public IEnumerable<FitWarning> Warnings =>
        Estimates.Where(pair => double.IsNaN(pair.Value.Value)).Select(pair => pair.Key).ToList() is [_, ..] names
            ?
            [
                new(
                    "derived-undefined",
                    $"There is no value for {Spelling.List(names)}. Look for a division by zero, a time that the solver cannot reach, or an input that varies and is not taken at a time."
                ),
            ]
            : [];

    /// <summary>Each value to report: one for a shared quantity, or else one in each experiment.</summary>
    public static IEnumerable<(string Name, DerivedQuantity Quantity, int Experiment)> Each(Problem problem) =>
        problem.Model.Derived.SelectMany(quantity =>
            quantity.IsPerExperiment(problem.Model)
                ? problem.Experiments.Select((_, e) => (problem.Layout.Qualify(quantity.Name, e), quantity, e))
                : [(quantity.Name, quantity, 0)]
        );
}
