using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>
/// Turns a fit's optima into the peaks of the density that is sampled. The two differ by the coordinates' slopes, which
/// above all lift a peak off a bound. Optima with no valley between them give one peak.
/// </summary>
internal sealed class PeakFinder(Target target, CancellationToken cancellation)
{
    private const int MostSteps = 80;
    private const double LongestStep = 2; // Of a coordinate that is a logarithm.
    private const double SmallestShare = 1e-4; // Of the tallest peak's mass, by the normal approximation.
    private const double Valley = 2; // In log density. Chains cross a shallower one with ease.

    private readonly PosteriorDensity density = new(target, cancellation);

    /// <summary>The heaviest first. There are none if the density has no value near any optimum.</summary>
    public List<Ellipsoid> Of(List<Optimum> optima)
    {
        var found = optima.Select(Climb).OfType<Peak>().OrderByDescending(peak => peak.LogMass).ToList();
        var kept = new List<Peak>();
        foreach (var peak in found.Where(peak => peak.LogMass > found[0].LogMass + Math.Log(SmallestShare)))
        {
            kept.AddRange(kept.TrueForAll(other => HasValley(peak.Top, other.Top)) ? [peak] : []);
        }

        return kept.ConvertAll(peak => peak.Shape);
    }

    private bool HasValley(Site one, Site other) =>
        Enumerable
            .Range(1, 7)
            .Any(eighth =>
                density.At([.. one.Position.Zip(other.Position, (a, b) => double.Lerp(a, b, eighth / 8.0))]).LogDensity
                < Math.Min(one.LogDensity, other.LogDensity) - Valley
            );

    /// <summary>By Gauss–Newton steps, each halved until it gains.</summary>
    private Peak? Climb(Optimum optimum)
    {
        if (density.At([.. target.Free.Select(i => target.Ranges[i].PositionOf(Inside(optimum, i)))]) is not PosteriorSite site)
        {
            return null;
        }

        for (var step = 0; ; step++)
        {
            var shape = ShapeAt(site, optimum);
            var force = shape.WhitenGradient(site.Gradient);
            var change = shape.Move(new double[force.Length], 1, force);
            var longest = change.Select((each, j) => target.Ranges[target.Free[j]].IsBounded ? Math.Abs(each) : 0).Max();
            var higher =
                step == MostSteps || ParameterCovariance.Dot(force, force) < 0.01
                    ? null
                    : Enumerable
                        .Range(0, 12)
                        .Select(halvings =>
                            density.At(
                                shape.Move(site.Position, Math.ScaleB(Math.Min(LongestStep / longest, 1), -halvings), force)
                            )
                        )
                        .FirstOrDefault(trial => trial.LogDensity > site.LogDensity + 1e-3);
            if (higher is not PosteriorSite next)
            {
                return new(site, shape);
            }

            site = next;
        }
    }

    // The bend of a logarithmic coordinate adds 1 to the curvature at a peak. Without one, the unknown's size caps its sd.
    private Ellipsoid ShapeAt(PosteriorSite site, Optimum optimum)
    {
        var precision = density.Curvature(site);
        foreach (var (j, i) in target.Free.Index())
        {
            precision[j, j] += target.Ranges[i].IsBounded ? 1 : Math.Pow(100 * optimum.Size(i), -2);
        }

        return Ellipsoid.OfPrecision(site.Position, precision);
    }

    private double Inside(Optimum optimum, int unknown)
    {
        var ((lower, upper), value) = (target.Ranges[unknown], optimum.Values[unknown]);
        var margin = Math.Max(
            1e-6 * Math.Min(Math.Min(optimum.Sd(unknown), optimum.Size(unknown)), upper - lower),
            1e-15 * Math.Abs(value)
        );
        return Math.Max(Math.Min(value, upper - margin), lower + margin);
    }

    private sealed record Peak(Site Top, Ellipsoid Shape)
    {
        public double LogMass => Top.LogDensity + Shape.LogVolume;
    }
}
