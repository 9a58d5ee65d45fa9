namespace MeGpr.Torch.Noise;

/// <summary>A family of whole numbers from zero up.</summary>
internal abstract class CountFamily : NoiseFamily
{
    private const double Softness = 1e-9; // In counts: the mean passes through zero within this, far below any that matters.
    private const double Firmness = 100; // The weight that holds up a negative mean: a tenth of a count is one sd.
    private const double SmallestMean = 1e-2; // Below this a mean under a count of zero is weighed no further, so that it can rise again.

    public override bool IsDiscrete => true;

    public override double Unit(double value) => Math.Sqrt(Math.Max(value, 1));

    public override (string Cause, string Remedy)? Objection(double cell, double argument) =>
        cell >= 0 && double.IsInteger(cell)
            ? null
            : (
                $"{Name} noise needs counts, which are whole numbers from 0",
                "Correct the cell or leave it empty, or use another family of noise."
            );

    public override string UnevenAdvice(string columns, string first) =>
        $"The residuals of {columns} are far larger at large values than its family allows, so the intervals may be too narrow. Try `noise {first} ~ lognormal`, and look at the plot for what the model misses.";

    /// <summary>The greatest whole number that a value reaches, allowing for rounding.</summary>
    protected static double Whole(double value) => Math.Floor(value + 1e-9 * Math.Max(Math.Abs(value), 1));

    /// <summary>count · log(mean), with 0 log 0 as 0. The solver's error may leave a mean of zero just below it.</summary>
    protected static double CountLog(double count, double mean) => count == 0 ? 0 : count * Math.Log(Math.Max(mean, 0));

    /// <summary>
    /// Scores a mean of any sign by Poisson's deviance, given the share by which the family flattens that. A mean of zero
    /// or less becomes a tiny positive one that still rises with it, so that the search has a slope to climb.
    /// </summary>
    /// <param name="count">What was counted.</param>
    /// <param name="mean">What the model gives.</param>
    /// <param name="size">A negative binomial's; infinite for Poisson's own.</param>
    /// <param name="positive">The mean that was scored.</param>
    protected static Score ScoreMean(double count, double mean, double size, out double positive)
    {
        var root = double.Hypot(mean, 2 * Softness);
        positive = mean > 0 ? (mean + root) / 2 : 2 * Softness * Softness / (root - mean);
        var (stretch, share, deficit) = (positive / root, 1 / (1 + positive / size), Math.Min(mean, 0));
        var rest = double.IsInfinity(size)
            ? positive - count
            : (count + size) * double.LogP1((positive - count) / (count + size));
        var information =
            share / Math.Max(positive, count == 0 ? SmallestMean : 0) * stretch * stretch + (deficit < 0 ? Firmness : 0);
        return new(
            2 * (CountLog(count, count / positive) + rest) + Firmness * deficit * deficit,
            0,
            share * (1 - count / positive) * stretch + Firmness * deficit,
            information,
            0,
            0
        )
        {
            Weight = information + share * Math.Max(count - positive, 0) * Math.Pow(stretch / positive, 2),
        };
    }
}
