using System.Diagnostics;
using MeGpr.Torch.Common;
using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>Sampling from end to end: the fit, the peaks, the warm-up, the draws, and the verdict on them.</summary>
internal sealed class PosteriorSampler(Problem problem, SampleOptions options, CancellationToken cancellation)
{
    private const int UsualDraws = 4000,
        MostDoublings = 3;
    private const int MostUnknowns = 1000; // The metric is a dense matrix.
    private const double MostNumbers = 5e7; // Draws times unknowns: some two gigabytes with their sites.
    private const int MostPeaks = 8;
    private const int FutileDepth = 5,
        FutileLength = 100; // Of a path and of a chain, once the posterior is known to be improper: enough to show it.
    private const int CheckedDraws = 32; // For the solver's error.
    private const double SearchShare = 0.3,
        WarmUpShare = 0.6; // Of a time limit: when each must have ended.
    private const double LostLikelihood = 10; // A solver's path that fits this much worse is not the fitted one.

    private readonly Stopwatch clock = Stopwatch.StartNew();
    private bool wasCut;

    public PosteriorRecord Run()
    {
        options.Validate();
        if (
            problem.RefusalBy(
                "sample",
                ~Feature.UnknownFunction,
                "Use fit, whose bands allow for their uncertainty, or write a formula with parameters in their place."
            ) is
            { } refusal
        )
        {
            throw refusal;
        }

        var logs = new LogChannels(problem);
        var posterior = new LogPosterior(logs.Restated);
        RequireSize(posterior);

        // Before the first draw there is nothing to keep, so Ctrl-C cancels. After it, it only cuts a long solve short.
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation, options.Interruption);
        var search = new FitOptions
        {
            Seed = options.Seed,
            Progress = options.Progress,
            Threads = options.Threads,
            TimeLimit = options.TimeLimit * SearchShare,
        };
        var solution = GaussNewtonMethod.Solve(problem, search, stop.Token);
        var fit = ResultBuilder.Build(problem, solution, search, stop.Token) with { Seconds = clock.Elapsed.TotalSeconds };

        options.Progress?.Report(new("exploring the peaks", null));
        var region = new TrustRegion(posterior, new Deadline(options.TimeLimit * SearchShare / 3, default), stop.Token);
        var optima =
            solution.Trajectories.All(path => path.Anchors.Count > 0) && double.IsFinite(fit.LogLikelihood)
                ? Optima.Of(region, solution)
                : [];
        if (
            optima is not [{ Descent.Point.IsFinite: true } best, ..]
            || !(problem.LogLikelihood(logs.Restore(best.Descent.Point.Fitted)) > fit.LogLikelihood - LostLikelihood)
        )
        {
            throw NoStart(fit);
        }

        var (target, ends) = Describe(region, optima);
        var shapes = new PeakFinder(target, stop.Token).Of(optima) is [_, ..] found ? found : throw NoStart(fit);
        target.Accuracy = target.Accuracy with { Tolerance = SolverError.FirstTolerance(target.FitTolerance) };
        var depth = ends.Exists(end => end.IsLevel) ? FutileDepth : Ensemble.UsualDepth;
        var ensemble = Begin(target, shapes[..Math.Min(shapes.Count, MostPeaks)], options.Seed);
        var (pilotLength, places) = (0, (target, shapes));
        if (
            !IsFutile(ensemble)
            && !(clock.Elapsed > options.TimeLimit * WarmUpShare / 2)
            && new Straightener(target.Coordinates, ensemble.Findings).Improve() is { } straighter
        )
        {
            (target, shapes, pilotLength) = (target.In(straighter.Coordinates), straighter.Shapes, ensemble.WarmUpLength);
            ensemble = Begin(target, shapes, ~options.Seed);
        }

        ensemble.EndWarmUp(new SolverError(target, shapes, stop.Token).Refine, WarmsOn, () => IsFutile(ensemble));
        var (rates, warmUpSeconds, reader) = (
            ensemble.JumpRates(),
            clock.Elapsed.TotalSeconds,
            new DrawReader(target, logs, fit, options, cancellation)
        );

        var (record, draws) = Draw(ensemble, reader, fit, () => IsFutile(ensemble));
        var judge = new PosteriorWarnings(record, draws, target, reader);
        var checkedAt = Enumerable
            .Range(0, CheckedDraws)
            .Select(k => draws[(int)((long)k * draws.Length / CheckedDraws)].Site.Position);
        List<Doubt> doubts = [.. judge.OfImproper(ends, best)];

        // What else is wrong with an improper posterior's draws follows from that, and its remedies would mislead.
        doubts.AddRange(
            doubts.Exists(doubt => doubt.IsFatal)
                ? judge.OfPeaks(rates, places.shapes, places.target.Ranges)
                :
                [
                    .. judge.OfPeaks(rates, places.shapes, places.target.Ranges),
                    .. judge.OfDivergences(),
                    .. PosteriorWarnings.OfMixing(record),
                    .. PosteriorWarnings.OfSolver(new SolverError(target, shapes, cancellation).At([.. checkedAt]).Error),
                ]
        );
        doubts =
        [
            .. doubts,
            .. wasCut ? [StoppedEarly(record)] : Array.Empty<Doubt>(),
            .. judge.OfDerived(),
            .. PosteriorWarnings.OfFit(fit),
        ];
        return record with
        {
            Status = doubts.Exists(doubt => doubt.IsFatal) ? FitStatus.NotConverged : FitStatus.Converged,
            Warnings =
            [
                .. doubts.OrderByDescending(doubt => doubt.IsFatal).Select(doubt => new FitWarning(doubt.Code, doubt.Message)),
            ],
            Paths = reader.Paths(Sites(draws)),
            Log = new(
                options.Seed,
                pilotLength + ensemble.WarmUpLength,
                depth,
                warmUpSeconds,
                Array.ConvertAll(draws, draw => (draw.Site.LogDensity, draw.Transition))
            ),
            Seconds = clock.Elapsed.TotalSeconds,
        };

        bool IsFutile(Ensemble chains) => ends.Exists(end => end.IsLevel || chains.Sites.Any(end.IsReachedBy));

        Ensemble Begin(Target on, List<Ellipsoid> peaks, long seed)
        {
            var chains = new Ensemble(
                () => new PosteriorDensity(on, stop.Token),
                peaks,
                options.Chains,
                seed,
                options.Threads,
                depth
            );
            chains.BeginWarmUp(new SolverError(on, peaks, stop.Token).Refine, WarmsOn);
            return chains;
        }
    }

    private static PosteriorSite[] Sites(Draw[] draws) => Array.ConvertAll(draws, draw => (PosteriorSite)draw.Site);

    private (Target Target, List<OpenEnd> Ends) Describe(TrustRegion region, List<Optimum> optima)
    {
        var (posterior, best) = (region.Evaluator.Posterior, optima[0]);
        int[] all = [.. Enumerable.Range(0, posterior.Layout.Count)];
        var pinning = new Pinning(
            posterior,
            best.Descent.Point,
            Array.ConvertAll(all, i => Math.Max(best.Size(i), best.Descent.Start.Sizes[i]))
        );
        if (pinning.Free.Length == 0)
        {
            throw NothingToSample();
        }

        var (beliefs, ranges) = (
            Array.ConvertAll(all, i => Belief.Of(posterior, i)),
            Array.ConvertAll(all, i => new Coordinate(posterior.Layout[i].Lower, posterior.Layout[i].Upper))
        );
        var ends = OpenEnds.Find(region, optima, beliefs, pinning.Free);
        foreach (var (i, direction, _, _, cut) in ends)
        {
            ranges[i] = direction < 0 ? ranges[i] with { Lower = cut } : ranges[i] with { Upper = cut };
        }

        var accuracy = Optima.AccuracyFor(optima);
        return (new(posterior, pinning, beliefs, ranges) { Accuracy = accuracy, FitTolerance = accuracy.Tolerance }, ends);
    }

    /// <summary>Goes on past the usual number only while the chains are on course to pass, and more draws are all that they lack.</summary>
    private (PosteriorRecord Record, Draw[] Draws) Draw(Ensemble ensemble, DrawReader reader, FitRecord fit, Func<bool> isFutile)
    {
        var length = Math.Max(((options.Draws ?? UsualDraws) + options.Chains - 1) / options.Chains, SampleOptions.ShortestChain);
        for (var doublings = 0; ; doublings++)
        {
            Extend(ensemble, length << doublings, doublings == 0 ? "drawing" : "drawing more", isFutile);
            if (ensemble.Draws[0].Count < SampleOptions.ShortestChain)
            {
                options.Interruption.ThrowIfCancellationRequested();
                throw new InputException("The time limit ran out before the chains had any draws to show.", "Allow more time.");
            }

            options.Progress?.Report(new("checking the draws", null));
            Draw[] draws = [.. ensemble.Draws.SelectMany(chain => chain)];
            var record = new PosteriorRecord(fit, options.Chains, reader.Quantities(Sites(draws)))
            {
                Divergences = draws.Count(draw => draw.Transition.HasDiverged),
            };
            if (
                options.Draws is not null
                || isFutile()
                || wasCut
                || doublings == MostDoublings
                || record.Divergences > 0
                || !PosteriorWarnings.OfMixing(record).Any()
                || PosteriorWarnings.LeastEss(record) * (1 << (MostDoublings - doublings)) < PosteriorWarnings.FewestEffective
            )
            {
                return (record, draws);
            }
        }
    }

    /// <summary>In spells, between which a run whose length was not asked for may be given up.</summary>
    private void Extend(Ensemble ensemble, int length, string stage, Func<bool> isFutile)
    {
        try
        {
            do
            {
                var (from, to) = (ensemble.Draws[0].Count, Math.Min(ensemble.Draws[0].Count + FutileLength, length));
                ensemble.Extend(to, share => GoesOn(stage, double.Lerp(from, to, share) / length, 1));
            } while (ensemble.Draws[0].Count < length && !wasCut && !(options.Draws is null && isFutile()));
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            wasCut = true;
        }
    }

    private bool WarmsOn(double share) => GoesOn("warming up", share, WarmUpShare);

    private bool GoesOn(string stage, double share, double shareOfLimit)
    {
        cancellation.ThrowIfCancellationRequested();
        options.Progress?.Report(new(stage, share));
        var isOver = options.Interruption.IsCancellationRequested || clock.Elapsed > options.TimeLimit * shareOfLimit;
        wasCut |= isOver && shareOfLimit == 1;
        return !isOver;
    }

    private Doubt StoppedEarly(PosteriorRecord record) =>
        new(
            false,
            "time-limit",
            FormattableString.Invariant(
                $"{(options.Interruption.IsCancellationRequested ? "Sampling was stopped" : "The time limit ended the sampling")} after {record.Draws} draws, which are kept."
            )
        );

    private void RequireSize(LogPosterior posterior)
    {
        var count = posterior.Layout.Count;
        if (count == 0)
        {
            throw NothingToSample();
        }

        if (count > MostUnknowns || !posterior.FitsInMemory)
        {
            throw new InputException(
                count > MostUnknowns
                    ? $"There are {count} parameters and initial values, and sampling takes at most {MostUnknowns}."
                    : "The states and their sensitivities at every row would not fit in memory.",
                "Use fewer experiments or rows, fix some parameters, or use fit."
            );
        }

        if ((double)options.Draws.GetValueOrDefault() * count > MostNumbers)
        {
            throw new InputException(
                $"So many draws of {count} unknowns would not fit in memory.",
                $"Ask for at most {(int)(MostNumbers / count)}."
            );
        }
    }

    private InputException NothingToSample() =>
        new(
            "The model has no parameter or initial value to sample.",
            "Leave one unknown, as in \"param k start 0.1\", or use evaluate.",
            problem.Model.File
        );

    private InputException NoStart(FitRecord fit) =>
        fit.Status == FitStatus.Converged
            ? new(
                "Sampling is not possible: one solve from the start cannot retrace the fitted path, as happens where a model is chaotic or unstable.",
                "Split the record into short experiments, or use fit, whose intervals allow for that.",
                problem.Model.File
            )
            : new("The fit failed, so the chains have nowhere to start.", fit.Warnings[0].Message, problem.Model.File);
}
