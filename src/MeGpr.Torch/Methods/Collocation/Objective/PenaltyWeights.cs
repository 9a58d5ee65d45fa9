using MeGpr.Torch.Methods.Starting;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Sets a stage's weights from how large an error in each state, at each time, would matter.</summary>
internal static class PenaltyWeights
{
    /// <summary>From this level on the smoothness prior is negligible, and is left out.</summary>
    private const int PriorFadesAt = 3;

    public static Weights For(DataScales scales, Candidate candidate)
    {
        var (problem, point, level) = (candidate.Point.Problem, candidate.Point, candidate.Level);
        var precision = Array.ConvertAll(point.Meshes, mesh => new double[mesh.Intervals * problem.States]);
        var smoothness = new double[problem.States];
        double logNoise = 0,
            logStiffness = 0,
            depth = 1;
        for (var c = 0; c < scales.Channels.Length; c++)
        {
            logNoise +=
                Math.Log(Math.Min(NoiseOf(scales, c, candidate.Sds) / problem.Noise.Spreads[c], 0.3)) / scales.Channels.Length;
            logStiffness += Math.Log(Stiffness(scales.Channels[c])) / scales.Channels.Length;
            depth = Math.Min(depth, scales.Channels[c].Depth);
        }

        for (var d = 0; d < problem.States; d++)
        {
            var (c, extent) = (problem.Source.ChannelOfState[d], StateMoments.Of(point, d, candidate.StateSizes[d]));
            var hidden = candidate.Stages == 0 ? Math.Max(extent.Spread, 0.5 * extent.Size) : extent.Spread;
            var tolerance =
                c < 0 ? Math.Exp(logNoise) * (depth < 1 ? extent.Peak : hidden)
                : problem.Source.Channels[c].Family.IsRelative ? NoiseOf(scales, c, candidate.Sds) * extent.Peak
                : Math.Min(NoiseOf(scales, c, candidate.Sds), 0.5 * extent.Peak);
            smoothness[d] =
                (c < 0 ? 0.1 * Math.Exp(logStiffness) : Stiffness(scales.Channels[c]))
                * Math.Pow(10, level < 0 ? level / 2.0 : -level);
            for (var e = 0; e < precision.Length; e++)
            {
                Localise(
                    point,
                    e,
                    d,
                    tolerance,
                    extent.Peak,
                    c < 0 ? depth : scales.Channels[c].Depth,
                    Math.Pow(10, Math.Min(1 - level, 0)),
                    precision[e]
                );
            }
        }

        for (var e = 0; e < precision.Length; e++)
        {
            DecayRates.Loosen(point, e, precision[e]);
        }

        return new(
            candidate.Sds,
            precision,
            Math.Pow(10, level / 2.0),
            1 - Math.Pow(10, Math.Min(candidate.Resolution - level, 0) / 2.0),
            level < PriorFadesAt ? smoothness : null
        );
    }

    /// <summary>The sd of the mean of a channel's rows in one interval.</summary>
    private static double NoiseOf(DataScales scales, int channel, double[] sds) =>
        sds[scales.Problem.Noise.SlotOfChannel[channel]]
        * scales.Channels[channel].SdUnit
        / Math.Sqrt(scales.Channels[channel].RowsPerInterval);

    private static double Stiffness(ChannelScales channel) =>
        Math.Clamp(Math.Pow(channel.Smoothing.Bandwidth / channel.RowsPerInterval, 3), 0.03, 3);

    /// <summary>
    /// Shrinks the tolerance where a state is small and either the noise shrinks with it, or it grows later and would
    /// carry any slack up with it.
    /// </summary>
    private static void Localise(
        Iterate point,
        int e,
        int state,
        double tolerance,
        double peak,
        double depth,
        double growthFloor,
        double[] precision
    )
    {
        var (mesh, later) = (point.Meshes[e], 0.0);
        for (var i = mesh.Intervals - 1; i >= 0; i--)
        {
            Span<double> left = point.At(e, i, state),
                right = point.At(e, i + 1, state);
            var height = Math.Max(Math.Abs(left[0]), Math.Abs(right[0]));

            // The slope keeps a state that merely passes through zero from counting as small.
            var local = Math.Max(height, mesh.Spacing[i] * Math.Min(Math.Abs(left[1]), Math.Abs(right[1])));
            later = Math.Max(later, height);
            var growth = later > 0 ? Math.Max(10 * local / later, Math.Max(growthFloor, 1e-12)) : 1;
            precision[i * point.Problem.States + state] = 1 / (tolerance * Math.Min(Math.Clamp(local / peak, depth, 1), growth));
        }
    }
}
