using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>
/// Shares each position among a density's peaks, in proportion to a Student density about each. The density times one
/// peak's share is then a density of that peak alone, which one metric can suit, and all of them sum to the whole.
/// </summary>
internal sealed class Peaks(IReadOnlyList<Ellipsoid> shapes)
{
    private const double Freedom = 8; // Tails heavy enough that a skewed peak keeps its own.

    public int Count => shapes.Count;

    public Ellipsoid this[int peak] => shapes[peak];

    public double[] SharesAt(double[] position) => Array.ConvertAll(Weigh(position).LogShares, Math.Exp);

    /// <summary>From the whole density to one peak's part of it.</summary>
    public Site Narrow(Site site, int peak) => Scale(site, peak, 1);

    /// <summary>The inverse of <see cref="Narrow"/>.</summary>
    public Site Widen(Site site, int peak) => Scale(site, peak, -1);

    private Site Scale(Site site, int peak, int sign)
    {
        if (Count == 1 || !site.IsFinite)
        {
            return site;
        }

        var ((logShares, whitened), gradient) = (Weigh(site.Position), (double[])site.Gradient.Clone());
        for (var k = 0; k < Count; k++)
        {
            var slope = -(Freedom + gradient.Length) / (Freedom + ParameterCovariance.Dot(whitened[k], whitened[k]));
            ParameterCovariance.AddTo(
                gradient,
                sign * ((k == peak ? 1 : 0) - Math.Exp(logShares[k])) * slope,
                shapes[k].RestoreGradient(whitened[k])
            );
        }

        return site with
        {
            LogDensity = site.LogDensity + sign * logShares[peak],
            Gradient = gradient,
        };
    }

    private (double[] LogShares, double[][] Whitened) Weigh(double[] position)
    {
        var (logs, whitened) = (new double[Count], new double[Count][]);
        for (var k = 0; k < Count; k++)
        {
            var z = whitened[k] = shapes[k].Whiten(position);
            logs[k] = -shapes[k].LogVolume - (Freedom + z.Length) / 2 * double.LogP1(ParameterCovariance.Dot(z, z) / Freedom);
        }

        var highest = logs.Max();
        var total = highest + Math.Log(logs.Sum(log => Math.Exp(log - highest)));
        return (Array.ConvertAll(logs, log => log - total), whitened);
    }
}
