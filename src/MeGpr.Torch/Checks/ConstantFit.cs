using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Checks;

/// <summary>Compares a fit with the simplest model of all: one constant for each column.</summary>
internal static class ConstantFit
{
    private const double SurelyBetter = 0.5; // Residuals under this share of a column's spread need no comparison.
    private const double NoBetter = 0.5; // In deviance: half of what one idle parameter gains by chance.
    private const double ChanceLoss = 11; // What a known level may lose to a fitted one, once in a thousand columns.
    private const double StreakScore = 2,
        Excess = 1.5; // A serial correlation in sds, and residuals over the sds given.
    private const int Steps = 20; // Of Gauss–Newton on one number.

    /// <summary>
    /// Whether the fit explains nothing although there is something to explain. Where the data are only noise about
    /// the fitted level, a flat line is the right answer, as for a substance that does not decay.
    /// </summary>
    public static bool IsAsGood(Problem problem, double[][][] fitted)
    {
        var (noise, residuals, channels) = (
            problem.Noise,
            new Residuals(problem, fitted),
            Enumerable.Range(0, problem.Channels.Count).ToList()
        );
        if (!channels.TrueForAll(c => residuals.Rms(c) > SurelyBetter * noise.Spreads[c]))
        {
            return false;
        }

        var levels = channels.ConvertAll(c => Level([.. problem.Data.SelectMany(all => all).Where(data => data.Channel == c)]));
        var flat = Array.ConvertAll(fitted, experiment =>
            experiment.Select((values, c) => c < levels.Count ? Array.ConvertAll(values, _ => levels[c]) : values).ToArray()
        );
        var gain = 2 * (problem.LogLikelihood(fitted) - problem.LogLikelihood(flat));
        return gain < NoBetter && (gain < -ChanceLoss * channels.Count || channels.Exists(HasSignal));

        bool HasSignal(int c) =>
            residuals.Pattern(c).Score > StreakScore
            || (
                noise.SlotOfChannel[c] is var slot
                && Math.Sqrt(residuals.Squares[slot] / noise.Counts[slot]) > Excess * noise.Fixed[slot]
            );
    }

    private static double Level(List<Measurements> all)
    {
        var level = all.SelectMany(data => data.Series.Values).Average();
        for (var step = 0; step < Steps && all[0].IsLeastSquares; step++)
        {
            var (gradient, curvature) = (0.0, 0.0);
            foreach (var data in all)
            {
                for (var row = 0; row < data.Series.Values.Length; row++)
                {
                    var residual = data.Residual(row, level, out var slope);
                    (gradient, curvature) = (gradient + slope * residual, curvature + slope * slope);
                }
            }

            // Where the level must stay positive, a step of at most half of it does that.
            level -= all[0].Family.IsRelative ? Math.Min(gradient / curvature, level / 2) : gradient / curvature;
        }

        return level;
    }
}
