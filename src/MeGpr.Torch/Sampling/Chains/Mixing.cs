using System.Numerics;
using MathNet.Numerics.Distributions;
using MathNet.Numerics.IntegralTransforms;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>
/// How well chains have mixed in one quantity: rank-normalised split R-hat, and the effective sizes of the bulk and the
/// tails, as Vehtari and others (2021) define them. Each is NaN if the draws are constant, too few or not all finite.
/// </summary>
internal readonly record struct Mixing(double Rhat, double BulkEss, double TailEss)
{
    private const int DirectLags = 100; // Beyond these, one Fourier transform is cheaper than a sum for each lag.

    /// <param name="draws">Chain after chain.</param>
    /// <param name="chains">How many, all of one length.</param>
    public static Mixing Of(double[] draws, int chains)
    {
        if (draws.Length / chains < 6 || !Array.TrueForAll(draws, double.IsFinite))
        {
            return new(double.NaN, double.NaN, double.NaN);
        }

        double[] sorted = [.. draws];
        Array.Sort(sorted);
        var (halves, median) = (Split(draws, chains), Quantile(sorted, 0.5));
        var (bulk, folded) = (NormalScores(halves), NormalScores(Array.ConvertAll(halves, value => Math.Abs(value - median))));
        return new(
            Math.Max(RhatOf(bulk, 2 * chains), RhatOf(folded, 2 * chains)),
            Ess(bulk, 2 * chains),
            Math.Min(Below(0.05), Below(0.95))
        );

        double Below(double probability) =>
            Quantile(sorted, probability) is var edge
                ? Ess(Array.ConvertAll(halves, value => value <= edge ? 1.0 : 0), 2 * chains)
                : 0;
    }

    /// <summary>By linear interpolation between ascending values, as R and NumPy do by default.</summary>
    public static double Quantile(ReadOnlySpan<double> sorted, double probability)
    {
        var place = probability * (sorted.Length - 1);
        var (low, high) = (sorted[(int)place], sorted[(int)Math.Ceiling(place)]);
        return low == high ? low : low + (place - (int)place) * (high - low);
    }

    // A chain of odd length loses its middle draw.
    private static double[] Split(double[] draws, int chains) =>
        draws.Length / chains is var length && length % 2 == 0 ? draws : [.. draws.Where((_, i) => i % length != length / 2)];

    private static double[] NormalScores(double[] values)
    {
        double[] sorted = [.. values],
            scores = new double[values.Length];
        int[] places = [.. Enumerable.Range(0, values.Length)];
        Array.Sort(sorted, places);
        for (int first = 0, end = 0; first < sorted.Length; first = end)
        {
            while (end < sorted.Length && sorted[end] == sorted[first])
            {
                end++;
            }

            var score = Normal.InvCDF(0, 1, ((first + end + 1) / 2.0 - 0.375) / (sorted.Length + 0.25));
            for (var tied = first; tied < end; tied++)
            {
                scores[places[tied]] = score;
            }
        }

        return scores;
    }

    /// <summary>The chains less their means, the mean variance within them, and the estimate of the variance that adds that between.</summary>
    private static (double[][] Centred, double Within, double Total) Variances(double[] values, int chains)
    {
        var (length, centred) = (values.Length / chains, values.Chunk(values.Length / chains).ToArray());
        var means = Array.ConvertAll(centred, chain => chain.Average());
        for (var i = 0; i < values.Length; i++)
        {
            centred[i / length][i % length] -= means[i / length];
        }

        var (within, mean) = (centred.Average(chain => ParameterCovariance.Dot(chain, chain)) / (length - 1), means.Average());
        var total = within * (length - 1) / length + means.Sum(each => (each - mean) * (each - mean)) / (chains - 1);
        return (centred, within, Array.TrueForAll(values, value => value == values[0]) ? double.NaN : total);
    }

    private static double RhatOf(double[] values, int chains)
    {
        var (_, within, total) = Variances(values, chains);
        return Math.Sqrt(total / within);
    }

    /// <summary>By Geyer's initial monotone sequence of sums of pairs of autocorrelations.</summary>
    private static double Ess(double[] values, int chains)
    {
        var (centred, within, total) = Variances(values, chains);
        var (length, all) = (centred[0].Length, (double[][]?)null);
        var (lag, even, odd, sum, least) = (0, 1.0, Correlation(1), 0.0, double.PositiveInfinity);
        while (lag < length - 5 && even + odd > 0)
        {
            sum += least = Math.Min(least, even + odd);
            lag += 2;
            (even, odd) = (Correlation(lag), Correlation(lag + 1));
        }

        var time = 2 * (lag == 0 ? 1 : sum) - 1 + (even + odd >= 0 ? even : Math.Max(even, 0));
        return double.IsNaN(total) ? double.NaN : values.Length / Math.Max(time, 1 / Math.Log10(values.Length));

        double Correlation(int by)
        {
            var products =
                by < DirectLags
                    ? centred.Average(chain => ParameterCovariance.Dot(chain, chain.AsSpan(by)))
                    : (all ??= Array.ConvertAll(centred, LaggedProducts)).Average(chain => chain[by]);
            return 1 - (within - products / length) / total;
        }
    }

    private static double[] LaggedProducts(double[] chain)
    {
        var padded = new Complex[BitOperations.RoundUpToPowerOf2((uint)(2 * chain.Length))];
        Array.ConvertAll(chain, value => new Complex(value, 0)).CopyTo(padded, 0);
        Fourier.Forward(padded, FourierOptions.Matlab);
        padded = Array.ConvertAll(padded, term => term * Complex.Conjugate(term));
        Fourier.Inverse(padded, FourierOptions.Matlab);
        return Array.ConvertAll(padded[..chain.Length], term => term.Real);
    }
}
