using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>
/// Finds the functions whose level no data could fix, as in <c>(beta - gamma)*x</c>, and pins one of the two at a guess.
/// Left free, they run off to wherever the least weights have the most effect.
/// </summary>
internal sealed class LooseLevels
{
    /// <summary>What stands before the name of a state, in a group.</summary>
    public const string Initial = "the initial ";

    private const double Precision = 1e-4; // Of the fitted values: so exact that whatever is then loose is loose by structure.
    private const double Damping = 1e-8,
        Loose = 100; // The first caps a standard error at 10,000 sizes, and the second is in sizes too.
    private const double Related = 0.01; // A correlation.
    private const double Tightness = 0.01,
        Far = 30; // Of a pin, and of a level that has run off, in sizes.
    private const int Guesses = 2; // One may be special by chance.

    private static readonly double[] Horizons = [1, 0.3, 0.1]; // A guess may blow up later.

    private readonly List<Guess> guesses;

    public LooseLevels(DataScales scales, long seed, CancellationToken cancellation)
    {
        (Scales, guesses) = (scales, [.. Enumerable.Range(0, Guesses).Select(new StartGenerator(scales, seed).At)]);
        foreach (var function in scales.Problem.Model.Functions)
        {
            var posterior = new LogPosterior(Scales.Problem);
            var group = GroupOf(function, posterior);
            Groups.AddRange(group.Count > 0 ? [group.ConvertAll(i => NameOf(posterior, i))] : []);
            for (; group.Count > 0; group = GroupOf(function, posterior = new(Scales.Problem)))
            {
                // Without bounds the weights could cancel a pinned level, and a factor beside them run off. With bounds, a pinned
                // partner could ask for values beyond them.
                var partner = group.FindIndex(i => posterior.Layout[i] is { Function: null, PerExperiment: false, Prior: null });
                Pin(partner < 0 || !function.Link.IsIdentity ? function.Level : posterior.Layout.ParameterAt(group[partner]));
            }
        }

        List<int> GroupOf(UnknownFunction function, LogPosterior posterior)
        {
            var group = Enumerable.Range(0, posterior.Layout.Count).ToList();
            foreach (var guess in guesses.TakeWhile(_ => group.Count > 0))
            {
                group =
                [
                    .. group.Intersect(LooseWith(function.Level, ShootingStart.From(guess, posterior, scales), cancellation)),
                ];
            }

            return posterior.Problem.Model.Parameters[function.Level].Prior is null ? group : [];
        }
    }

    /// <summary>Their problem has the pins, as priors.</summary>
    public DataScales Scales { get; private set; }

    /// <summary>For each such function, its name and those of the unknowns that move with it.</summary>
    public List<List<string>> Groups { get; } = [];

    public static string NameOf(LogPosterior posterior, int unknown) =>
        (posterior.Layout.ParameterAt(unknown) < posterior.Parameters ? "" : Initial) + posterior.Layout.NameAt(unknown);

    /// <summary>Pins the levels that have run off in a fit where only the priors set some unknowns. False if none has.</summary>
    public bool PinRunaways(BasisFit fit, List<string> confounded)
    {
        var (problem, count) = (Scales.Problem, Groups.Count);
        foreach (
            var function in problem.Model.Functions.Where(function =>
                confounded.Count > 0 && problem.Model.Parameters[function.Level].Prior is null
            )
        )
        {
            var at = problem.Layout.IndexOf(function.Level, 0);
            if (Math.Abs(fit.Values[function.Level]) > Far * guesses[0].ParameterSizes[at])
            {
                Pin(function.Level);
                Groups.Add([function.Name, .. confounded]);
            }
        }

        return Groups.Count > count;
    }

    private void Pin(int parameter)
    {
        var (problem, at) = (Scales.Problem, Scales.Problem.Layout.IndexOf(parameter, 0));
        var pin = new NormalPrior(guesses[0].Parameters[at], Tightness * guesses[0].ParameterSizes[at]);
        Scales = new(
            problem with
            {
                Model = problem.Model.With([
                    .. problem.Model.Parameters.Select(
                        (each, p) => p == parameter ? each with { StatedPrior = pin, IsPinned = true } : each
                    ),
                ]),
            }
        );
    }

    /// <summary>Empty if the level is fixed, or if the solver cannot tell.</summary>
    private static IEnumerable<int> LooseWith(int level, ShootingStart start, CancellationToken cancellation)
    {
        var (posterior, layout) = (start.Posterior, start.Posterior.Layout);
        var evaluator = new PosteriorEvaluator(posterior, cancellation);
        var point = Horizons
            .Where(_ => posterior.FitsInMemory)
            .Select(horizon =>
                evaluator.At(
                    start.Unknowns,
                    new(1e-7, [.. Enumerable.Repeat(start.StateSizes, layout.Experiments)], Effort.Rough.StepBudget, horizon)
                )
            )
            .FirstOrDefault(each => each.IsFinite);
        if (point is null || (point.Accuracy.Horizon * posterior.Problem.ValueCount < 2 * layout.Count))
        {
            return [];
        }

        double[] sds = [.. point.Signals.Select((signal, slot) => signal > 0 ? Precision * Math.Sqrt(signal) : 1)];
        var priors = new ParameterPenalty(layout, point.Unknowns, start.Sizes, 0).Linearised(point.Unknowns, Damping);
        var (covariance, own) = (new ParameterCovariance(layout, point.Linearise(sds), priors, 0), layout.IndexOf(level, 0));
        return Enumerable
            .Range(0, layout.Count)
            .Where(i => IsLoose(own) && IsLoose(i) && Math.Abs(covariance.Covariance(i, own)) > Related * Sd(i) * Sd(own));

        double Sd(int i) => Math.Sqrt(covariance.Covariance(i, i));
        bool IsLoose(int i) => Sd(i) > Loose * start.Sizes[i];
    }
}
