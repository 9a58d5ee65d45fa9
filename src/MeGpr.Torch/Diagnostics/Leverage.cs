using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>
/// Shares out the degrees of freedom that a fit uses. A short column with unknowns of its own loses more than its share,
/// and a parameter that a prior fixes takes none. A slot loses the sum of its leverages, which is the slope of the log
/// determinant in the logarithm of its weight; the same slope of a parameter's variance gives Satterthwaite's rule.
/// </summary>
internal sealed record Leverage(double[] Sds, DegreesOfFreedom[] Freedoms)
{
    private const double Nudge = 0.01; // In the log of a weight: first differences then err by half a percent.

    public static Leverage Of(Problem problem, IOptimum optimum)
    {
        var (noise, count) = (problem.Noise, optimum.Parameters.Length);
        var sds = noise.Unbiased(optimum.Squares);
        List<int> slots = [.. Enumerable.Range(0, noise.Slots).Where(noise.IsEstimated)];
        var isOnePool =
            noise.Counts.Count(rows => rows > 0) == 1 && problem.Model.Parameters.All(parameter => parameter.Prior is null);
        if (isOnePool || !optimum.IsConverged || slots.TrueForAll(slot => noise.Counts[slot] > 100 * problem.UnknownCount))
        {
            return new(sds, [.. Enumerable.Repeat(DegreesOfFreedom.Pooled(problem), count)]);
        }

        var likeliest = noise.Estimate(optimum.Squares);
        var (usual, inverses, inflations) = (
            optimum.CovarianceAt(likeliest),
            new double[count],
            Enumerable.Repeat(1.0, count).ToArray()
        );
        foreach (var slot in slots)
        {
            var heavier = optimum.CovarianceAt([
                .. likeliest.Select((sd, other) => other == slot ? sd * Math.Exp(-Nudge / 2) : sd),
            ]);
            var spare = Math.Clamp(
                noise.Counts[slot] - (heavier.LogDeterminant - usual.LogDeterminant) / Nudge,
                1,
                noise.Counts[slot]
            );
            sds[slot] = likeliest[slot] * Math.Sqrt(noise.Counts[slot] / spare);
            for (var i = 0; i < count; i++)
            {
                var share = Math.Clamp(Math.Log(usual.Covariance(i, i) / heavier.Covariance(i, i)) / Nudge, 0, 1);
                inverses[i] += share * share / spare;
                inflations[i] += share * (noise.Counts[slot] / spare - 1);
            }
        }

        return new(sds, [.. inverses.Zip(inflations, (inverse, inflation) => new DegreesOfFreedom(1 / inverse, inflation))]);
    }
}
