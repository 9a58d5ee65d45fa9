namespace MeGpr.Torch.Problems;

/// <summary>The correlation of each residual with a later one.</summary>
/// <param name="Value">From −1 to 1.</param>
/// <param name="Score">How many of its sds, for pure noise, it lies above zero.</param>
internal readonly record struct SerialCorrelation(double Value, double Score);

/// <summary>Measured less fitted values, on each family's link scale.</summary>
internal sealed class Residuals
{
    private const int LongestLag = 8;

    private readonly Problem problem;

    public Residuals(Problem problem, double[][][] fitted)
    {
        this.problem = problem;
        Values = new double[fitted.Length][][];
        for (var e = 0; e < fitted.Length; e++)
        {
            Values[e] = new double[problem.Channels.Count][];
            for (var c = 0; c < problem.Channels.Count; c++)
            {
                var (measured, residuals) = (
                    problem.Experiments[e].Series[c].Values,
                    Values[e][c] = new double[fitted[e][c].Length]
                );
                for (var row = 0; row < residuals.Length; row++)
                {
                    residuals[row] = Difference(problem.Channels[c], measured[row], fitted[e][c][row]);
                }
            }
        }
    }

    /// <summary>By experiment, channel and row.</summary>
    public double[][][] Values { get; }

    public static double Difference(Channel channel, double value, double from) =>
        channel.Family.Link(value) - channel.Family.Link(from);

    public int Count(int channel) => Values.Sum(experiment => experiment[channel].Length);

    public double SumOfSquares(int channel)
    {
        var sum = 0.0;
        foreach (var experiment in Values)
        {
            foreach (var residual in experiment[channel])
            {
                sum += residual * residual;
            }
        }

        return sum;
    }

    public double Rms(int channel) => Math.Sqrt(SumOfSquares(channel) / Count(channel));

    /// <summary>The sum of squares in each noise slot, with values that have their own sd divided by it.</summary>
    public double[] Squares(NoiseModel noise)
    {
        var squares = new double[noise.Slots];
        for (var e = 0; e < Values.Length; e++)
        {
            foreach (var (c, series) in problem.Experiments[e].Series.Index())
            {
                var slot = noise.SlotOf(c, series);
                for (var row = 0; row < series.Times.Length; row++)
                {
                    var residual = Values[e][c][row] / (series.Sds?[row] ?? 1);
                    squares[slot] += residual * residual;
                }
            }
        }

        return squares;
    }

    /// <summary>The strongest correlation, of either sign, at the first few lags. A missed cycle of a few rows shows only past the first.</summary>
    public SerialCorrelation Pattern(int channel)
    {
        var strongest = Correlation(channel);
        for (var lag = 2; lag <= LongestLag; lag++)
        {
            // The lag is chosen after the fact, which is worth about one sd.
            var (value, score) = Correlation(channel, lag);
            strongest = Math.Abs(score) - 1 > strongest.Score ? new(Math.Abs(value), Math.Abs(score) - 1) : strongest;
        }

        return strongest;
    }

    public SerialCorrelation Correlation(int channel, int lag = 1)
    {
        double products = 0,
            squares = 0,
            pairs = 0;
        for (var e = 0; e < Values.Length; e++)
        {
            var (residuals, sds) = (Values[e][channel], problem.Experiments[e].Series[channel].Sds);
            for (var row = 0; row < residuals.Length; row++)
            {
                var residual = residuals[row] / (sds?[row] ?? 1);
                products += row < lag ? 0 : residual * residuals[row - lag] / (sds?[row - lag] ?? 1);
                squares += residual * residual;
            }

            pairs += Math.Max(residuals.Length - lag, 0);
        }

        return squares > 0 ? new(products / squares, products / squares * Math.Sqrt(pairs)) : default;
    }
}
