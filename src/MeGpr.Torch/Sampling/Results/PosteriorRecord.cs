using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

internal enum QuantityKind
{
    Parameter,
    Initial,
    Noise,
    Derived,
}

/// <summary>Something that gets draws.</summary>
/// <param name="Name">As results show it.</param>
/// <param name="Column">As CmdStan would spell it.</param>
/// <param name="Kind">What it is.</param>
/// <param name="Assumed">The prior that stands in where the model gives none.</param>
/// <param name="Draws">Chain after chain.</param>
internal sealed record Quantity(string Name, string Column, QuantityKind Kind, string? Assumed, double[] Draws)
{
    /// <summary>The measured columns of whose noise it is the size.</summary>
    public IReadOnlyList<string> NoiseOf { get; init; } = [];
}

/// <summary>Where one draw's path begins in one experiment.</summary>
internal sealed record PathStart(double[] Parameters, double[] States);

/// <summary>One of the draws that predictions use: its place among all, and its start in each experiment.</summary>
internal sealed record DrawnPaths(int Draw, PathStart[] Starts);

/// <summary>All that is known of a posterior, as plain data. The public result shows it, and documents each member.</summary>
internal sealed record PosteriorRecord(FitRecord Fit, int Chains, IReadOnlyList<Quantity> Quantities)
{
    public OrderedDictionary<string, Marginal> Marginals { get; } =
        new(Quantities.Select(each => KeyValuePair.Create(each.Name, Marginal.Of(each.Draws, Chains))));

    public FitStatus Status { get; init; }

    public IReadOnlyList<FitWarning> Warnings { get; init; } = [];

    public int Divergences { get; init; }

    public double Seconds { get; init; }

    public IReadOnlyList<DrawnPaths> Paths { get; init; } = [];

    /// <summary>How the draws were made; null once it has been saved and opened.</summary>
    public ChainLog? Log { get; init; }

    public int Draws => Quantities[0].Draws.Length;
}

/// <summary>What CmdStan's files hold besides the draws.</summary>
/// <param name="Seed">Of the run.</param>
/// <param name="WarmUp">The iterations of a chain that were not kept.</param>
/// <param name="MostDepth">Of a path.</param>
/// <param name="WarmUpSeconds">Until the first draw, the search included.</param>
/// <param name="Moves">The log density and the transition of each draw, chain after chain.</param>
internal sealed record ChainLog(
    long Seed,
    int WarmUp,
    int MostDepth,
    double WarmUpSeconds,
    (double LogDensity, Transition Transition)[] Moves
);
