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
    private const double Finest = 1e-7; // Of the smallest other value.

    // The likelihood of a 0 rises without end as its sd vanishes. This floor ends that climb, and a check then reports it.
    private readonly double floorAtZero =
        Family.IsDiscrete || !Series.Values.Contains(0)
            ? 0
            : Finest * Series.Values.Where(value => value != 0).Select(Math.Abs).DefaultIfEmpty().Min();

    /// <summary>Which of an experiment's fitted arrays holds the family's argument; −1 under least squares.</summary>
    public int ArgumentOutput { get; init; } = -1;

    public bool IsLeastSquares => ArgumentOutput < 0;

    private double Cutoff =>
        field > 0 ? field
        : Series.Values.Average() is var mean
            ? field = Math.Sqrt(Series.Values.Select((each, row) => Math.Pow(Residual(row, mean, out _), 2)).Average()) / 4
        : 0;

    /// <summary>Under least squares: the residual, fitted less measured, and its slope in the fitted value, before the noise slot's sd.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Residual(int row, double fitted, out double slope)
    {
        var weight = Series.Sds is null ? 1 : 1 / Series.Sds[row];
        var residual = ((LeastSquaresFamily)Family).Residual(Series.Values[row], fitted, out slope);
        slope *= weight;
        return weight * residual;
    }

    /// <summary>The residual whose square is Cauchy's loss, at a scale of a quarter of the series' spread.</summary>
    public double Softened(double residual, ref double slope)
    {
        var share = residual / Cutoff;
        if (!(Math.Abs(share) > 1e-4 && Cutoff > 0))
        {
            return residual;
        }

        var softened = Math.CopySign(Math.Sqrt(Math.Log(1 + share * share)), share);
        slope *= share / (1 + share * share) / softened;
        return Cutoff * softened;
    }

    /// <summary>The same as <see cref="Residual"/> for any family: see <see cref="Noise.Score"/>. An argument that is not positive spoils it, but for a limit that is then certain.</summary>
    public Score Score(int row, double fitted, double argument)
    {
        var (own, censoring) = (Series.OwnArgument(row), CensoringAt(row));
        own ??= Series.Values[row] == 0 && argument > 0 && argument < floorAtZero ? floorAtZero : null;
        var given = own
            ?? (argument > 0 || Family.IsCertain(Series.Values[row], censoring, fitted, argument) ? argument : double.NaN);
        var score = Family.Score(Series.Values[row], censoring, fitted, given);
        return own is null ? score : score with { ArgumentSlope = 0, ArgumentWeight = 0, Cross = 0 };
    }

    public Censoring CensoringAt(int row) => Series.Censoring?[row] ?? Censoring.None;

    /// <param name="row">Of the series.</param>
    /// <param name="fitted">Its experiment's.</param>
    /// <param name="sd">That of the noise slot.</param>
    public double ArgumentAt(int row, double[][] fitted, double sd) =>
        Series.OwnArgument(row) ?? (IsLeastSquares ? sd : fitted[ArgumentOutput][row]);

    public double LogLikelihood(double[][] fitted, double sd) =>
        fitted[Channel]
            .Select(
                (value, row) => Family.LogLikelihood(Series.Values[row], CensoringAt(row), value, ArgumentAt(row, fitted, sd))
            )
            .Sum();
}
