using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.SemiAdam;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// Places to look beside the best optimum, which random starts seldom reach. Data often cannot tell which of two linked
/// states is the fast one, as with absorption and elimination, nor a rate that is fast beside the rows from an instant one.
/// </summary>
internal sealed class RateExchanges(Candidate best)
{
    public const double LeastRatio = 1.3; // Rates closer than this lead back to the same optimum.
    private const double Stride = 2.5; // The most that a rate can change with the knots still following.
    private const double Nudge = 1e-4; // A relative step for first differences.

    private readonly Iterate point = best.Point;
    private readonly CollocationProblem problem = best.Point.Problem;
    private readonly double[] decay = DecayRates.Mean(best.Point, 0);

    /// <summary>Starts that hold a hidden state at the rate of decay of one that it feeds.</summary>
    public IEnumerable<Candidate> Exchanges()
    {
        foreach (
            var link in problem.Rates.ByState.Where(link =>
                problem.Source.IsHiddenDriver[link.Variable] && decay[link.Variable] > 0
            )
        )
        {
            var ratio = decay[link.Output] / decay[link.Variable];
            if (ratio is > LeastRatio or (> 0 and < 1 / LeastRatio) && Lever(link.Variable, ratio) is var (index, factor))
            {
                yield return new(Scaled(point, index, factor).Copy().Imposed(), best.ParameterSizes, best.StateSizes, best.Sds)
                {
                    Held = index,
                };
            }
        }
    }

    /// <summary>
    /// For each state that might follow its source instantly: a parameter, and the factor and number of steps that take
    /// it there. Without hidden states that is in doubt only if the state mostly relaxes between two rows.
    /// </summary>
    public IEnumerable<(int Index, double Factor, int Steps)> Quickenings()
    {
        var (gap, slowest) = (
            problem.Source.Data[0].Min(data => ShortestGap(data.Series.Times, point.Meshes[0].Knots[0])),
            DecayRates.Slowest(point, 0)
        );
        foreach (var d in Enumerable.Range(0, decay.Length).Where(d => slowest[d] > 0).OrderByDescending(d => decay[d]))
        {
            if (
                decay[d] * gap is var foldings
                && foldings > (problem.Source.HasRemoteStates ? 0.05 : 0.7)
                && foldings < 100
                && Lever(d, Stride) is var (index, factor)
            )
            {
                yield return (index, factor, Math.Max((int)Math.Log(30 / foldings, Stride), 3));
            }
        }
    }

    /// <summary>The parameter that most sets a state's rate, and the factor on it that multiplies the rate, if the bounds allow.</summary>
    private (int Index, double Factor)? Lever(int state, double ratio)
    {
        var powers = Enumerable
            .Range(0, problem.Experiments == 1 ? problem.Layout.Count : problem.Layout.Shared.Length)
            .Select(i =>
                problem.Layout[i].Lower < problem.Layout[i].Upper
                    ? (DecayRates.Mean(Scaled(point, i, 1 + Nudge), 0)[state] / decay[state] - 1) / Nudge
                    : 0
            )
            .DefaultIfEmpty()
            .ToList();
        var power = powers.Max() > 0.5 ? powers.Max() : powers.Min();
        var (index, factor) = (powers.IndexOf(power), Math.Pow(ratio, 1 / power));
        return
            Math.Abs(power) > 0.5
            && point.Parameters[index] * factor is var value
            && value > problem.Layout[index].Lower
            && value < problem.Layout[index].Upper
            ? (index, factor)
            : null;
    }

    private static double ShortestGap(double[] times, double start) =>
        times.Prepend(start).Zip(times, (earlier, later) => later - earlier).Where(gap => gap > 0).DefaultIfEmpty().Min();

    private static Iterate Scaled(Iterate point, int index, double factor) =>
        point with
        {
            Parameters = [.. point.Parameters.Select((value, i) => i == index ? value * factor : value)],
        };
}
