namespace MeGpr.Torch.Noise;

/// <summary>Chooses what to suggest where residuals grow with the value.</summary>
internal static class GrowingNoise
{
    private const double Even = 4; // A ratio of variances that few rows would not tell from 1.

    /// <summary>A family of counts, errors in proportion, or those with a floor, as a <c>noise</c> line spells it.</summary>
    public static string For(string column, IEnumerable<(double Fitted, double Observed)> values)
    {
        var rows = values.OrderBy(row => row.Fitted).ToList();
        if (rows.TrueForAll(row => row.Observed >= 0 && double.IsInteger(row.Observed)))
        {
            return "negbin";
        }

        // The fit neglected the small values and may miss them smoothly, which differences between neighbours leave out.
        var logs = rows.ConvertAll(row => Math.Log(row.Observed) - Math.Log(row.Fitted));
        var steps = logs.Zip(logs.Skip(1), (a, b) => (a - b) * (a - b)).ToList();
        var third = steps.Count / 3;
        return steps.TrueForAll(double.IsFinite) && steps[..third].Sum() < Even * steps[^third..].Sum()
            ? "lognormal"
            : $"normal(sqrt(a^2 + (b*{column})^2))";
    }
}
