using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Problems;

/// <summary>The correlation of each residual with a later one.</summary>
/// <param name="Value">From −1 to 1.</param>
/// <param name="Score">How many of its sds, for pure noise, it lies above zero.</param>
internal readonly record struct SerialCorrelation(double Value, double Score);

/// <summary>Measured less fitted values, on each family's link scale.</summary>
internal sealed class Residuals
{
    private const int LongestLag = 8; // A longer cycle shows at the first lag anyway.

    private readonly Problem problem;
    private readonly double[] sums;
    private readonly int[] counts;

    public Residuals(Problem problem, double[][][] fitted)
    {
        this.problem = problem;
        (sums, counts, Squares) = (
            new double[problem.Channels.Count],
            new int[problem.Channels.Count],
            new double[problem.Noise.Slots]
        );
        Weighted = Array.ConvertAll(fitted, experiment => Array.ConvertAll(experiment, values => new double[values.Length]));
        for (var e = 0; e < fitted.Length; e++)
        {
            foreach (var data in problem.Data[e])
            {
                var (c, slot, family, series) = data;
                for (var row = 0; row < series.Values.Length; row++, counts[c]++)
                {
                    var residual = family.Link(series.Values[row]) - family.Link(fitted[e][c][row]);
                    var censoring = data.CensoringAt(row);
                    residual = censoring == Censoring.None || (censoring.IsUpper() ? residual > 0 : residual < 0) ? residual : 0;
                    var weighted = Weighted[e][c][row] = data.IsLeastSquares
                        ? residual / (series.Sds?[row] ?? 1)
                        : family.QuantileResidual(
                            series.Values[row],
                            censoring,
                            fitted[e][c][row],
                            data.ArgumentAt(row, fitted[e], 1),
                            0.5
                        );
                    (sums[c], Squares[slot]) = (sums[c] + residual * residual, Squares[slot] + weighted * weighted);
                }
            }
        }
    }

    /// <summary>By experiment, channel and row. One that has its own sd is divided by it, and one that is not of least squares is a quantile residual.</summary>
    public double[][][] Weighted { get; }

    /// <summary>The sum of their squares in each noise slot.</summary>
    public double[] Squares { get; }

    public double SumOfSquares => sums.Sum();

    public double Rms(int channel) => Math.Sqrt(sums[channel] / counts[channel]);

    /// <summary>The strongest correlation, of either sign, at the first few lags. A missed cycle of a few rows shows only past the first.</summary>
    public SerialCorrelation Pattern(int channel)
    {
        // Fitting k unknowns to n values leaves a correlation near −k/n, which many experiments would make significant.
        var (strongest, harmless) = (Correlation(channel), -2.0 * problem.UnknownCount / problem.ValueCount);
        for (var lag = 2; lag <= LongestLag; lag++)
        {
            // The lag is chosen after the fact, which is worth about one sd.
            var (value, score) = Correlation(channel, lag);
            strongest =
                Math.Abs(score) - 1 > strongest.Score && (value > 0 || value < harmless)
                    ? new(Math.Abs(value), Math.Abs(score) - 1)
                    : strongest;
        }

        return strongest;
    }

    /// <summary>Along time or, where most experiments have one row, across them in whichever order shows most.</summary>
    public SerialCorrelation Correlation(int channel, int lag = 1)
    {
        var series = Array.ConvertAll(Weighted, experiment => experiment[channel]);
        if (2 * series.Count(residuals => residuals.Length > 0) <= counts[channel])
        {
            return Correlation(series, lag);
        }

        var rows = series
            .SelectMany(
                (residuals, e) =>
                    residuals.Select(
                        (residual, row) =>
                            (
                                Residual: residual,
                                Time: problem.Experiments[e].Series[channel].Times[row],
                                problem.Experiments[e].Protocol
                            )
                    )
            )
            .ToList();
        var orders = problem
            .Model.Inputs.Select((_, k) => rows.OrderBy(row => row.Protocol.Inputs[k].At(row.Time)).ThenBy(row => row.Time))
            .Append(rows.OrderBy(row => row.Time));
        return orders
            .Select(order =>
                Correlation(
                    [
                        [.. order.Select(row => row.Residual)],
                    ],
                    lag
                )
            )
            .MaxBy(found => found.Value);
    }

    private static SerialCorrelation Correlation(double[][] series, int lag)
    {
        var (products, squares, pairs) = (0.0, 0.0, 0);
        foreach (var residuals in series)
        {
            products += ParameterCovariance.Dot(residuals, residuals.AsSpan(Math.Min(lag, residuals.Length)));
            squares += ParameterCovariance.Dot(residuals, residuals);
            pairs += Math.Max(residuals.Length - lag, 0);
        }

        return squares > 0 ? new(products / squares, products / squares * Math.Sqrt(pairs)) : default;
    }
}
