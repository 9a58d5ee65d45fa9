using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Sorts the measurements into slots that share an sd: one for each noise group, and a last one, with sd 1, for
/// values that are already divided by their own.
/// </summary>
internal sealed class NoiseModel
{
    /// <summary>An estimated sd is held above this share of its columns' spread, so that exact data have a finite likelihood.</summary>
    private const double FinestNoise = 1e-7;

    private readonly Problem problem;

    public NoiseModel(Problem problem)
    {
        this.problem = problem;
        Slots = problem.NoiseGroups.Count + 1;
        (Counts, Fixed, Floors) = (new int[Slots], new double[Slots], new double[Slots]);
        (HasParameters, IsGeneral) = (new bool[Slots], new bool[Slots]);
        for (var slot = 0; slot < Slots; slot++)
        {
            Fixed[slot] = slot == Slots - 1 ? 1 : problem.NoiseGroups[slot].FixedSd ?? double.NaN;
        }

        (Spreads, SlotOfChannel) = (new double[problem.Channels.Count], new int[problem.Channels.Count]);
        for (var c = 0; c < Spreads.Length; c++)
        {
            Spreads[c] = Spread(c);
            foreach (var experiment in problem.Experiments)
            {
                var slot = SlotOf(c, experiment.Series[c]);
                SlotOfChannel[c] = experiment.Series[c].Times.Length > 0 ? slot : SlotOfChannel[c];
                HasParameters[slot] |= problem.Channels[c].Argument?.DependsOn(Op.Parameter) is true;
                IsGeneral[slot] |= problem.Channels[c].Argument is not null && slot < Slots - 1;
                Counts[slot] += experiment.Series[c].Times.Length;
                Floors[slot] = Math.Max(Floors[slot], FinestNoise * Spreads[c]);
            }
        }
    }

    public int Slots { get; }

    public int[] Counts { get; }

    /// <summary>The known sd of each slot; NaN where it is estimated.</summary>
    public double[] Fixed { get; }

    public double[] Floors { get; }

    /// <summary>The SD of each channel's values on its family's link scale. Always positive.</summary>
    public double[] Spreads { get; }

    /// <summary>Whether a slot's values are not of least squares. Its own sd is then 1.</summary>
    public bool[] IsGeneral { get; }

    /// <summary>Whether parameters set the size of a slot's noise.</summary>
    public bool[] HasParameters { get; }

    public int[] SlotOfChannel { get; }

    public int EstimatedCount => Enumerable.Range(0, Slots).Count(IsEstimated);

    public bool IsEstimated(int slot) => double.IsNaN(Fixed[slot]) && Counts[slot] > 0;

    public int SlotOf(int channel, Series series) => series.Sds is null ? problem.Channels[channel].NoiseGroup : Slots - 1;

    /// <summary>The maximum-likelihood sds, given each slot's sum of squares.</summary>
    public double[] Estimate(double[] squares)
    {
        var sds = new double[Slots];
        for (var slot = 0; slot < Slots; slot++)
        {
            sds[slot] =
                IsEstimated(slot) ? Math.Max(Math.Sqrt(squares[slot] / Counts[slot]), Floors[slot])
                : double.IsNaN(Fixed[slot]) ? 1
                : Fixed[slot];
        }

        return sds;
    }

    /// <summary>−2 log likelihood at the maximum-likelihood sds, less the terms that no fit changes.</summary>
    public double Deviance(double[] squares)
    {
        var (sds, sum) = (Estimate(squares), 0.0);
        for (var slot = 0; slot < Slots; slot++)
        {
            sum += squares[slot] / (sds[slot] * sds[slot]) + 2 * Counts[slot] * Math.Log(sds[slot]);
        }

        return sum;
    }

    /// <summary>The sds with the estimated ones enlarged for the degrees of freedom that the fit used.</summary>
    public double[] Unbiased(double[] squares)
    {
        var (sds, count) = (Estimate(squares), Counts.Sum());
        var each = (double)count / Math.Max(count - problem.SpareValues, 1);
        for (var slot = 0; slot < Slots; slot++)
        {
            sds[slot] *=
                IsEstimated(slot) || HasParameters[slot] ? Math.Sqrt((double)count / Math.Max(problem.SpareValues, 1)) : 1;
            sds[slot] *= Math.Sqrt(
                problem.Channels.FirstOrDefault(channel => channel.NoiseGroup == slot)?.Family.SmallSampleFactor(each) ?? 1
            );
        }

        return sds;
    }

    private double Spread(int channel)
    {
        var family = problem.Channels[channel].Family;
        double[] values =
        [
            .. problem.Experiments.SelectMany(experiment => experiment.Series[channel].Values.Select(family.Link)),
        ];
        var (first, shift) = (values[0], values.Average(value => value - values[0]));
        return values.Average(value => (value - first - shift) * (value - first - shift)) is > 0 and var variance
                ? Math.Sqrt(variance)
            : first == 0 || family.IsRelative ? 1
            : Math.Abs(first);
    }
}
