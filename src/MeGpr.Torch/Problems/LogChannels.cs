using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Restates <c>observe y = c·log(v)</c> as a measurement of v, where the family of noise has a counterpart for that. The likelihood
/// is the same, and the search then knows the sizes of v, which may span many decades.
/// </summary>
internal sealed class LogChannels
{
    private const double LargestLog = 200; // The square of its exponential is still finite.

    // The c of each noise group, and of each channel; NaN where nothing is restated.
    private readonly double[] groupFactors;
    private readonly double[] factors;

    public LogChannels(Problem problem)
    {
        double[] own = [.. problem.Channels.Select((channel, c) => FactorOf(problem, channel, c))];
        groupFactors =
        [
            .. problem.NoiseGroups.Select(
                (_, group) =>
                    own.Where((_, c) => problem.Channels[c].NoiseGroup == group).Select(Math.Abs).Distinct().ToList()
                        is [var common]
                        ? common
                        : double.NaN
            ),
        ];
        factors =
        [
            .. own.Select((factor, c) => double.IsNaN(groupFactors[problem.Channels[c].NoiseGroup]) ? double.NaN : factor),
        ];
        Restated = problem with
        {
            Channels =
            [
                .. problem.Channels.Zip(factors, (channel, c) =>
                    double.IsNaN(c)
                        ? channel
                        : channel with
                        {
                            Value = Split(channel.Value).Argument,
                            Family = channel.Family.OfExponential!,
                        }
                ),
            ],
            NoiseGroups =
            [
                .. problem.NoiseGroups.Zip(groupFactors, (group, c) => double.IsNaN(c) ? group : new(group.FixedSd / c)),
            ],
            Experiments =
            [
                .. problem.Experiments.Select(experiment =>
                    experiment with
                    {
                        Series = [.. experiment.Series.Zip(factors, Restate)],
                    }
                ),
            ],
        };
    }

    public Problem Restated { get; }

    /// <summary>A solution of the restated problem as one of the original.</summary>
    public Solution Restore(Solution solution) =>
        solution with
        {
            NoiseSds = [.. solution.NoiseSds.Select((sd, group) => RestoreSd(group, sd))],
            Fitted = Restore(solution.Fitted),
        };

    public double RestoreSd(int group, double sd) => double.IsNaN(groupFactors[group]) ? sd : sd * groupFactors[group];

    public double[][][] Restore(double[][][] fitted) =>
        Array.ConvertAll(fitted, experiment =>
            experiment
                .Select(
                    (values, c) =>
                        c < factors.Length && !double.IsNaN(factors[c])
                            ? Array.ConvertAll(values, v => factors[c] * Math.Log(v))
                            : values
                )
                .ToArray()
        );

    private static Series Restate(Series series, double factor) =>
        double.IsNaN(factor)
            ? series
            : new(
                series.Times,
                Array.ConvertAll(series.Values, y => Math.Exp(y / factor)),
                series.Sds?.Select(sd => sd / Math.Abs(factor)).ToArray()
            );

    private static double FactorOf(Problem problem, Channel channel, int index) =>
        Split(channel.Value).Factor is var factor
        && channel is { Argument: null, Family.OfExponential: not null }
        && double.IsFinite(factor)
        && problem.Experiments.All(experiment =>
            Array.TrueForAll(experiment.Series[index].Values, y => Math.Abs(y / factor) < LargestLog)
        )
            ? factor
            : double.NaN;

    private static (double Factor, Expr Argument) Split(Expr value)
    {
        var (scale, inner) = value.Op switch
        {
            Op.Negate => (-1, value.Left),
            Op.Multiply when value.Left!.IsConstant => (value.Left.Value, value.Right),
            Op.Multiply when value.Right!.IsConstant => (value.Right.Value, value.Left),
            Op.Divide when value.Right!.IsConstant => (1 / value.Right.Value, value.Left),
            _ => (double.NaN, null),
        };
        var (factor, argument) =
            value.Op == Op.Log ? (1, value.Left!)
            : inner is null ? (double.NaN, value)
            : Split(inner);
        return (inner is null ? factor : scale * factor, argument);
    }
}
