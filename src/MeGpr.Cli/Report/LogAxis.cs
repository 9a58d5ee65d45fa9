using System.Globalization;
using OxyPlot.Axes;

namespace MeGpr.Cli.Report;

/// <summary>A logarithmic axis that labels round numbers, as many as it has room for.</summary>
internal sealed class LogAxis : LogarithmicAxis
{
    private const int MostLabels = 7;

    private static readonly double[][] Steps =
    [
        [1, 1.5, 2, 3, 4, 5, 6, 8],
        [1, 2, 5],
        [1, 3],
        [1],
    ];

    public static List<double> Labelled(double low, double high)
    {
        var stride = (int)Math.Ceiling(Math.Log10(high / low) / MostLabels);
        return Steps.Select(steps => Ticks(low, high, steps, 1)).FirstOrDefault(ticks => ticks.Count <= MostLabels)
            ?? Ticks(low, high, [1], stride);
    }

    /// <summary>All the labels of an axis are in one notation: plain, unless some would be long.</summary>
    public static string Label(double value, Extent extent)
    {
        if (extent is { Low: > 1e-4, High: < 1e6 })
        {
            return value.ToString("0.#####", CultureInfo.InvariantCulture);
        }

        var parts = value.ToString("0.#e0", CultureInfo.InvariantCulture).Split('e');
        return $"{(parts[0] == "1" ? "" : parts[0] + "×")}10{string.Concat(parts[1].Select(digit => digit == '-' ? '⁻' : "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit - '0']))}";
    }

    public override void GetTickValues(
        out IList<double> majorLabelValues,
        out IList<double> majorTickValues,
        out IList<double> minorTickValues
    )
    {
        majorLabelValues = majorTickValues = Labelled(Minimum, Maximum);
        minorTickValues = Ticks(Minimum, Maximum, Maximum < 1e5 * Minimum ? [1, 2, 3, 4, 5, 6, 7, 8, 9] : [1], 1);
    }

    private static List<double> Ticks(double low, double high, double[] steps, int stride) =>
        [
            .. from power in Enumerable.Range((int)Math.Floor(Math.Log10(low)), (int)Math.Log10(high / low) + 2)
            where power % stride == 0
            from step in steps
            let tick = step * Math.Pow(10, power)
            where tick >= low && tick <= high
            select tick,
        ];
}
