using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Sampling;

/// <summary>Reads from the chains' sites what users asked about: parameters, initial values, noise and derived quantities.</summary>
internal sealed class DrawReader(
    Target target,
    LogChannels logs,
    FitRecord fit,
    SampleOptions options,
    CancellationToken cancellation
)
{
    private const int MostPaths = 1000,
        FewestPaths = 100;
    private const double MostNumbers = 2e6; // In the starts of all paths, which keeps a saved posterior to tens of megabytes.

    private readonly LogPosterior posterior = target.Posterior;

    private Problem Problem => posterior.Problem;

    /// <summary>As results name it. An initial value has its time, as in <c>x(0)</c>.</summary>
    public string NameOf(int unknown)
    {
        var (layout, e) = (posterior.Layout, posterior.Layout.ExperimentAt(unknown));
        return layout[unknown].IsNoise ? NoiseName(ChannelsOf(unknown))
            : layout.ParameterAt(unknown) < posterior.Parameters ? layout.NameAt(unknown)
            : layout.Qualify(FormattableString.Invariant($"{layout[unknown].Name}({Problem.Experiments[e].Start:G8})"), e);
    }

    public string NameOfSlot(int slot) => NoiseName(ChannelsIn(slot));

    public List<Quantity> Quantities(PosteriorSite[] sites)
    {
        var taken = new HashSet<string>();
        return
        [
            .. Unknowns(sites)
                .Concat(Sds(sites))
                .Concat(Derived(sites))
                .OrderBy(quantity => quantity.Kind)
                .ToList()
                .Select(quantity =>
                {
                    var column = quantity.Column;
                    while (!taken.Add(column))
                    {
                        column = column.Insert(column.IndexOf('.') is >= 0 and var dot ? dot : column.Length, "x");
                    }

                    return quantity with
                    {
                        Column = column,
                    };
                }),
        ];
    }

    /// <summary>Draws spread evenly through the chains.</summary>
    public DrawnPaths[] Paths(PosteriorSite[] sites)
    {
        var size = Problem.Experiments.Count * (fit.Model.States.Count + fit.Model.Parameters.Count);
        var paths = new DrawnPaths[Math.Min(sites.Length, (int)Math.Clamp(MostNumbers / size, FewestPaths, MostPaths))];
        InShares(paths.Length, share =>
        {
            var starts = Problem.Experiments.Select((_, e) => Starter(e)).ToList();
            foreach (var k in share)
            {
                var draw = (int)((long)k * sites.Length / paths.Length);
                paths[k] = new(draw, [.. starts.Select(start => start(sites[draw]))]);
            }
        });
        return paths;
    }

    /// <summary>CmdStan's names hold no brackets: an index follows a dot, and counts from 1. Those that end in two underscores are its own.</summary>
    private string Column(string name, int experiment)
    {
        var plain = string.Concat(
            name.Replace("'", "_prime", StringComparison.Ordinal).Select(letter => char.IsLetterOrDigit(letter) ? letter : '_')
        );
        return plain
            + (plain.EndsWith("__", StringComparison.Ordinal) ? "x" : "")
            + (experiment >= 0 && Problem.Experiments[experiment].Name.Length > 0 ? $".{experiment + 1}" : "");
    }

    private static string NoiseName(List<Channel> channels) =>
        $"{channels[0].Family.ArgumentName}({string.Join(", ", channels.Select(channel => channel.Name))})";

    private List<Channel> ChannelsOf(int unknown) =>
        [
            .. Problem.Channels.Where(channel =>
                channel.Argument?.IsSameVariable(Expr.Parameter(posterior.Layout.ParameterAt(unknown))) is true
            ),
        ];

    private List<Channel> ChannelsIn(int slot) => [.. Problem.Channels.Where(channel => channel.NoiseGroup == slot)];

    private Quantity Noise(List<Channel> channels, Belief belief, double[] draws) =>
        new(
            NoiseName(channels),
            Column(string.Join('_', channels.Select(channel => channel.Name).Prepend(channels[0].Family.ArgumentName)), -1),
            QuantityKind.Noise,
            belief.Name,
            draws
        )
        {
            NoiseOf = channels.ConvertAll(channel => channel.Name),
        };

    private IEnumerable<Quantity> Unknowns(PosteriorSite[] sites)
    {
        var layout = posterior.Layout;
        foreach (var i in Enumerable.Range(0, layout.Count).OrderBy(layout.ParameterAt))
        {
            var (free, belief, draws) = (
                layout.ParameterAt(i) - posterior.Parameters,
                target.Beliefs[i],
                Array.ConvertAll(sites, site => site.Unknowns[i])
            );
            var assumed = belief.IsStated || target.Pinning.Pinned.Contains(i) ? null : belief.Name;
            if (layout[i].IsNoise)
            {
                yield return Noise(ChannelsOf(i), belief, draws);
            }
            else if (free < 0)
            {
                yield return new(
                    NameOf(i),
                    Column(layout[i].Name, layout.ExperimentAt(i)),
                    QuantityKind.Parameter,
                    assumed,
                    draws
                );
            }
            else if (Problem.UnknownInitialStates.Contains(posterior.FreeStates[free]) || assumed is not null)
            {
                yield return new(
                    NameOf(i),
                    Column(layout[i].Name + "_initial", layout.ExperimentAt(i)),
                    QuantityKind.Initial,
                    assumed,
                    draws
                );
            }
        }
    }

    /// <summary>Given the other unknowns, a variance is its sum of squares over a chi-squared draw.</summary>
    private IEnumerable<Quantity> Sds(PosteriorSite[] sites)
    {
        var (noise, random) = (Problem.Noise, new RandomSource(options.Seed));
        return Enumerable
            .Range(0, noise.Slots)
            .Where(noise.IsEstimated)
            .Select(slot =>
                Noise(
                    ChannelsIn(slot),
                    Belief.OfScale,
                    Array.ConvertAll(sites, site =>
                        logs.RestoreSd(
                            slot,
                            noise.Estimate(site.Squares)[slot]
                                / Math.Sqrt(2 * random.Gamma(noise.Counts[slot] / 2.0) / noise.Counts[slot])
                        )
                    )
                )
            );
    }

    private IEnumerable<Quantity> Derived(PosteriorSite[] sites) =>
        from quantity in fit.Model.Derived
        from e in quantity.IsPerExperiment(fit.Model) ? Enumerable.Range(0, Problem.Experiments.Count) : [-1]
        select new Quantity(
            Problem.Layout.Qualify(quantity.Name, e),
            Column(quantity.Name, e),
            QuantityKind.Derived,
            null,
            Derive(quantity, Math.Max(e, 0), sites)
        );

    private double[] Derive(DerivedQuantity quantity, int e, PosteriorSite[] sites)
    {
        var (fitted, tape, draws) = (fit.Trajectories[e], new Tape([quantity.Value]), new double[sites.Length]);
        var terms = quantity.Readings.Select(reading => new LaggedTerms([reading.Value], fit.Model)).ToList();

        // An input that varies has no one value.
        double[] inputs =
        [
            .. fitted.Protocol.Inputs.Select(input => input.Values.Distinct().Count() == 1 ? input.Values[0] : double.NaN),
        ];
        InShares(sites.Length, share =>
        {
            var (start, solver) = (Starter(e), new DrawSolver(fitted, cancellation));
            foreach (var k in share)
            {
                double[] read = [];
                if (terms.Count > 0)
                {
                    var path = solver.PathFrom(start(sites[k]));
                    double[] times =
                    [
                        .. quantity.Readings.SelectMany((reading, r) => terms[r].TimesFor(path, reading.Time)).Distinct().Order(),
                    ];
                    var solution = solver.Solve(path, times);
                    read =
                    [
                        .. quantity.Readings.Select((reading, r) => terms[r].Read(path, solution, times, reading.Time)[0].Value),
                    ];
                }

                tape.Evaluate(0, read, posterior.Layout.ValuesIn(e, sites[k].Unknowns), inputs, draws.AsSpan(k, 1));
                draws[k] = double.IsFinite(draws[k]) ? draws[k] : double.NaN;
            }
        });
        return draws;
    }

    /// <summary>For one thread. The states may have had to settle, so it takes the solver to find them.</summary>
    private Func<PosteriorSite, PathStart> Starter(int e)
    {
        var (evaluator, solved) = (
            new ExperimentEvaluator(posterior, e, false),
            new OdeSolution(1, new(posterior.Initial.Count, posterior.Layout.ColumnOf.Length, []))
        );
        return site =>
        {
            var values = posterior.Layout.ValuesIn(e, site.Unknowns);
            evaluator.Solve(values, target.Accuracy, [Problem.Experiments[e].Start], solved, cancellation);
            var states = solved.StatesAt(0)[..fit.Model.States.Count].ToArray();
            return new(
                values[..fit.Model.Parameters.Count],
                solved.Failure is null ? states : Array.ConvertAll(states, _ => double.NaN)
            );
        };
    }

    private void InShares(int count, Action<IEnumerable<int>> work) =>
        Workers.Run(options.Threads, options.Threads, thread =>
            work(Enumerable.Range(0, count).Where(k => k % options.Threads == thread))
        );
}
