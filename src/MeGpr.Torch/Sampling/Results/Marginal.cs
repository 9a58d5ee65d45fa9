using MeGpr.Torch.Sampling;

namespace MeGpr.Torch;

/// <summary>The posterior of one quantity. A number that does not exist is NaN. Immutable.</summary>
public sealed class Marginal
{
    private readonly double[] sorted;
    private readonly Mixing mixing;

    private Marginal(double[] draws, int chains)
    {
        (Draws, sorted, mixing) = (draws.AsReadOnly(), [.. draws], Mixing.Of(draws, chains));
        Array.Sort(sorted);
        (Mean, Sd) = Moments(draws);
    }

    /// <summary>Chain after chain. Those of all quantities are in the same order, so a function of them has its own posterior.</summary>
    public IReadOnlyList<double> Draws { get; }

    /// <summary>The mean of the draws.</summary>
    public double Mean { get; }

    /// <summary>Their sd.</summary>
    public double Sd { get; }

    /// <summary>Their median.</summary>
    public double Median => Quantile(0.5);

    /// <summary>Rank-normalised split R-hat. Below 1.01, the chains agree.</summary>
    public double Rhat => mixing.Rhat;

    /// <summary>How many independent draws would fix the centre as well.</summary>
    public double BulkEss => mixing.BulkEss;

    /// <summary>The same for the 5% and 95% quantiles.</summary>
    public double TailEss => mixing.TailEss;

    /// <summary>The value below which a share of the draws lie.</summary>
    /// <param name="probability">From 0 to 1.</param>
    public double Quantile(double probability) =>
        probability is not (>= 0 and <= 1)
            ? throw new ArgumentOutOfRangeException(nameof(probability), "A probability lies from 0 to 1.")
        : double.IsNaN(sorted[0]) ? double.NaN
        : Mixing.Quantile(sorted, probability);

    internal static Marginal Of(double[] draws, int chains) => new(draws, chains);

    // Differences from the first draw keep the digits of a narrow spread, and make that of a constant exactly zero.
    internal static (double Mean, double Sd) Moments(ReadOnlySpan<double> draws)
    {
        var (shift, squares) = (0.0, 0.0);
        foreach (var draw in draws)
        {
            shift += (draw - draws[0]) / draws.Length;
        }

        foreach (var draw in draws)
        {
            squares += (draw - draws[0] - shift) * (draw - draws[0] - shift);
        }

        return (draws[0] + shift, Math.Sqrt(squares / (draws.Length - 1)));
    }
}
