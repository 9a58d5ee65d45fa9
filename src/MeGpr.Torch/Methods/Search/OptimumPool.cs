using MeGpr.Torch.Methods.Shooting;

namespace MeGpr.Torch.Methods.Search;

/// <summary>The ends of the descents that lead to one optimum.</summary>
internal sealed class Basin(Descent best)
{
    public Descent Best { get; set; } = best;

    /// <summary>The independent starts that led here.</summary>
    public int Votes { get; set; }

    public bool IsPolished { get; set; }

    public bool IsProbed { get; set; }

    /// <summary>It solves the equations only by taking a root or logarithm of a negative number.</summary>
    public bool IsOutsideDomain { get; set; }
}

/// <summary>The distinct optima that shooting has found, the best first.</summary>
internal sealed class OptimumPool(Func<Descent, bool> isOutsideDomain)
{
    /// <summary>Optima that differ by less in deviance are tied, and the one found first is kept. It is twice what rough solves err by.</summary>
    public const double Tie = 0.15;

    private const double SameShare = 0.05; // Of a value: rough descents to one optimum end this close where it is well fixed.
    private const int MostKept = 40; // Only the best few are ever hopped from or reported.

    public List<Basin> Basins { get; } = [];

    public Basin? Best => Basins.Count > 0 ? Basins[0] : null;

    /// <summary>The starts that fitted as well as the best. On a flat ridge they need not agree in their values.</summary>
    public int Votes =>
        Basins
            .Where(basin => basin.IsOutsideDomain == Best!.IsOutsideDomain && basin.Best.Deviance < Best.Best.Deviance + 2 * Tie)
            .Sum(basin => basin.Votes);

    /// <summary>The optima that differ in how well they fit.</summary>
    public int Levels =>
        Basins
            .Where(basin => basin.Best.IsConverged)
            .Select(basin => basin.Best.Deviance)
            .Order()
            .Aggregate((Count: 0, Last: double.NegativeInfinity), (found, deviance) =>
                deviance > found.Last + 3 * Tie ? (found.Count + 1, deviance) : found
            )
            .Count;

    public Basin? Add(Descent descent, int votes)
    {
        if (!descent.Point.IsFinite)
        {
            return null;
        }

        var basin = Basins.Find(other => IsSame(other.Best, descent));
        if (basin is null)
        {
            Rank(basin = new(descent));
        }

        basin.Votes += votes;
        return basin;
    }

    /// <summary>Puts a basin in its place, after its descent has changed.</summary>
    public void Rank(Basin basin)
    {
        var old = Basins.IndexOf(basin);
        Basins.Remove(basin);
        basin.IsOutsideDomain =
            (Best is not { IsOutsideDomain: false } best || basin.Best.Deviance < best.Best.Deviance + CandidatePool.AsGood)
            && isOutsideDomain(basin.Best);
        var place = 0;
        while (place < Basins.Count && Score(Basins[place]) <= Score(basin) + (place < old || old < 0 ? Tie : -Tie))
        {
            place++;
        }

        Basins.Insert(place, basin);
        Basins.RemoveRange(Math.Min(MostKept, Basins.Count), Math.Max(Basins.Count - MostKept, 0));
    }

    // A descent that polishing could not end comes first only if it fits clearly better.
    private static double Score(Basin basin) =>
        basin.Best.Deviance
        + (
            basin.IsOutsideDomain ? 1e9
            : basin.IsPolished && !basin.Best.IsConverged ? 1
            : 0
        );

    private static bool IsSame(Descent a, Descent b) =>
        Math.Abs(a.Deviance - b.Deviance) < Tie
        && a.Point.Unknowns.Select(
                (value, i) =>
                    Math.Abs(value - b.Point.Unknowns[i]) <= SameShare * Math.Max(Math.Abs(value), SameShare * a.Start.Sizes[i])
            )
            .All(isNear => isNear);
}
