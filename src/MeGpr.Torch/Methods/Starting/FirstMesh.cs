using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>Places the first knots of an experiment where its data are, no closer than the data can resolve.</summary>
internal static class FirstMesh
{
    private const int FewestIntervals = 8; // Even a few rows may hide a turn or two.
    private const int FewestAfterThinning = 24; // The smoother can overstate the bandwidth of a noisy record.
    private const double SteepestGrading = 3; // Quintics ring where neighbouring intervals differ by more.

    public static Mesh Build(Model model, Experiment experiment, Smoothing[] smoothing)
    {
        HashSet<double> breaks =
        [
            .. experiment
                .Protocol.Breaks.Where(each =>
                    each.Time < experiment.End
                    && (each.Jump is null ? each.Time > experiment.Start : each.Time >= experiment.Start)
                )
                .Select(each => each.Time),
        ];
        var required = new HashSet<double>(breaks) { experiment.Start, experiment.End };
        required.UnionWith(model.KnownValues.Select(known => known.TimeAfter(experiment.Start)));

        var times = new HashSet<double>(required);
        for (var c = 0; c < smoothing.Length; c++)
        {
            var rows = experiment.Series[c].Times;
            var every = Math.Max(1, (int)Math.Min(smoothing[c].Bandwidth, (double)rows.Length / FewestAfterThinning));
            for (var row = 0; row < rows.Length; row += every)
            {
                times.Add(rows[row]);
            }
        }

        double[] sorted = [.. times];
        Array.Sort(sorted);
        return WithBreaks(ForcingKnots.Resolve(model, Graded(WithoutCrowding(sorted, required, smoothing.Length))), breaks);
    }

    /// <summary>Drops knots that lie much closer than their neighbours do, as those of channels thinned differently will.</summary>
    private static List<double> WithoutCrowding(double[] times, HashSet<double> required, int channels)
    {
        var (kept, window) = (new List<double> { times[0] }, Math.Min(channels, 3) + 1);
        for (var i = 1; i < times.Length; i++)
        {
            int low = Math.Max(0, i - window),
                high = Math.Min(times.Length - 1, i + window - 1);
            var gap = 0.6 * Math.Min((times[i] - times[low]) / (i - low), (times[high] - times[i - 1]) / (high - i + 1));
            if (times[i] - kept[^1] >= gap || (required.Contains(times[i]) && required.Contains(kept[^1])))
            {
                kept.Add(times[i]);
            }
            else if (required.Contains(times[i]))
            {
                kept[^1] = times[i];
            }
        }

        return kept;
    }

    /// <summary>Halves intervals that are long beside the span or their neighbours, so that gaps in the data get knots too.</summary>
    private static List<double> Graded(List<double> knots)
    {
        var longest = 1.001 * (knots[^1] - knots[0]) / FewestIntervals;
        for (var pass = 0; pass < 6; pass++)
        {
            var finer = new List<double> { knots[0] };
            for (var i = 1; i < knots.Count; i++)
            {
                var before = i > 2 ? (knots[i - 1] - knots[i - 3]) / 2 : double.PositiveInfinity;
                var after = i + 2 < knots.Count ? (knots[i + 2] - knots[i]) / 2 : double.PositiveInfinity;
                if (knots[i] - knots[i - 1] > Math.Min(longest, 1.001 * SteepestGrading * Math.Min(before, after)))
                {
                    finer.Add((knots[i - 1] + knots[i]) / 2);
                }

                finer.Add(knots[i]);
            }

            knots = finer;
        }

        return knots;
    }

    private static Mesh WithBreaks(List<double> times, HashSet<double> breaks)
    {
        List<double> knots = [times[0]],
            spacing = [];
        for (var i = 0; i + 1 < times.Count; i++)
        {
            int low = Math.Max(0, i - 1),
                high = Math.Min(times.Count - 1, i + 2);
            for (var end = breaks.Contains(times[i]) ? i : i + 1; end <= i + 1; end++)
            {
                knots.Add(times[end]);
                spacing.Add((times[high] - times[low]) / (high - low));
            }
        }

        return new([.. knots], [.. spacing]);
    }
}
