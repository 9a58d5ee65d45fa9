namespace MeGpr.Torch;

/// <summary>Choices for sampling a posterior. The defaults suit most problems.</summary>
public sealed record SampleOptions
{
    internal const int MostChains = 256,
        MostDraws = 1_000_000,
        ShortestChain = 10;

    /// <summary>
    /// The draws to keep, of all chains together, rounded up to a whole number for each. If it is not set, 4,000, doubled
    /// up to 32,000 while the chains only need more time.
    /// </summary>
    public int? Draws { get; init; }

    /// <summary>The number of chains, which run side by side on as many cores.</summary>
    public int Chains { get; init; } = 4;

    /// <summary>Seeds every random draw. The same input and seed give the same numbers on any number of cores.</summary>
    public long Seed { get; init; }

    /// <summary>Ends the run with the draws so far, and a warning. The result then depends on the machine.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>Told what the run is doing, from any of its threads but by one at a time.</summary>
    public IProgress<FitProgress>? Progress { get; init; }

    /// <summary>Ends the run as the time limit does. Ctrl-C sets it.</summary>
    internal CancellationToken Interruption { get; init; }

    /// <summary>The most threads to use. It changes no number.</summary>
    internal int Threads { get; init; } = Environment.ProcessorCount;

    internal void Validate()
    {
        if (Chains is < 1 or > MostChains)
        {
            throw new InputException($"There cannot be {Chains} chains.", $"Ask for 1 to {MostChains}; 4 is usual.");
        }

        if (Draws < ShortestChain * Chains || Draws > MostDraws)
        {
            throw new InputException(
                $"There cannot be {Draws} draws.",
                $"Ask for at least {ShortestChain} for each chain, and at most {MostDraws} in all."
            );
        }

        if (TimeLimit <= TimeSpan.Zero)
        {
            throw new InputException("The time limit is not positive.", "Give a time above zero.");
        }
    }
}
