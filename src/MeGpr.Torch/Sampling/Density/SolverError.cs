using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>
/// The chains sample the density that the solver computes. This finds the loosest tolerance, and so the fastest, at which
/// that is the true density as near as matters, by solving again far more closely.
/// </summary>
internal sealed class SolverError(Target target, IReadOnlyList<Ellipsoid> shapes, CancellationToken cancellation)
{
    /// <summary>In the log density: from here on, the error could move a quantile by as much as 1,000 draws do.</summary>
    public const double Harmful = 0.2;

    private const double Wanted = 0.02,
        WantedInGradient = 0.1; // Whitened. It only slows the chains.
    private const double Loosest = 1e-3,
        Finest = 1e-11,
        Notch = 4,
        Closer = 30;

    private readonly PosteriorDensity density = new(target, cancellation);

    /// <summary>Where to start from, given the tolerance that the fit needed.</summary>
    public static double FirstTolerance(double ofFit) => Math.Min(Loosest, Closer * Closer * ofFit);

    /// <summary>Tightens the tolerance until it serves at these places. True if it changed.</summary>
    public bool Refine(IReadOnlyList<double[]> positions)
    {
        var before = target.Accuracy;

        // At a corner the gradient never settles, so it is not followed below the fit's own tolerance.
        while (
            target.Accuracy.Tolerance > Finest
            && At(positions) is var (error, inGradient)
            && (error > Wanted || (inGradient > WantedInGradient && target.Accuracy.Tolerance > target.FitTolerance))
        )
        {
            target.Accuracy = target.Accuracy with { Tolerance = target.Accuracy.Tolerance / Notch };
        }

        return target.Accuracy != before;
    }

    /// <summary>The largest error of the log density, less any that is the same everywhere, and the typical one of its gradient.</summary>
    public (double Error, double InGradient) At(IReadOnlyList<double[]> positions)
    {
        var closer = target.Accuracy with
        {
            Tolerance = target.Accuracy.Tolerance / Closer,
            StepBudget = 4 * target.Accuracy.StepBudget,
        };
        var (errors, inGradient) = (new List<double>(), 0.0);
        foreach (var exact in positions.Select(position => density.At(position, closer)).Where(site => site.IsFinite))
        {
            if (density.At(exact.Position) is not { IsFinite: true } site)
            {
                return (double.PositiveInfinity, double.PositiveInfinity);
            }

            var shape = shapes.MinBy(each => Length(each.Whiten(site.Position)))!;
            errors.Add(site.LogDensity - exact.LogDensity);
            inGradient += Length(shape.WhitenGradient([.. site.Gradient.Zip(exact.Gradient, (a, b) => a - b)]));
        }

        return errors.Count == 0 ? default : ((errors.Max() - errors.Min()) / 2, inGradient / errors.Count);
    }

    private static double Length(double[] vector) => Math.Sqrt(ParameterCovariance.Dot(vector, vector));
}
