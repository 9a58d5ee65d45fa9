using System.Runtime.CompilerServices;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Problems;

/// <summary>One series as an objective sees it.</summary>
/// <param name="Channel">The channel that it measures.</param>
/// <param name="NoiseSlot">The sd that divides its residuals: see <see cref="NoiseModel"/>.</param>
/// <param name="Family">Its noise.</param>
/// <param name="Series">The times, values and any sds.</param>
internal sealed record Measurements(int Channel, int NoiseSlot, NoiseFamily Family, Series Series)
{
    /// <summary>The residual, fitted less measured, and its slope in the fitted value, before the noise slot's sd.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Residual(int row, double fitted, out double slope)
    {
        var weight = Series.Sds is null ? 1 : 1 / Series.Sds[row];
        var residual = Family.Residual(Series.Values[row], fitted, out slope);
        slope *= weight;
        return weight * residual;
    }

    public double LogLikelihood(double[] fitted, double sd) =>
        fitted.Select((value, row) => Family.LogDensity(Series.Values[row], value, Series.Sds?[row] ?? sd)).Sum();
}
