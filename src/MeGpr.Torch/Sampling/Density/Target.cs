using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>What the chains sample: a problem's posterior in its free unknowns, each on an unbounded coordinate.</summary>
/// <param name="Posterior">The likelihood.</param>
/// <param name="Pinning">Which unknowns are free.</param>
/// <param name="Beliefs">The prior of each unknown.</param>
/// <param name="Ranges">Of each unknown.</param>
internal sealed record Target(LogPosterior Posterior, Pinning Pinning, Belief[] Beliefs, Coordinate[] Ranges)
{
    /// <summary>It changes only while no chain is moving.</summary>
    public required Accuracy Accuracy { get; set; }

    /// <summary>The solver's tolerance that the fit needed.</summary>
    public double FitTolerance { get; init; }

    public int[] Free => Pinning.Free;

    /// <summary>The ranges of the free unknowns.</summary>
    public Coordinate[] Coordinates => Array.ConvertAll(Free, i => Ranges[i]);

    public Target In(Coordinate[] coordinates) =>
        this with
        {
            Ranges = [.. Ranges.Select((range, i) => Array.IndexOf(Free, i) is >= 0 and var j ? coordinates[j] : range)],
        };
}

/// <summary>A site with the unknowns that it stands for, and the sum of squares of each noise slot.</summary>
internal sealed record PosteriorSite(double[] Position, double LogDensity, double[] Gradient, double[] Unknowns, double[] Squares)
    : Site(Position, LogDensity, Gradient);
