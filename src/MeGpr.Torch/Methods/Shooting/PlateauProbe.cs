using MeGpr.Torch.Common;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>
/// Looks across the decades for unknowns that have no slope where they stand. A rate that is far too small or too
/// large does nothing when it doubles, so a descent stops there as it would at an optimum.
/// </summary>
internal static class PlateauProbe
{
    private const double Stride = 30; // An effect that one stride finds too small to see, the next cannot overshoot.
    private const int MostStrides = 28; // Forty decades.
    private const int StridesPastSize = 3; // Downward, a factor has lost all effect by then.
    private const int MostProbed = 12; // Each costs as much as a start.
    private const double Better = 0.05,
        Worse = 5; // In deviance: above the solver's error, and clearly off the plateau.

    /// <summary>Starts that fit better than the end of a descent, and differ from it in one unknown.</summary>
    public static IEnumerable<ShootingStart> Escapes(TrustRegion region, Descent descent, Deadline deadline)
    {
        var (start, point) = (descent.Onward, descent.Point);
        var idle = region.ModelAt(start, point).Idle(start).Select(each => each.Index).Where(i => !start.IsAdditive(i));
        foreach (var i in idle.Take(MostProbed).TakeWhile(_ => !deadline.IsPast))
        {
            var (parameter, best, least) = (start.Posterior.Layout[i], double.NaN, point.Deviance - Better);
            var from = point.Unknowns[i] == 0 ? start.Sizes[i] : Math.Abs(point.Unknowns[i]);
            foreach (var (sign, factor) in new[] { (1, Stride), (1, 1 / Stride), (-1, Stride), (-1, 1 / Stride) })
            {
                for (var stride = 0; stride < MostStrides; stride++)
                {
                    var value = sign * from * Math.Pow(factor, stride);
                    if (
                        value < parameter.Lower
                        || value > parameter.Upper
                        || (
                            !start.IsDivisor(i)
                            && Math.Abs(value) < Math.Min(start.Sizes[i], from) / Math.Pow(Stride, StridesPastSize)
                        )
                    )
                    {
                        break;
                    }

                    var deviance = region
                        .Evaluator.At(
                            Moved(value),
                            point.Accuracy with
                            {
                                StepBudget = 500 + 4 * point.MostSteps,
                            },
                            withDerivatives: false
                        )
                        .Deviance;
                    (best, least) = deviance < least ? (value, deviance) : (best, least);
                    if (deviance > least + Worse)
                    {
                        break;
                    }
                }
            }

            if (!double.IsNaN(best))
            {
                yield return start with
                {
                    Unknowns = Moved(best),
                    Sizes = [.. start.Sizes.Select((size, k) => k == i ? Math.Abs(best) : size)],
                };
            }

            double[] Moved(double value) => [.. point.Unknowns.Select((each, k) => k == i ? value : each)];
        }
    }
}
