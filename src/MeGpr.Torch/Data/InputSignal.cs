using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>
/// A known function of time: linear between its rows and constant beyond them. Times ascend; one that appears
/// twice is a step, at which <see cref="At"/> gives the earlier value.
/// </summary>
internal sealed record InputSignal(double[] Times, double[] Values)
{
    public double At(double time)
    {
        var low = Sorted.LowerBound(Times, time);

        if (low == 0 || low == Times.Length)
        {
            return low == 0 ? Values[0] : Values[^1];
        }

        var share = (time - Times[low - 1]) / (Times[low] - Times[low - 1]);
        return Values[low - 1] + share * (Values[low] - Values[low - 1]);
    }

    /// <summary>The slope on the way to a time; at the first row, that on the way from it.</summary>
    public double SlopeBefore(double time) =>
        Slope(Math.Max(Sorted.LowerBound(Times, time), time == Times[0] ? 1 : 0) - 1) is var slope && double.IsFinite(slope)
            ? slope
            : 0;

    /// <summary>The times at which the value or the slope changes abruptly.</summary>
    public IEnumerable<double> Corners()
    {
        for (var i = 0; i < Times.Length; i++)
        {
            double before = Slope(i - 1),
                after = Slope(i);
            if (before != after && !(Math.Abs(before - after) < 1e-10 * Math.Abs(before)))
            {
                yield return Times[i];
            }
        }
    }

    private double Slope(int row) =>
        row < 0 || row + 1 >= Times.Length || Values[row] == Values[row + 1]
            ? 0
            : (Values[row + 1] - Values[row]) / (Times[row + 1] - Times[row]);
}
