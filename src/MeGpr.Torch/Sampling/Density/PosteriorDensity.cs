using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>
/// Evaluates a <see cref="Target"/>, for one thread. An estimated sd of least squares is no coordinate. Integrating it out
/// under a prior that is flat in its logarithm leaves the fit's own deviance, and it is drawn afterwards given the rest.
/// </summary>
internal sealed class PosteriorDensity(Target target, CancellationToken cancellation) : IDensity
{
    private const int MostCorrections = 12,
        UsualCorrections = 3; // Of Newton's method. After these, the solver's own error is what keeps the gaps open.

    private readonly PosteriorEvaluator evaluator = new(target.Posterior, cancellation);
    private readonly ParameterLayout layout = target.Posterior.Layout;
    private readonly Pinning pinning = target.Pinning;

    // For each experiment, the unknown in each column of its rows.
    private readonly int[][] columns =
    [
        .. Enumerable
            .Range(0, target.Posterior.Layout.Experiments)
            .Select(e => Array.ConvertAll(target.Posterior.Layout.ParameterInColumn, p => target.Posterior.Layout.IndexOf(p, e))),
    ];

    public Site At(double[] position) => At(position, target.Accuracy);

    public Site At(double[] position, Accuracy accuracy)
    {
        Span<double> slopes = stackalloc double[position.Length];
        var (unknowns, gradient, log) = (new double[layout.Count], new double[position.Length], 0.0);
        for (var j = 0; j < position.Length; j++)
        {
            (unknowns[pinning.Free[j]], slopes[j], var logSlope, gradient[j]) = target.Ranges[pinning.Free[j]].At(position[j]);
            log += logSlope;
        }

        if (Solve(unknowns, accuracy) is not var (point, pins))
        {
            return Site.Nowhere(position);
        }

        var ascent = Ascent(point);
        log -= (point.Deviance - (pins?.Squares ?? 0)) / 2;
        for (var i = 0; i < ascent.Length; i++)
        {
            log += target.Beliefs[i].LogDensity(point.Unknowns[i], out var slope);
            ascent[i] += slope;
        }

        for (var k = 0; k < pinning.Pinned.Count; k++)
        {
            log += ascent[pinning.Pinned[k]] * pins!.Change[k];
            for (var j = 0; j < position.Length; j++)
            {
                ascent[pinning.Free[j]] += ascent[pinning.Pinned[k]] * pins.Slopes[k, j];
            }
        }

        for (var j = 0; j < position.Length; j++)
        {
            gradient[j] += ascent[pinning.Free[j]] * slopes[j];
        }

        return double.IsFinite(log + ParameterCovariance.Dot(gradient, gradient))
            ? new PosteriorSite(position, log, gradient, point.Unknowns, point.Squares)
            : Site.Nowhere(position);
    }

    /// <summary>The Gauss–Newton curvature of the likelihood and the priors at a site, in its coordinates.</summary>
    public double[,] Curvature(PosteriorSite site)
    {
        var (point, pins) = Solve([.. site.Unknowns], target.Accuracy with { ForErrors = true })
            ?? Solve([.. site.Unknowns], target.Accuracy)!.Value;
        var (sds, whole) = (target.Posterior.Problem.Noise.Estimate(point.Squares), new double[layout.Count, layout.Count]);
        foreach (var (experiment, places) in point.Experiments.Zip(columns))
        {
            for (var r = 0; r < experiment.Slots.Length - target.Posterior.Conditions.Length; r++)
            {
                var row = experiment.Rows.AsSpan(r * (places.Length + 1));
                var weight = 1 / (sds[experiment.Slots[r]] * sds[experiment.Slots[r]]);
                for (var a = 0; a < places.Length; a++)
                {
                    for (var b = 0; b < places.Length && row[a] != 0; b++)
                    {
                        whole[places[a], places[b]] += weight * row[a] * row[b];
                    }
                }
            }
        }

        for (var i = 0; i < layout.Count; i++)
        {
            whole[i, i] += target.Beliefs[i].Curvature(point.Unknowns[i]);
        }

        if (pins is not null)
        {
            var tangents = Matrix<double>.Build.Dense(layout.Count, pinning.Free.Length, (i, j) => pinning.Pinned.IndexOf(i)
                    is >= 0
                        and var k
                    ? pins.Slopes[k, j]
                : i == pinning.Free[j] ? 1
                : 0);
            whole = tangents.TransposeThisAndMultiply(Matrix<double>.Build.DenseOfArray(whole) * tangents).ToArray();
        }

        double[] slopes = [.. pinning.Free.Select((i, j) => target.Ranges[i].At(site.Position[j]).Slope)];
        for (var a = 0; a < slopes.Length; a++)
        {
            for (var b = 0; b < slopes.Length; b++)
            {
                whole[a, b] *= slopes[a] * slopes[b];
            }
        }

        return whole;
    }

    /// <summary>The gradient of the log likelihood in every unknown.</summary>
    private double[] Ascent(PosteriorPoint point)
    {
        var (sds, ascent) = (target.Posterior.Problem.Noise.Estimate(point.Squares), new double[layout.Count]);
        for (var e = 0; e < columns.Length; e++)
        {
            var (rows, slots, places) = (point.Experiments[e].Rows, point.Experiments[e].Slots, columns[e]);
            for (var r = 0; r < slots.Length - target.Posterior.Conditions.Length; r++)
            {
                var row = rows.AsSpan(r * (places.Length + 1), places.Length + 1);
                var pull = row[^1] / (sds[slots[r]] * sds[slots[r]]);
                for (var column = 0; column < places.Length; column++)
                {
                    ascent[places[column]] -= pull * row[column];
                }
            }
        }

        return ascent;
    }

    /// <summary>Null where the solver fails, or the known values cannot be met.</summary>
    private (PosteriorPoint Point, Pins? Pins)? Solve(double[] unknowns, Accuracy accuracy)
    {
        pinning.Guess(unknowns);
        for (var correction = 0; correction <= MostCorrections && IsInRange(unknowns); correction++)
        {
            var point = evaluator.At(unknowns, accuracy, withPriors: false);
            if (!point.IsFinite || pinning.Pinned.Count == 0)
            {
                return point.IsFinite ? (point, null) : null;
            }

            var (change, slopes, squares) = pinning.Solve(point);
            if (squares < (correction < UsualCorrections ? 1e-3 : 1) * change.Count)
            {
                return (point, new(change, slopes, squares));
            }

            for (var k = 0; k < change.Count; k++)
            {
                unknowns[pinning.Pinned[k]] += change[k];
            }
        }

        return null;
    }

    private bool IsInRange(double[] unknowns)
    {
        for (var i = 0; i < unknowns.Length; i++)
        {
            if (!(double.IsFinite(unknowns[i]) && unknowns[i] >= target.Ranges[i].Lower && unknowns[i] <= target.Ranges[i].Upper))
            {
                return false;
            }
        }

        return true;
    }

    private sealed record Pins(Vector<double> Change, Matrix<double> Slopes, double Squares);
}
