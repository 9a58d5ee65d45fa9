using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// Starts near good optima. Where a model has many, the best usually shares most of its values with the next best, and
/// is far easier to reach from them than from afar.
/// </summary>
internal sealed class Hops(long seed)
{
    private const int Parents = 6; // The best few, and most often the very best.
    private const double RedrawnShare = 0.25; // Few enough that the rest still hold the fit together.
    private const double RunAway = 100; // A value this far from its guess has probably dropped its term from the model.
    private const double Stricture = 5; // The column then weighs 25 times as much.

    private readonly RandomSource random = new(seed);
    private int drawn;

    /// <param name="optima">The best first.</param>
    /// <param name="fresh">A new guess, to borrow from.</param>
    public ShootingStart Next(IReadOnlyList<Descent> optima, ShootingStart fresh)
    {
        var parent = Pick(optima).Onward;
        var (values, chosen, other) = (parent.Unknowns, Index(parent.Unknowns.Length), Index(parent.Unknowns.Length));
        var (spread, donor) = (Math.Pow(2, Index(3) - 1), Pick(optima).Point.Unknowns);
        Func<double, int, double> move = (drawn++ % 5) switch
        {
            0 => (value, i) =>
                parent.IsAdditive(i)
                    ? value + 0.1 * spread * parent.Sizes[i] * random.Next()
                    : value * Math.Exp(spread * random.Next()),
            1 => (value, i) => i == chosen || random.Uniform() < RedrawnShare ? fresh.Unknowns[i] : value,
            2 => (value, i) =>
                i == chosen
                || (Math.Abs(Math.Log(Math.Abs(value / fresh.Unknowns[i]))) > Math.Log(RunAway) && random.Uniform() < 0.7)
                    ? fresh.Unknowns[i]
                    : value,
            3 => (value, i) =>
                i == chosen ? values[other]
                : i == other ? values[chosen]
                : value,
            _ => (value, i) =>
                i == chosen ? fresh.Unknowns[i]
                : random.Uniform() < 0.5 ? donor[i]
                : value,
        };
        return parent.At(values.Select(move));
    }

    /// <summary>Half of the branches start afresh, under the trunk of a good optimum.</summary>
    public ShootingStart Regrown(IReadOnlyList<Descent> optima, ShootingStart fresh, IReadOnlyList<int[]> branches)
    {
        var (parent, chosen) = (Pick(optima).Onward, Index(branches.Count));
        var redrawn = branches.Where((_, b) => b == chosen || random.Uniform() < 0.5).SelectMany(branch => branch).ToHashSet();
        return parent.At(parent.Unknowns.Select((value, i) => redrawn.Contains(i) ? fresh.Unknowns[i] : value));
    }

    /// <summary>An optimum may have given up on a column by making its noise large. The noise that has grown most is likeliest to be cut.</summary>
    public ShootingStart Stricter(IReadOnlyList<Descent> optima, ShootingStart fresh)
    {
        var parent = Pick(optima).Onward;
        var chosen = Enumerable
            .Range(0, parent.Unknowns.Length)
            .Where(parent.IsNoise)
            .MaxBy(i => Math.Log(Math.Abs(parent.Unknowns[i] / fresh.Unknowns[i])) + random.Next());
        return parent.At(parent.Unknowns.Select((value, i) => i == chosen ? value / Stricture : value));
    }

    private Descent Pick(IReadOnlyList<Descent> optima) =>
        optima[(int)(Math.Min(optima.Count, Parents) * Math.Pow(random.Uniform(), 2))];

    private int Index(int count) => (int)(count * random.Uniform());
}
