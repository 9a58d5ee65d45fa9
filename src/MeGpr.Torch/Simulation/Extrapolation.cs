using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Simulation;

/// <summary>Notices where a prediction takes an unknown function outside the range in which it was learnt.</summary>
internal static class Extrapolation
{
    public const string Code = "outside-learnt-range";

    private const double Margin = 0.02; // Of the range: the band has hardly widened there.

    public static IEnumerable<FitWarning> Warnings(FitRecord fit, Trajectory path, double[] times, CancellationToken cancellation)
    {
        if (!fit.Model.IsExpanded || times.Length == 0)
        {
            yield break;
        }

        var start = path.Anchors[0].Time;
        var followed = ArgumentRange.Followed(path, Math.Min(start, times[0]), Math.Max(start, times[^1]), cancellation);
        foreach (var function in fit.Model.Functions.Where(function => function.Weights.Any(p => path.Parameters[p] != 0)))
        {
            var (learnt, taken) = (ArgumentRange.Of(fit.Functions[function.Name].At), ArgumentRange.Of(function, [followed]));
            var (below, above) = (learnt.From - taken.From, taken.To - learnt.To);
            if (Math.Max(below, above) > Margin * learnt.Span)
            {
                yield return new(
                    Code,
                    FormattableString.Invariant(
                        $"{function.Name} was learnt for {function.Argument} from {learnt.From:G4} to {learnt.To:G4}, and this path takes it to {(below > above ? taken.From : taken.To):G4}. Out there it returns to its typical level, and the bands widen as if it varied no more than it did within. To assume a value, give --set {function.Name}=VALUE."
                    )
                );
            }
        }
    }
}
