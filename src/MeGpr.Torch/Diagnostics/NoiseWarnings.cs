using MathNet.Numerics.Distributions;
using MeGpr.Torch.Common;
using MeGpr.Torch.Noise;
using static System.FormattableString;

namespace MeGpr.Torch.Diagnostics;

/// <summary>Warnings that the residuals are not of one normal size. Pure noise sets off each once in thousands of fits.</summary>
internal static class NoiseWarnings
{
    private const double Chance = 2e-4; // The share of pure-noise columns that may set off each warning.
    private const int FewestRows = 10; // Three to each third that is compared.
    private const int MostRows = 20_000; // A sample of this size settles a ratio of variances.

    public static IEnumerable<FitWarning> Of(IReadOnlyList<FittedSeries> all)
    {
        var columns = all.GroupBy(series => series.Name)
            .Select(group => group.ToList())
            .Where(column => CountOf(column) >= FewestRows && !column.TrueForAll(IsExact))
            .ToList();

        // Where the family fixes the variance, too much of it is warned of as overdispersion.
        var uneven = columns.Where(column => column[0].Family.OverdispersionAdvice(column[0].Name) is null && IsUneven(column));
        foreach (var kind in uneven.GroupBy(column => (column[0].Family, Better: BetterNoise(column)), column => column[0].Name))
        {
            var (names, first) = (Spelling.Series(kind), kind.First());
            yield return new(
                "uneven-noise",
                kind.Key.Family.UnevenAdvice(names, first)
                    ?? $"The residuals of {names} are far larger at large values, so the intervals may be too narrow. Try `noise {first} ~ {kind.Key.Better}`, or give each value's sd in a column such as {first}_sd."
            );
        }

        foreach (
            var warning in columns
                .Where(column => column[0].Family is LeastSquaresFamily || column[0].Family.IsDiscrete)
                .Select(Outlier)
                .OfType<FitWarning>()
        )
        {
            yield return warning;
        }
    }

    private static int CountOf(List<FittedSeries> column) => column.Sum(series => series.Times.Count);

    /// <summary>Residuals as small as the method's own error say nothing about the noise.</summary>
    private static bool IsExact(FittedSeries series)
    {
        var size = series.Observed.Max(Math.Abs);
        return series
            .Observed.Zip(series.Fitted)
            .All(row => Math.Abs(row.First - row.Second) <= 1e-5 * (series.Family.IsRelative ? row.First : size));
    }

    private static bool IsUneven(List<FittedSeries> column)
    {
        var every = 1 + CountOf(column) / MostRows;
        var rows = column
            .SelectMany(series => series.Fitted.Zip(series.Residuals))
            .Where((_, i) => i % every == 0)
            .OrderBy(row => Math.Abs(row.First))
            .ToList();
        var third = rows.Count / 3;
        double small = rows[..third].Average(row => row.Second * row.Second),
            large = rows[^third..].Average(row => row.Second * row.Second);

        // Half the rows' worth of freedom allows for the fit having bent toward one end.
        var ratio = column[0].Family.IsRelative ? small / large : large / small;
        return ratio > 9 && (double.IsInfinity(ratio) || FisherSnedecor.CDF(third / 2.0, third / 2.0, ratio) > 1 - 10 * Chance);
    }

    private static string BetterNoise(List<FittedSeries> column) =>
        GrowingNoise.For(
            column[0].Name,
            column.SelectMany(series =>
                series.Fitted.Zip(series.Observed).Where((_, row) => (series.Censoring?[row] ?? Censoring.None) == Censoring.None)
            )
        );

    private static FitWarning? Outlier(List<FittedSeries> column)
    {
        var count = CountOf(column);
        var (series, row, worst) = column
            .SelectMany(one => one.Residuals.Select((residual, i) => (one, i, Square: residual * residual)))
            .MaxBy(value => value.Square);
        var distance = Math.Sqrt(
            worst
                * (count - 1)
                / Math.Max(column.Sum(one => one.Residuals.Sum(residual => residual * residual)) - worst, 1e-12 * worst)
        );
        if (!(distance > 6) || count * 2 * StudentT.CDF(0, 1, count / 2.0, -distance) > Chance)
        {
            return null;
        }

        var robust = series.Family == NoiseFamily.Default ? $" or with `noise {series.Name} ~ student(4)`" : "";
        var where = series.Experiment.Length > 0 ? $" in experiment {Spelling.Quote(series.Experiment)}" : "";
        return new(
            "outlier",
            Invariant(
                $"The value {series.Observed[row]:G6} of {series.Name} at t = {series.Times[row]:G6}{where} lies {distance:F0} sds of the other residuals from the fit, and may be pulling it. Check that value, and fit again without it{robust}."
            )
        );
    }
}
