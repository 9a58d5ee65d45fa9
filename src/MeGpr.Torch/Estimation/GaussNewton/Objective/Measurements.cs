using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>One series as the objective sees it.</summary>
/// <param name="Channel">The channel that it measures.</param>
/// <param name="NoiseSlot">The sd that divides its residuals: see <see cref="NoiseModel"/>.</param>
/// <param name="LogNormal">Whether residuals are of logarithms.</param>
/// <param name="Series">The times, values and any sds.</param>
internal sealed record Measurements(int Channel, int NoiseSlot, bool LogNormal, Series Series)
{
    /// <summary>Below this share of the measurement, the logarithm goes on as a line, so that a path at or under zero has a slope to climb.</summary>
    public const double LogFloor = 1e-3;

    /// <summary>The residual, fitted less measured, and its slope in the fitted value, before the noise slot's sd.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Residual(int row, double fitted, out double slope)
    {
        var (measured, weight) = (Series.Values[row], Series.Sds is null ? 1 : 1 / Series.Sds[row]);
        if (!LogNormal)
        {
            slope = weight;
            return weight * (fitted - measured);
        }

        var held = Math.Max(fitted, LogFloor * measured);
        slope = weight / held;
        return weight * (Math.Log(held / measured) + (fitted - held) / held);
    }
}
