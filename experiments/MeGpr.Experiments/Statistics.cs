namespace MeGpr.Experiments;

internal static class Statistics
{
    /// <summary>The root mean square; NaN of nothing.</summary>
    public static double Rms(this IEnumerable<double> values) =>
        Math.Sqrt(values.Select(value => value * value).DefaultIfEmpty(double.NaN).Average());
}
