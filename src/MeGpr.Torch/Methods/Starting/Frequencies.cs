using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// Starts for a parameter that sets the frequency of a sine or cosine of time. The fit has a narrow optimum at every
/// side lobe, so a start must already be on a peak of the data's periodogram.
/// </summary>
internal static class Frequencies
{
    private const int MostRows = 1000; // The periodogram costs their square.
    private const int MostPeaks = 8; // One for each start of a round.

    /// <summary>For each parameter, its values at the strongest peaks, in order; empty if it is no frequency.</summary>
    public static double[][] ValuesAtPeaks(Problem problem, List<Expr> nodes)
    {
        var speeds = nodes
            .Where(node => node.Op is Op.Sin or Op.Cos && node.Left!.DependsOn(Op.Time) && !node.Left.DependsOn(Op.State))
            .Select(node => node.Left!.Derivative(Expr.Time))
            .ToList();
        var peaks = new Lazy<List<double>>(() => Peaks(problem.Experiments[0].Series.MaxBy(series => series.Times.Length)!));
        return
        [
            .. problem.Model.Parameters.Select(
                (_, p) =>
                {
                    // The speed is taken to be a power of the parameter, as in w*t, 2*pi*f*t and 2*pi*t/period.
                    var (atOne, atTwo) = speeds
                        .Select(speed => (At(speed, p, 1), At(speed, p, 2)))
                        .FirstOrDefault(pair => Math.Abs(Math.Log2(pair.Item2 / pair.Item1)) > 0.1);
                    return atOne > 0
                        ? peaks.Value.Select(peak => Math.Pow(peak / atOne, 1 / Math.Log2(atTwo / atOne))).ToArray()
                        : [];
                }
            ),
        ];
    }

    private static double At(Expr speed, int parameter, double value) =>
        speed.Rewrite(node => node.IsSameVariable(Expr.Parameter(parameter)) ? value : null) is { IsConstant: true } known
            ? Math.Abs(known.Value)
            : double.NaN;

    private static List<double> Peaks(Series series)
    {
        var count = Math.Min(series.Times.Length, MostRows);
        var (times, mean) = (series.Times[..count], series.Values[..count].Average());
        var step = Math.PI / (4 * (times[^1] - times[0]));
        var power = new double[double.IsFinite(step) ? 4 * count : 2];
        for (var k = 1; k < power.Length; k++)
        {
            double sines = 0,
                cosines = 0;
            for (var row = 0; row < count; row++)
            {
                // A Hann window keeps the side lobes of a strong peak from passing for peaks.
                var (sine, cosine) = Math.SinCos(k * step * (times[row] - times[0]));
                var value = (series.Values[row] - mean) * Math.Pow(Math.Sin(4 * step * (times[row] - times[0])), 2);
                (sines, cosines) = (sines + value * sine, cosines + value * cosine);
            }

            power[k] = sines * sines + cosines * cosines;
        }

        return
        [
            .. Enumerable
                .Range(1, power.Length - 2)
                .Where(k => power[k] > power[k - 1] && power[k] >= power[k + 1])
                .OrderByDescending(k => power[k])
                .Take(MostPeaks)
                .Select(k => k * step),
        ];
    }
}
