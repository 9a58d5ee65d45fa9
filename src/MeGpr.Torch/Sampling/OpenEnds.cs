using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>A side on which neither a bound nor a prior limits an unknown. The posterior is proper only if the likelihood falls away there.</summary>
/// <param name="Unknown">The one that can grow without end.</param>
/// <param name="Direction">+1 or −1.</param>
/// <param name="Rise">In deviance, from the best optimum to a plateau; infinite if none was found.</param>
/// <param name="Foot">A value past which a draw has left the optimum for a plateau.</param>
/// <param name="Cut">Where its range is ended, so that no chain runs off to infinity.</param>
internal sealed record OpenEnd(int Unknown, int Direction, double Rise, double Foot, double Cut)
{
    /// <summary>Whether the far end fits as well as the optimum, by the measure that the fit has for a second optimum.</summary>
    public bool IsLevel => Rise < 6;

    public bool IsReachedBy(Site site) => (((PosteriorSite)site).Unknowns[Unknown] - Foot) * Direction > 0;
}

/// <summary>Follows the profile likelihood toward each open end, for as long as it stays high.</summary>
internal static class OpenEnds
{
    private const double FirstReach = 7; // In sds. The profile of a well-fixed unknown is then done in one refit.
    private const double Growth = 3;
    private const double Foot = 10,
        Cut = 100,
        Farthest = 1e4; // In sizes of the unknown.
    private const double Falling = 2.5; // In deviance for each growth: the likelihood then falls faster than 1/x, and has a total.

    // Chains may yet find a plateau beyond a valley. Where none is known, the foot and the cut lie too far out to touch a tail.
    public static List<OpenEnd> Find(TrustRegion region, List<Optimum> optima, Belief[] beliefs, int[] free)
    {
        var (layout, best) = (region.Evaluator.Posterior.Layout, optima.Min(optimum => optimum.Descent.Deviance));
        return
        [
            .. from unknown in free
            where beliefs[unknown] == Belief.Flat
            from direction in (int[])[-1, 1]
            where double.IsInfinity(direction < 0 ? layout[unknown].Lower : layout[unknown].Upper)
            let rise = optima.Min(optimum => Rise(region, optimum, unknown, direction, best))
            let value = optima[0].Values[unknown]
            let size = double.IsFinite(rise)
                ? optima[0].Size(unknown)
                : Farthest * optima.Max(optimum => Math.Max(optimum.Size(unknown), optimum.Sd(unknown)))
            let isCut = double.IsFinite(rise) || double.IsFinite(direction < 0 ? layout[unknown].Upper : layout[unknown].Lower)
            select new OpenEnd(
                unknown,
                direction,
                rise,
                value + direction * Foot * size,
                value + direction * (isCut ? Cut * size : double.PositiveInfinity)
            ),
        ];
    }

    private static double Rise(TrustRegion region, Optimum optimum, int unknown, int direction, double best)
    {
        var (last, sd, size) = (optimum.Descent, optimum.Sd(unknown), optimum.Size(unknown));
        var (reach, effort) = (
            Math.Clamp(10 * sd, Cut * size, Farthest * size),
            Effort.Rough with
            {
                MostSteps = 40,
                Target = best + Solution.NotableDeviance,
            }
        );
        double[] slopes = [.. optimum.Values.Select((_, i) => optimum.Covariance.Covariance(i, unknown) / (sd * sd))];
        for (var distance = Math.Min(FirstReach * sd, size); distance > 0; distance *= Growth)
        {
            // The others follow along the ridge so far, unless that is worse than staying.
            var (from, value) = (last.Point.Unknowns, optimum.Values[unknown] + direction * distance);
            var (start, point) = new[] { value - from[unknown], 0 }
                .Select(change =>
                    last.Onward.At(from.Select((each, i) => i == unknown ? value : each + change * slopes[i])) with
                    {
                        Held = unknown,
                    }
                )
                .Select(start => (Start: start, Point: region.Evaluate(start, effort, last.Point)))
                .MinBy(each => each.Point.Deviance);
            var next = region.Continue(start, effort, point);
            if (!(next.Deviance < effort.Target))
            {
                break;
            }

            if (distance >= reach && next.Deviance < last.Deviance + Falling)
            {
                return next.Deviance - best;
            }

            (last, slopes) = (
                next,
                [.. next.Point.Unknowns.Zip(from, (now, before) => (now - before) / (value - from[unknown]))]
            );
        }

        return double.PositiveInfinity;
    }
}
