using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>One kept state of a chain.</summary>
internal sealed record Draw(Site Site, int Peak, Transition Transition);

/// <summary>A Markov chain on a position and the peak that it belongs to. For one thread at a time.</summary>
internal sealed class Chain : IDensity
{
    private const double FirstSpread = 1.5; // Starts lie wider than the draws will, so that R-hat can tell chains apart.

    private readonly IDensity density;
    private readonly Peaks peaks;
    private readonly RandomSource random;
    private readonly Nuts nuts;
    private int peak;

    public Chain(IDensity density, Peaks peaks, int peak, RandomSource random, int mostDepth)
    {
        (this.density, this.peaks, this.peak, this.random) = (density, peaks, peak, random);
        (nuts, Site) = (new(this, random, mostDepth), Site.Nowhere(peaks[peak].Centre));
    }

    /// <summary>Where it stands, in its peak's part of the density.</summary>
    public Site Site { get; private set; }

    public Site At(double[] position) => peaks.Narrow(density.At(position), peak);

    /// <summary>Goes to a random place near its peak, and nearer where the density falls far faster than the peak's shape says.</summary>
    public void Scatter()
    {
        var (top, whitened) = (At(peaks[peak].Centre), Array.ConvertAll(Site.Position, _ => random.Next()));
        var allowed = FirstSpread * FirstSpread * ParameterCovariance.Dot(whitened, whitened);
        Site = top;
        for (var spread = FirstSpread; spread > 1e-6 && ReferenceEquals(Site, top); spread /= 2)
        {
            var site = At(peaks[peak].Move(top.Position, spread, whitened));
            Site = site.LogDensity > top.LogDensity - allowed ? site : top;
        }
    }

    /// <summary>For a density that has been refined.</summary>
    public void Refresh() => Site = At(Site.Position) is { IsFinite: true } site ? site : Site;

    /// <summary>Moves within its peak.</summary>
    public Transition Move(Tuning tuning)
    {
        (Site, var transition) = nuts.Move(Site, tuning);
        return transition;
    }

    /// <summary>Moves within its peak, tries a jump to another, and then draws its peak anew from the shares of its position.</summary>
    public Draw Next(Tuning[] tunings)
    {
        var transition = Move(tunings[peak]);
        if (peaks.Count == 1)
        {
            return new(Site, peak, transition);
        }

        var other = (peak + 1 + (int)(random.Uniform() * (peaks.Count - 1))) % peaks.Count;
        var (landing, chance) = Jump(Site, other, tunings);
        var whole = random.Uniform() < chance ? peaks.Widen(landing, other) : peaks.Widen(Site, peak);
        var (shares, left) = (peaks.SharesAt(whole.Position), random.Uniform());
        for (peak = 0; peak < shares.Length - 1 && left > shares[peak]; peak++)
        {
            left -= shares[peak];
        }

        Site = peaks.Narrow(whole, peak);
        return new(whole, peak, transition);
    }

    /// <summary>The place in another peak with the same whitened coordinates, and Metropolis's probability of going there.</summary>
    public (Site Landing, double Chance) Jump(Site from, int other, Tuning[] tunings)
    {
        var (here, there) = (tunings[peak].Shape, tunings[other].Shape);
        var landing = peaks.Narrow(density.At(there.Move(there.Centre, 1, here.Whiten(from.Position))), other);
        return (
            landing,
            landing.IsFinite ? Math.Min(Math.Exp(landing.LogDensity + there.LogVolume - from.LogDensity - here.LogVolume), 1) : 0
        );
    }
}
