using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Sampling;

/// <summary>Chains on one density that warm up together. The draws do not depend on the number of threads.</summary>
internal sealed class Ensemble
{
    public const int UsualDepth = 10;

    private const double TargetAcceptance = 0.85,
        LongestStep = 1.5; // Leapfrog is unstable from 2 on a standard normal.
    private const int UsualChains = 4; // Fewer chains warm up for longer, to pool as many draws.
    private const int Approach = 15,
        FirstWindow = 30,
        LastWindow = 40; // Iterations of a chain: to reach the bulk, for the first metric, and for the final step.
    private const int LeastWindows = 2,
        MostWindows = 5; // Each is twice as long as the one before.
    private const double SettledChange = 2; // A metric whose variances change by less than this factor is good enough.

    private readonly Chain[][] walkers; // For each peak, one for each chain.
    private readonly Tuning[] tunings;
    private readonly int threads;
    private readonly List<Site[][]> windows = []; // The draws of each, by peak.
    private int adaptations;
    private double change;

    /// <param name="density">Gives one for each chain.</param>
    /// <param name="shapes">The normal approximation about each peak. The density must be finite at the centres.</param>
    /// <param name="chains">How many.</param>
    /// <param name="seed">Of every random draw.</param>
    /// <param name="threads">The most to use.</param>
    /// <param name="mostDepth">A path has at most two to this power of steps.</param>
    public Ensemble(
        Func<IDensity> density,
        IReadOnlyList<Ellipsoid> shapes,
        int chains,
        long seed,
        int threads,
        int mostDepth = UsualDepth
    )
    {
        var (peaks, stream) = (new Peaks(shapes), (long)RandomSource.Mix((ulong)seed));
        walkers =
        [
            .. shapes.Select(
                (_, k) =>
                    Enumerable
                        .Range(0, chains)
                        .Select(c => new Chain(density(), peaks, k, new(unchecked(stream + k * chains + c)), mostDepth))
                        .ToArray()
            ),
        ];
        tunings = [.. shapes.Select(shape => new Tuning(shape, Math.Pow(shape.Centre.Length, -0.25)))];
        (this.threads, Draws) = (threads, [.. Enumerable.Range(0, chains).Select(_ => new List<Draw>())]);
    }

    /// <summary>Those of each chain.</summary>
    public List<Draw>[] Draws { get; }

    /// <summary>The iterations of warm-up that each chain had.</summary>
    public int WarmUpLength { get; private set; }

    /// <summary>Where the chains stand.</summary>
    public IEnumerable<Site> Sites => walkers.SelectMany(chains => chains).Select(chain => chain.Site);

    /// <summary>The metric of each peak, and the warm-up's last draws there.</summary>
    public (Ellipsoid Shape, Site[] Draws)[] Findings =>
        [.. tunings.Select((tuning, k) => (tuning.Shape, windows.TakeLast(2).SelectMany(window => window[k]).ToArray()))];

    private int Stretch => (UsualChains + Draws.Length - 1) / Draws.Length;

    /// <summary>Scatters the chains, every one in each peak, and runs the first windows of the warm-up.</summary>
    /// <param name="refine">Is shown the chains' places, and says whether it has changed the density.</param>
    /// <param name="goesOn">Hears the share of a window that is done, and may cut the warm-up short.</param>
    public void BeginWarmUp(Func<IReadOnlyList<double[]>, bool> refine, Func<double, bool> goesOn)
    {
        Array.ForEach(walkers, chains => Array.ForEach(chains, chain => chain.Scatter()));
        Refine(refine);
        Run(Approach, goesOn);
        while (adaptations < LeastWindows)
        {
            Adapt(goesOn);
        }
    }

    /// <summary>Runs longer windows while the metric is still changing, unless that is futile, and then settles the step.</summary>
    public void EndWarmUp(Func<IReadOnlyList<double[]>, bool> refine, Func<double, bool> goesOn, Func<bool> isFutile)
    {
        while (adaptations < MostWindows && change > SettledChange && !isFutile())
        {
            Adapt(goesOn);
        }

        Refine(refine);
        Run(Stretch * LastWindow, goesOn);
    }

    /// <summary>Draws until each chain has so many. The chains start in the peaks in turn.</summary>
    public void Extend(int length, Func<double, bool> goesOn)
    {
        try
        {
            Turns.Take(
                Draws.Length,
                length - Draws[0].Count,
                threads,
                (c, _) => Draws[c].Add(walkers[c % walkers.Length][c].Next(tunings)),
                goesOn
            );
        }
        finally
        {
            var shortest = Draws.Min(draws => draws.Count);
            Array.ForEach(Draws, draws => draws.RemoveRange(shortest, draws.Count - shortest));
        }
    }

    /// <summary>The probability that a jump from each peak to each other is taken. Ask after the warm-up, and before any draw.</summary>
    public double[][] JumpRates() =>
        [
            .. walkers.Select(
                (chains, from) =>
                    Enumerable
                        .Range(0, walkers.Length)
                        .Select(to =>
                            to == from
                                ? 1
                                : windows[^1]
                                    [from]
                                    .Select(site => chains[0].Jump(site, to, tunings).Chance)
                                    .DefaultIfEmpty()
                                    .Average()
                        )
                        .ToArray()
            ),
        ];

    private void Refine(Func<IReadOnlyList<double[]>, bool> refine)
    {
        if (refine([.. Sites.Select(site => site.Position)]))
        {
            Array.ForEach(walkers, chains => Array.ForEach(chains, chain => chain.Refresh()));
        }
    }

    private void Adapt(Func<double, bool> goesOn)
    {
        (var isWhole, change) = (Run(Stretch * FirstWindow << adaptations++, goesOn), 0);
        for (var k = 0; isWhole && k < tunings.Length; k++)
        {
            var adapted = tunings[k].Shape.Adapted(windows[^1][k]);
            (tunings[k], change) = (tunings[k] with { Shape = adapted.Shape }, Math.Max(change, adapted.Change));
        }
    }

    /// <summary>One window, in which each chain tunes its own step by stochastic approximation. Their mean then serves all.</summary>
    private bool Run(int iterations, Func<double, bool> goesOn)
    {
        var chains = Draws.Length;
        double[] logSteps = [.. tunings.SelectMany(tuning => Enumerable.Repeat(Math.Log(tuning.Step), chains))];
        var (sums, sites) = (new double[logSteps.Length], Array.ConvertAll(logSteps, _ => new List<Site>()));
        Turns.Take(
            logSteps.Length,
            iterations,
            threads,
            (job, iteration) =>
            {
                var chain = walkers[job / chains][job % chains];
                var miss =
                    chain.Move(tunings[job / chains] with { Step = Math.Exp(logSteps[job]) }).Acceptance - TargetAcceptance;
                logSteps[job] = Math.Min(logSteps[job] + 2 * miss * Math.Pow(iteration + 4, -0.6), Math.Log(LongestStep));
                sums[job] += iteration < iterations / 2 ? 0 : logSteps[job];
                sites[job].Add(chain.Site);
            },
            goesOn
        );
        var isWhole = Array.TrueForAll(sites, own => own.Count == iterations);
        for (var k = 0; k < tunings.Length; k++)
        {
            var own = (k * chains)..((k + 1) * chains);
            tunings[k] = tunings[k] with
            {
                Step = Math.Exp(isWhole ? sums[own].Average() / (iterations - iterations / 2) : logSteps[own].Average()),
            };
        }

        windows.Add([.. sites.Chunk(chains).Select(own => own.SelectMany(each => each).ToArray())]);
        WarmUpLength += sites.Min(own => own.Count);
        return isWhole;
    }
}
