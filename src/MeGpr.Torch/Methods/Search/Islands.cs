using MeGpr.Torch.Methods.Shooting;

namespace MeGpr.Torch.Methods.Search;

/// <summary>
/// Cuts the search of a large model into runs that know nothing of each other. Hops soon crowd into one family of optima, and
/// stay there. A new island may find another, and several that end alike are the best evidence that there is none better.
/// </summary>
internal sealed class Islands(int unknowns, Func<OptimumPool> newPool)
{
    private const double Gain = 1; // In deviance. Descents along one flat valley end this far apart.
    private const double Alike = 2;

    // An island ends after this long without a gain, for each unknown: many cheap starts, or a few dear ones.
    private const double IdleStarts = 12,
        FewestIdleStarts = 0.5,
        IdleWork = 1;

    private readonly List<double> ended = [];
    private double record = double.PositiveInfinity;
    private (int Tried, double Work) atGain;

    public OptimumPool Pool { get; private set; } = newPool();

    /// <summary>The starts that had been tried when this island began.</summary>
    public int Begun { get; private set; }

    public void Add(Descent? descent)
    {
        if (descent is not null)
        {
            Pool.Add(descent, 0);
        }
    }

    /// <summary>How many islands have come about as far as a deviance.</summary>
    public int Reaching(double deviance) => ended.Append(record).Count(each => each < deviance + Alike);

    public void AfterRound(int tried, double work)
    {
        var best = Pool.Best?.Best.Deviance ?? double.PositiveInfinity;
        (record, atGain) = best < record - Gain ? (best, (tried, work)) : (record, atGain);
        var idle = (double)(tried - atGain.Tried) / unknowns;
        if (idle >= IdleStarts || (idle >= FewestIdleStarts && work - atGain.Work >= IdleWork * unknowns))
        {
            ended.Add(best);
            (Pool, Begun, record, atGain) = (newPool(), tried, double.PositiveInfinity, (tried, work));
        }
    }
}
