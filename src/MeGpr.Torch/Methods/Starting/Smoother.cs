using System.Runtime.CompilerServices;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>What the GP alone makes of a channel.</summary>
/// <param name="Sd">The noise sd, on the family's link scale.</param>
/// <param name="Bandwidth">The number of rows over which the path may be taken as smooth: the sixth root of the prior's weight.</param>
internal readonly record struct Smoothing(double Sd, double Bandwidth);

/// <summary>
/// Fits a twice-integrated Wiener process to one channel by marginal likelihood, with a Kalman filter. Time is
/// measured in the local spacing of the rows, so a record sampled densely where it moves fast is treated evenly.
/// </summary>
internal static class Smoother
{
    private const int Window = 3; // Rows on each side that set the local spacing.
    private const int LongestRun = 4000; // Rows: keeps the filter from losing digits, and lets a long record be sampled.
    private const int MostRows = 16000; // These fix an sd to under 1%.
    private const double Diffuse = 1e9; // A prior variance that says nothing, yet leaves seven digits.

    private static readonly Smoothing Unsmoothed = new(double.NaN, 0.5);

    /// <summary>The sd is NaN when there are too few rows to tell noise from signal.</summary>
    public static Smoothing Fit(Problem problem, int channel)
    {
        var runs = Runs(problem, channel);
        var longest = runs.Count == 0 ? 0 : runs.Max(run => run.Values.Length);
        var (best, least, innovations) = (Unsmoothed, double.PositiveInfinity, new List<double>());
        for (var bandwidth = 0.35; bandwidth < 0.5 * longest; bandwidth *= Math.Sqrt(2))
        {
            var logVariances = Filter(runs, bandwidth, innovations);
            var variance = Covariance(innovations, 0);
            var deviance = innovations.Count * Math.Log(variance) + logVariances;
            if (innovations.Count >= 2 && deviance < least)
            {
                (best, least) = (new(Math.Sqrt(variance), bandwidth), deviance);
            }
        }

        // An oscillation with few rows to a period is best described by this prior as noise, but it is not white.
        Filter(runs, best.Bandwidth, innovations);
        var pattern = Enumerable.Range(1, 6).Sum(lag => Math.Pow(Covariance(innovations, lag) / Covariance(innovations, 0), 2));
        return best.Bandwidth > 1 && pattern > 0.15 && pattern * innovations.Count > 16 ? Unsmoothed : best;
    }

    private static double Covariance(List<double> values, int lag)
    {
        var sum = 0.0;
        for (var i = lag; i < values.Count; i++)
        {
            sum += values[i] * values[i - lag];
        }

        return sum / values.Count;
    }

    /// <summary>Lists the standardised innovations, and returns the sum of the logarithms of their variances.</summary>
    private static double Filter(List<Run> runs, double bandwidth, List<double> innovations)
    {
        innovations.Clear();
        return runs.Sum(run => Filter(run, Math.Pow(bandwidth, -6), innovations));
    }

    /// <summary>Stretches without a jump. A sample of them tells the noise of a very long record as well as all.</summary>
    private static List<Run> Runs(Problem problem, int channel)
    {
        var spans = new List<(Series Series, int First, int End)>();
        var rows = 0;
        foreach (var experiment in problem.Experiments)
        {
            var (series, jumps) = (
                experiment.Series[channel],
                Array.FindAll(experiment.Protocol.Breaks, each => each.Jump is not null)
            );
            rows += series.Times.Length;
            for (int first = 0, end = 1, jump = 0; first < series.Times.Length; end++)
            {
                while (jump < jumps.Length && jumps[jump].Time < series.Times[first])
                {
                    jump++;
                }

                if (
                    end == series.Times.Length
                    || end - first == LongestRun
                    || (jump < jumps.Length && jumps[jump].Time < series.Times[end])
                )
                {
                    spans.Add((series, first, end));
                    first = end;
                }
            }
        }

        var every = 1 + rows / MostRows;
        return
        [
            .. spans
                .Where((_, i) => i % every == 0)
                .Select(span => Run.Of(span.Series, span.First, span.End, problem.Channels[channel].Family)),
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Filter(Run run, double intensity, List<double> innovations)
    {
        double x = run.Values[0],
            v = 0,
            a = 0,
            pxx = 1,
            pxv = 0,
            pxa = 0,
            pvv = Diffuse,
            pva = 0,
            paa = Diffuse;
        var (distinct, logVariances) = (1, 0.0);
        for (var i = 1; i < run.Values.Length; i++)
        {
            // Slopes are per local spacing, so they are rescaled as that changes.
            double r = run.Stretch[i],
                h = run.Steps[i],
                half = h * h / 2,
                q = intensity * h;
            (v, a, pxv, pxa, pvv, pva, paa) = (
                v * r,
                a * r * r,
                pxv * r,
                pxa * r * r,
                pvv * r * r,
                pva * r * r * r,
                paa * r * r * r * r
            );
            (x, v) = (x + h * v + half * a, v + h * a);
            double xx = pxx + h * pxv + half * pxa,
                xv = pxv + h * pvv + half * pva,
                xa = pxa + h * pva + half * paa;
            (pxx, pxv, pxa) = (xx + h * xv + half * xa + q * half * half / 5, xv + h * xa + q * h * half / 4, xa + q * half / 3);
            (pvv, pva, paa) = (pvv + 2 * h * pva + h * h * paa + q * h * h / 3, pva + h * paa + q * h / 2, paa + q);

            double variance = pxx + 1,
                surprise = run.Values[i] - x,
                kx = pxx / variance,
                kv = pxv / variance,
                ka = pxa / variance;
            (x, v, a) = (x + kx * surprise, v + kv * surprise, a + ka * surprise);
            (pvv, pva, paa) = (pvv - kv * pxv, pva - kv * pxa, paa - ka * pxa);
            (pxx, pxv, pxa) = (kx, kv, ka);

            // The first three times only fix the value, slope and curvature, which have no prior.
            if (h == 0 || ++distinct > 3)
            {
                innovations.Add(surprise / Math.Sqrt(variance));
                logVariances += Math.Log(variance);
            }
        }

        return logVariances;
    }

    /// <param name="Values">On the scale on which the noise is normal.</param>
    /// <param name="Steps">The time since the row before, in local spacings.</param>
    /// <param name="Stretch">The local spacing over that of the row before.</param>
    private sealed record Run(double[] Values, double[] Steps, double[] Stretch)
    {
        public static Run Of(Series series, int first, int end, NoiseFamily family)
        {
            var run = new Run(new double[end - first], new double[end - first], new double[end - first]);
            var (times, before) = (series.Times, 0.0);
            for (var i = first; i < end; i++)
            {
                run.Values[i - first] = family.Link(series.Values[i]);
                run.Stretch[i - first] = 1;
                if (i > first && times[i] > times[i - 1])
                {
                    int low = Math.Max(first, i - 1 - Window),
                        high = Math.Min(end - 1, i + Window);
                    var spacing = (times[high] - times[low]) / (high - low);
                    run.Steps[i - first] = (times[i] - times[i - 1]) / spacing;
                    run.Stretch[i - first] = before > 0 ? spacing / before : 1;
                    before = spacing;
                }
            }

            return run;
        }
    }
}
