using MeGpr.Torch.Checks;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Methods.Search;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>
/// Finds the optimum's neighbourhood from no guess, by the ordinary search on a model that stands in: one with constants,
/// or one with a few sines under a broad prior.
/// </summary>
internal sealed class FunctionScout(
    DataScales scales,
    Kernel[] kernels,
    FitOptions options,
    Deadline deadline,
    CancellationToken cancellation
)
{
    private const double Padding = 0.5;
    private const double LeastWork = 0.25; // In units of roughly a second...
    private const int LeastSteps = 600; // ...or as many steps of collocation, where the record is long.
    private const int MostRounds = 2,
        MostRivals = 2;
    private const int Coarse = 8,
        Fine = 24; // In half-waves of the last sine across the range.
    private const double FlatShare = 0.2; // Of the work. Constants rarely fit well, so their search would not end by itself.
    private const double Broad = 15; // An unbounded function's amplitude, in sizes of the term that it must balance. Too small does more harm than too large.
    private const double LeastNoise = 0.5; // Of a smoother's. Sines may pass through few rows exactly, and the evidence would not leave that.
    private const double Apart = 3; // In standard errors.

    private readonly Problem plain = scales.Problem;
    private readonly Guess guess = new StartGenerator(scales, options.Seed).At(0);

    public int Steps { get; private set; }

    /// <summary>The best fit with every function constant, and then any others that fit about as well. A first attempt only shoots.</summary>
    public List<Sketch> FromConstants(double effort)
    {
        var (found, rivals) = Search(plain, FlatShare * effort, effort > 1 ? options.Engine : FitEngine.Shooting);
        var (problem, priors) = Expanded(RangesOn(found.Paths), Coarse);
        var paths = WithWeights(found.Paths, problem);
        return
        [
            .. rivals
                .Prepend(found.Parameters)
                .Select(parameters => new Sketch(
                    problem,
                    priors,
                    Sketch.Carried(parameters, plain, problem),
                    Sketch.Carried(found.Sizes, plain, problem),
                    found.Sds,
                    paths
                )),
        ];
    }

    /// <summary>The same with the functions free from the start.</summary>
    /// <param name="isFine">Whether to take more sines.</param>
    /// <param name="effort">A factor on the work.</param>
    /// <param name="paths">Of an earlier fit that shows the range of a hidden argument, if there is one.</param>
    public List<Sketch> FromSines(bool isFine, double effort, IReadOnlyList<Trajectory>? paths)
    {
        var (ranges, resolution) = (RangesOn(paths), isFine ? Math.Min(Fine, InputLimits.Sines / (4 * kernels.Length)) : Coarse);
        for (var round = 1; ; round++)
        {
            var (problem, priors) = Expanded(ranges, resolution);
            var (found, rivals) = Search(
                Expansion.WithPriors(problem, [.. priors.SelectMany(prior => prior.Sds)]) with
                {
                    WeightDegrees = Math.Min(resolution * kernels.Length, plain.SpareValues / 2),
                },
                effort,
                options.Engine
            );
            ArgumentRange[] taken =
            [
                .. problem.Model.Functions.Zip(ranges, (function, range) => ArgumentRange.Of(function, found.Paths).Or(range)),
            ];
            if (
                paths is not null
                || round == MostRounds
                || deadline.IsPast
                || ranges.Zip(taken).All(pair => pair.First.Suits(pair.Second))
            )
            {
                return
                [
                    .. rivals
                        .Prepend(found.Parameters)
                        .Select(parameters => found with { Problem = problem, Priors = priors, Parameters = parameters }),
                ];
            }

            ranges = taken;
        }
    }

    /// <summary>An argument may itself hold a function, which is then taken at its level.</summary>
    private static List<Trajectory> WithWeights(IEnumerable<Trajectory> paths, Problem expanded)
    {
        var own = expanded.Model.Functions[0].FirstWeight;
        return
        [
            .. paths.Select(path =>
                path with
                {
                    Parameters = [.. path.Parameters.Take(own), .. new double[expanded.Model.Parameters.Count - own]],
                }
            ),
        ];
    }

    private (Problem, FunctionPrior[]) Expanded(ArgumentRange[] ranges, int resolution)
    {
        var sines = new SineBasis(Padding, (int)(resolution * (1 + 2 * Padding)));
        var problem = Expansion.Of(plain, [.. ranges.Select(range => new FunctionBasis(range.From, range.To, sines))]);
        return (problem, [.. problem.Model.Functions.Zip(kernels, Broadly)]);

        FunctionPrior Broadly(UnknownFunction function, Kernel kernel) =>
            new(
                kernel,
                function.Basis,
                function.Link.IsIdentity ? Broad * guess.ParameterSizes[plain.Layout.IndexOf(function.Level, 0)] : 1,
                FunctionPrior.UsualShape(kernel, function.Basis.Span)
            );
    }

    /// <summary>What the data show of each argument, or for a hidden one what some paths do.</summary>
    private ArgumentRange[] RangesOn(IReadOnlyList<Trajectory>? paths)
    {
        var probe = Expansion.Of(plain, [.. kernels.Select(_ => new FunctionBasis(0, 1, new(1, 1)))]);
        var guessed = WithWeights(plain.Experiments.Select((_, e) => Guessed(e)), probe);
        return [.. probe.Model.Functions.Select(RangeOf)];

        ArgumentRange RangeOf(UnknownFunction function)
        {
            var (range, nodes) = (ArgumentRange.Of(function, guessed), Expr.InOrder(function.Arguments));
            if (!(range.Span > 0) && !nodes.Exists(node => node.Op is Op.State or Op.Parameter))
            {
                throw new InputException(
                    $"The argument of {Spelling.Quote(function.Name)}, {Spelling.Quote(function.Argument)}, has one value throughout, so the data cannot show a function of it.",
                    $"Add experiments at other values, or write {Spelling.Quote($"param {function.Name}")} instead.",
                    plain.Model.File,
                    function.Line
                );
            }

            var isHidden = nodes.Exists(node =>
                node.Op == Op.Parameter || (node.Op == Op.State && plain.ChannelOfState[node.Index] < 0)
            );
            return (isHidden && paths is not null ? ArgumentRange.Of(function, WithWeights(paths, probe)) : range).Or(
                range.Or(new(-1, 1))
            );
        }
    }

    /// <summary>Measured states follow their data. The others swing through their expected size, from any known value.</summary>
    private Trajectory Guessed(int e)
    {
        var (experiment, values) = (plain.Experiments[e], plain.Layout.ValuesIn(e, guess.Parameters));
        var knots = scales.Meshes[e].Knots;
        var sketches = plain
            .ChannelOfState.Select(
                (channel, d) => channel >= 0 && experiment.Series[channel].Times.Length > 0 ? scales.Sketch(e, channel) : Swing(d)
            )
            .ToList();
        return new(
            experiment.Name,
            values,
            experiment.Protocol,
            [.. knots.Select((time, k) => new Anchor(time, [.. sketches.Select(sketch => sketch[k])], []))]
        );

        double[] Swing(int d)
        {
            var known = plain
                .Model.KnownValues.FirstOrDefault(each => each.State == d && each.Value.IsConstant && !each.Value.IsZero)
                ?.Value.Value;
            return
            [
                .. knots.Select(
                    (_, k) =>
                        k % 2 == 0 ? known ?? guess.StateSizes[d]
                        : known is null ? -guess.StateSizes[d]
                        : 0
                ),
            ];
        }
    }

    private (Sketch Found, List<double[]> Rivals) Search(Problem problem, double effort, FitEngine engine)
    {
        var step = CollocationEngine.WorkOfStep(problem, scales.Meshes.Sum(mesh => mesh.Intervals));
        var logs = new LogChannels(problem);
        using var search = new OptimumSearch(
            logs.Restated,
            options with
            {
                Engine = engine,
            },
            deadline,
            fitted => problem.LogLikelihood(logs.Restore(fitted)),
            cancellation
        )
        {
            MostWork = effort * Math.Max(LeastWork, LeastSteps * step),
        };
        var best = search.Run();
        var solution = logs.Restore(best.Describe(logs.Restated.Noise.Unbiased(best.Squares)));
        var layout = problem.Layout;
        List<double[]> rivals =
        [
            .. (best.IsConverged ? search.RivalsOf(best) : [])
                .Where(rival =>
                    rival
                        .Where(
                            (value, i) =>
                                layout[i].Function is null
                                && Math.Abs(value - best.Parameters[i]) > Apart * Math.Sqrt(solution.Covariance(i, i))
                        )
                        .Any()
                )
                .Take(MostRivals),
        ];
        Steps += search.Steps;
        return (
            new(
                problem,
                [],
                best.Parameters,
                best.ParameterSizes,
                [
                    .. solution.NoiseSds.Select(
                        (sd, slot) =>
                            problem.Noise.IsEstimated(slot)
                                ? Math.Max(sd, LeastNoise * scales.FirstSds[slot])
                                : problem.NoiseGroups[slot].FixedSd ?? 1
                    ),
                    1,
                ],
                solution.Trajectories
            )
            {
                IsOnKnotsOnly =
                    best is CollocationOptimum { IsConverged: true } && scales.AdequacyOf(solution.Fitted) != Adequacy.Poor,
            },
            rivals
        );
    }
}
