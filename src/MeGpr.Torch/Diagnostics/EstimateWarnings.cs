using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;
using static System.FormattableString;

namespace MeGpr.Torch.Diagnostics;

/// <summary>Warnings about what the data say of the parameters.</summary>
internal sealed class EstimateWarnings(
    Problem problem,
    Solution solution,
    FitRecord result,
    Identifiability identifiability,
    double quantile
)
{
    private const double WideError = 1.5; // Times the estimate. At 1, well-posed fits of a parameter near zero would often warn.
    private const double RivalDistance = 1.5; // In half-widths of the interval: clearly outside it.
    private const int MostGroups = 8; // More would bury the other warnings.

    private readonly ParameterLayout layout = problem.Layout;
    private readonly Estimate[] estimates = [.. result.Parameters.Values];

    public IEnumerable<FitWarning> All() => [.. FewData(), .. NotIdentifiable(), .. SecondOptimum(), .. OnBound(), .. Wide()];

    private IEnumerable<FitWarning> FewData()
    {
        if (
            problem.ValueCount <= problem.UnknownCount
            && problem.Model.Parameters.All(parameter => parameter.Prior is null || parameter.IsWeight)
        )
        {
            yield return new(
                "few-data",
                Invariant(
                    $"There are {problem.ValueCount} measurements for {problem.UnknownCount} unknowns, so the fit cannot tell noise from signal. Measure more, or fix some unknowns."
                )
            );
        }
    }

    private IEnumerable<FitWarning> NotIdentifiable()
    {
        // Jumps can hem in a parameter that has no slope.
        var hemmed = solution
            .ProfiledIntervals.Where(each =>
                each.Value.Lower > layout[each.Key].Lower && each.Value.Upper < layout[each.Key].Upper
            )
            .Select(each => layout.NameAt(each.Key));
        List<string> alone =
        [
            .. identifiability.Groups.Where(group => group.Count == 1).Select(group => group[0]).Except(hemmed),
        ];
        foreach (var group in identifiability.Groups.Where(group => group.Count > 1).Take(MostGroups))
        {
            yield return new(
                "not-identifiable",
                $"The data cannot separate {Spelling.Series(group)}: they only act together, and other values fit equally well. Fix one of them, give one a prior, or write the model in their combination."
            );
        }

        if (alone.Count > 0)
        {
            yield return new(
                "not-identifiable",
                $"Nothing that is measured depends on {Spelling.Series(alone)}, so any value fits equally well. Give a known value, or measure something that depends on it."
            );
        }
    }

    private IEnumerable<FitWarning> SecondOptimum()
    {
        foreach (var rival in solution.Rivals)
        {
            List<int> outside =
            [
                .. Enumerable
                    .Range(0, rival.Length)
                    .Where(i =>
                        layout[i].Function is null
                        && Math.Abs(rival[i] - estimates[i].Value) > RivalDistance * quantile * estimates[i].StandardError
                    ),
            ];
            if (outside.Count > 0)
            {
                var values = Spelling.Series(outside.Select(i => Invariant($"{layout.NameAt(i)} = {rival[i]:G4}")));
                yield return new(
                    "second-optimum",
                    $"Another solution fits about as well, with {values}. The intervals describe only the one reported. Rule one out with bounds or a prior, or see how far the data allow both with --profile or megpr sample."
                );
                yield break;
            }
        }
    }

    private bool IsOnBound(int index)
    {
        var (parameter, estimate) = (layout[index], estimates[index]);
        var distance = Math.Min(estimate.Value - parameter.Lower, parameter.Upper - estimate.Value);
        return distance == 0 || (distance < 1e-4 * estimate.StandardError && distance < 1e-4 * Math.Abs(estimate.Value));
    }

    /// <summary>The column whose noise has become another family, because this estimate of its argument is at its greatest.</summary>
    private Channel? AtLimit(int index) =>
        layout[index].IsNoise && IsOnBound(index) && estimates[index].Value > layout[index].Upper / 2
            ? problem.Channels.FirstOrDefault(channel =>
                channel.Argument is { Op: Op.Parameter, Index: var p } && layout.IndexOf(p, 0) == index
            )
            : null;

    private IEnumerable<FitWarning> OnBound()
    {
        foreach (var channel in Enumerable.Range(0, estimates.Length).Select(AtLimit).OfType<Channel>())
        {
            yield return new(
                "on-bound",
                $"The {channel.Family.ArgumentName} of {channel.Name} is at its upper bound, because the values scatter no more than {channel.Family.LimitingFamily} noise does. Use `noise {channel.Name} ~ {channel.Family.LimitingFamily}`."
            );
        }

        List<string> names =
        [
            .. Enumerable
                .Range(0, estimates.Length)
                .Where(i => IsOnBound(i) && AtLimit(i) is null)
                .Select(i => Invariant($"{layout.NameAt(i)} = {estimates[i].Value:G4}")),
        ];
        if (names.Count > 0)
        {
            yield return new(
                "on-bound",
                $"The best fit lies on a bound, at {Spelling.Series(names)}, where standard errors are only a rough guide. Check that the bound is right, or drop a term that the data do not need; --profile and megpr sample give better intervals."
            );
        }
    }

    private IEnumerable<FitWarning> Wide()
    {
        List<string> names =
        [
            .. Enumerable
                .Range(0, estimates.Length)
                .Where(i =>
                    layout[i].Function is null
                    && estimates[i].StandardError > WideError * Math.Abs(estimates[i].Value)
                    && !IsOnBound(i)
                )
                .Select(layout.NameAt),
        ];
        if (names.Count > 0)
        {
            yield return new(
                "wide-interval",
                $"For {Spelling.Series(names)} the standard error is well above the estimate, so the data barely fix the size. Use --profile or megpr sample to see what they rule out, or add data or a prior."
            );
        }
    }
}
