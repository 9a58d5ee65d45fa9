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
/// Finds the optimum's neighbourhood from no guess, by the ordinary search on a few sines with a broad prior. Where an
/// argument is hidden its range is first guessed, and the search repeats until the path keeps to it.
/// </summary>
internal sealed class FunctionScout(DataScales scales, Kernel[] kernels, FitOptions options, Deadline deadline, CancellationToken cancellation)
{
    private const double Padding = 0.5;
    private const double LeastWork = 0.25; // In units of roughly a second...
    private const int LeastSteps = 600; // ...or as many steps of collocation, where the record is long.
    private const int MostRounds = 3, MostRivals = 2;
    private const double Overhang = 0.2, LeastUse = 0.4; // Of a range: how far a path may pass it, and how much of it it must use.
    private const double Broad = 3; // An unbounded function's amplitude, in sizes of the term that it must balance.
    private const double Explained = 0.5; // Residuals under this share of the spread show a path of about the right size.
    private const double Apart = 3; // In standard errors.

    private readonly Problem plain = scales.Problem;
    private readonly Guess guess = new StartGenerator(scales, options.Seed).At(0);

    public int Steps { get; private set; }

    /// <summary>The optimum, and then any others that fit about as well.</summary>
    /// <param name="resolution">The half-waves of the last sine across the range.</param>
    /// <param name="effort">A factor on the work.</param>
    public List<Sketch> Run(int resolution, double effort)
    {
        var sines = new SineBasis(Padding, (int)(resolution * (1 + 2 * Padding)));
        var ranges = FirstRanges(effort);
        for (var round = 1; ; round++)
        {
            var problem = Expansion.Of(plain, [.. ranges.Select(range => new FunctionBasis(range.From, range.To, sines))]);
            FunctionPrior[] priors = [.. problem.Model.Functions.Zip(kernels, Broadly)];
            var (found, rivals, _) = Search(
                Expansion.WithPriors(problem, [.. priors.SelectMany(prior => prior.Sds)]) with { WeightDegrees = Math.Min(resolution * kernels.Length, plain.SpareValues / 2) },
                effort
            );
            ArgumentRange[] taken = [.. problem.Model.Functions.Zip(ranges, (function, range) => Usable(ArgumentRange.Of(function, found.Paths), range))];
            if (round == MostRounds || deadline.IsPast || taken.Zip(ranges, Keeps).All(keeps => keeps))
            {
                found = found with { Problem = problem, Priors = priors };
                return [found, .. rivals.Select(parameters => found with { Parameters = parameters })];
            }

            ranges = taken;
        }
    }

    /// <summary>A range that sines can be laid on, or else another.</summary>
    public static ArgumentRange Usable(ArgumentRange range, ArgumentRange otherwise) =>
        range.Span > 1e-10 * Math.Abs(range.To) && range.Span is > 1e-100 and < 1e100 ? range : otherwise;

    private static bool Keeps(ArgumentRange taken, ArgumentRange given) =>
        taken.From > given.From - Overhang * given.Span && taken.To < given.To + Overhang * given.Span && taken.Span > LeastUse * given.Span;

    private FunctionPrior Broadly(UnknownFunction function, Kernel kernel) =>
        new(
            kernel,
            function.Basis,
            function.Link.IsIdentity ? Broad * guess.ParameterSizes[plain.Layout.IndexOf(function.Level, 0)] : 1,
            FunctionPrior.UsualShape(kernel, function.Basis.Span)
        );

    private ArgumentRange[] FirstRanges(double effort)
    {
        var functions = Expansion.Of(plain, [.. kernels.Select(_ => new FunctionBasis(0, 1, new(1, 1)))]).Model.Functions;
        var leaves = functions.Select(function => Expr.InOrder(function.Arguments)).ToList();
        var isHidden = leaves.Exists(nodes => nodes.Exists(node => node.Op == Op.Parameter || (node.Op == Op.State && plain.ChannelOfState[node.Index] < 0)));
        var paths = isHidden && Search(plain, effort / 2) is (var flat, _, true) ? flat.Paths : null;
        List<Trajectory> guessed = [.. plain.Experiments.Select((_, e) => Guessed(e))];
        var weights = new double[functions.Sum(function => function.Basis.Count)];
        return [.. functions.Zip(leaves, RangeOf)];

        ArgumentRange RangeOf(UnknownFunction function, List<Expr> nodes)
        {
            var range = On(function, guessed);
            if (!(range.Span > 0) && !nodes.Exists(node => node.Op is Op.State or Op.Parameter))
            {
                throw new InputException(
                    $"The argument of {Spelling.Quote(function.Name)}, {Spelling.Quote(function.Argument)}, has one value throughout, so the data cannot show a function of it.",
                    $"Add experiments at other values, or write {Spelling.Quote($"param {function.Name}")} instead.",
                    plain.Model.File,
                    function.Line
                );
            }

            range = Usable(range, new(-1, 1));
            return paths is null ? range : Usable(On(function, paths), range);
        }

        // An argument may itself hold a function, which is flat here.
        ArgumentRange On(UnknownFunction function, IEnumerable<Trajectory> all) =>
            ArgumentRange.Of(function, all.Select(path => path with { Parameters = [.. path.Parameters.Take(functions[0].FirstWeight), .. weights] }));
    }

    /// <summary>Measured states follow their data. The others swing through their expected size, from any known value.</summary>
    private Trajectory Guessed(int e)
    {
        var (experiment, values) = (plain.Experiments[e], plain.Layout.ValuesIn(e, guess.Parameters));
        var knots = scales.Meshes[e].Knots;
        var sketches = plain.ChannelOfState.Select((channel, d) => channel >= 0 && experiment.Series[channel].Times.Length > 0 ? scales.Sketch(e, channel) : Swing(d)).ToList();
        return new(experiment.Name, values, experiment.Protocol, [.. knots.Select((time, k) => new Anchor(time, [.. sketches.Select(sketch => sketch[k])], []))]);

        double[] Swing(int d)
        {
            var known = plain.Model.KnownValues.FirstOrDefault(each => each.State == d && each.Value.IsConstant && !each.Value.IsZero)?.Value.Value;
            return [.. knots.Select((_, k) => k % 2 == 0 ? known ?? guess.StateSizes[d] : known is null ? -guess.StateSizes[d] : 0)];
        }
    }

    private (Sketch Found, List<double[]> Rivals, bool Explains) Search(Problem problem, double effort)
    {
        var step = CollocationEngine.WorkOfStep(problem, scales.Meshes.Sum(mesh => mesh.Intervals));
        var logs = new LogChannels(problem);
        using var search = new OptimumSearch(logs.Restated, options, deadline, fitted => problem.LogLikelihood(logs.Restore(fitted)), cancellation)
        {
            MostWork = effort * Math.Max(LeastWork, LeastSteps * step),
        };
        var best = search.Run();
        var solution = logs.Restore(best.Describe(logs.Restated.Noise.Unbiased(best.Squares)));
        var (layout, residuals) = (problem.Layout, new Residuals(problem, solution.Fitted));
        List<double[]> rivals =
        [
            .. (problem.Model.IsExpanded && best.IsConverged ? search.RivalsOf(best) : [])
                .Where(rival => rival.Where((value, i) => layout[i].Function is null && Math.Abs(value - best.Parameters[i]) > Apart * Math.Sqrt(solution.Covariance(i, i))).Any())
                .Take(MostRivals),
        ];
        Steps += search.Steps;
        return (
            new(problem, [], best.Parameters, best.ParameterSizes, [.. solution.NoiseSds, 1], solution.Trajectories),
            rivals,
            problem.Channels.Select((_, c) => residuals.Rms(c) < Explained * problem.Noise.Spreads[c]).All(explains => explains)
        );
    }
}
