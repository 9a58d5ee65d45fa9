using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Functions;
using MeGpr.Torch.Methods.Search;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Diagnostics;

/// <summary>The default method for a model with unknown functions, from end to end.</summary>
internal sealed class FunctionMethod(FitOptions options, CancellationToken cancellation)
{
    private const int MostRestarts = 4,
        MostProfiled = 100; // As for any fit.

    private const string Unfollowed =
        "The solver could not follow any fit of the unknown functions. Look for a division by zero, and give bounds or a `start`.";

    private readonly Deadline deadline = new(options.TimeLimit, options.Interruption);

    public static FitRecord Fit(Problem plain, FitOptions options, CancellationToken cancellation) =>
        new FunctionMethod(options, cancellation).Fit(plain);

    private FitRecord Fit(Problem plain)
    {
        var (kernels, loose) = (Kernels(plain), new LooseLevels(new(plain), options.Seed, cancellation));
        var search = new FunctionSearch(loose.Scales, kernels, options, deadline, cancellation);
        var fit = search.Run();
        if (!fit.Point.IsFinite)
        {
            return Failed(fit, search.Steps);
        }

        var (posterior, profiles) = (new FunctionPosterior(fit), new OrderedDictionary<string, Profile>());
        var groups = loose.Groups.ToList();
        if (!deadline.IsPast && loose.PinRunaways(fit, posterior.Confounded))
        {
            var again = new FunctionSearch(loose.Scales, kernels, options, deadline, cancellation);
            if (
                again.Run() is { Optimum.IsConverged: true } pinned
                && FunctionSearch.Score(pinned) < FunctionSearch.Score(fit) + CandidatePool.AsGood
            )
            {
                (search, fit, posterior, groups) = (again, pinned, new(pinned), loose.Groups);
            }
        }

        List<string> arbitrary = [.. groups.SelectMany(group => group)];
        for (
            var restarts = 0;
            options.Profile
                && fit.Optimum.IsConverged
                && restarts < MostRestarts
                && AddProfiles(fit, posterior, arbitrary, profiles) is { } better;
            restarts++
        )
        {
            fit.Adopt((ShootingOptimum)better.Release());
            fit.Tune();
            fit.Finish();
            posterior = new(fit);
            profiles.Clear();
        }

        var (problem, solution) = (posterior.Problem, fit.Optimum.Describe(posterior.Sds, posterior.Covariance));
        var freedom = DegreesOfFreedom.Pooled(problem);
        if (options.Profile && fit.Optimum.IsConverged)
        {
            AddDerivedProfiles(fit, solution, freedom, profiles);
        }

        var functions = new FunctionEstimates(
            fit,
            posterior,
            [
                .. solution.Trajectories.Select(path =>
                    ArgumentRange.Followed(path, path.Anchors[0].Time, path.Anchors[^1].Time, cancellation)
                ),
            ],
            freedom.Quantile
        );
        bool[] isArbitrary = [.. solution.Parameters.Select((_, i) => arbitrary.Contains(problem.Layout.NameAt(i)))];
        solution = solution with
        {
            Failure =
                solution.Failure is not null && deadline.WasMet
                    ? "The search was ended before it reached an optimum. Allow it more time."
                    : solution.Failure,
            Covariance = (i, j) => isArbitrary[i] || isArbitrary[j] ? double.NaN : posterior.Covariance.Covariance(i, j),
            Functions = functions.Estimates,
            Rivals = search.Rivals,
            Profiles = profiles,
            Iterations = search.Steps,
            Warnings =
            [
                .. functions.Warnings(groups, search.Unsettled),
                .. deadline.WasMet ? [deadline.Warning] : Array.Empty<FitWarning>(),
            ],
        };
        return WithoutIntervals(ResultBuilder.Build(problem, solution, options, cancellation), problem, arbitrary);
    }

    /// <summary>Takes the intervals from the initial values that are arbitrary, and from what is derived from anything that is.</summary>
    private static FitRecord WithoutIntervals(FitRecord result, Problem problem, List<string> arbitrary)
    {
        var loose = DerivedEstimates
            .Each(problem)
            .Where(each => Uses(each.Quantity, each.Experiment))
            .Select(each => each.Name)
            .ToHashSet();
        return result with
        {
            Initial = Blanked(result.Initial, name => arbitrary.Contains(LooseLevels.Initial + name)),
            Derived = Blanked(result.Derived, loose.Contains),
            Profiles = new OrderedDictionary<string, Profile>(result.Profiles.Where(pair => !loose.Contains(pair.Key))),
        };

        bool Uses(DerivedQuantity quantity, int e) =>
            Expr.InOrder(quantity.Readings.Select(reading => reading.Value).Append(quantity.Value))
                .Exists(node =>
                    node.Op == Op.Parameter && arbitrary.Contains(problem.Layout.NameAt(problem.Layout.IndexOf(node.Index, e)))
                );

        static OrderedDictionary<string, Estimate> Blanked(
            IReadOnlyDictionary<string, Estimate> estimates,
            Predicate<string> isLoose
        ) => new(estimates.Select(pair => isLoose(pair.Key) ? new(pair.Key, new(pair.Value.Value, null, null, null)) : pair));
    }

    private Kernel[] Kernels(Problem plain)
    {
        var (model, given) = (plain.Model, options.FunctionKernels ?? new Dictionary<string, Kernel>());
        if (given.Keys.FirstOrDefault(name => !model.FunctionNames.Contains(name)) is { } stray)
        {
            throw new InputException(
                $"A kernel is given for {Quote(stray)}, which is not an unknown function of the model.",
                $"{Suggest(stray, model.FunctionNames)}Declare it like \"unknown beta(t)\"."
            );
        }

        var refused =
            options.Method == FitMethod.SemiAdam ? "semi-adam"
            : options.Engine == FitEngine.Collocation ? "The collocation engine alone"
            : options.Device != ComputeDevice.Cpu ? "A GPU"
            : null;
        return refused is null
            ? [.. model.Functions.Select(function => Served(function, given.GetValueOrDefault(function.Name) ?? function.Kernel))]
            : throw new InputException(
                $"{refused} does not support unknown functions.",
                "Leave out the method, the engine and the device.",
                model.File,
                model.Functions[0].Line
            );

        static Kernel Served(UnknownFunction function, Kernel kernel) =>
            WeightVariances.Serves(kernel, [.. kernel.Hyperparameters.Select(each => each.IsTime ? 0.3 : each.Start!.Value)])
                ? kernel
                : throw new InputException(
                    $"The unknown function {Quote(function.Name)} does not support the kernel {kernel.Name}.",
                    "Give one that depends on t − s alone and dies away with it. For a cycle, multiply a periodic kernel by such a one."
                );
    }

    private FitRecord Failed(BasisFit fit, int steps)
    {
        var problem = fit.Posterior.Problem with { NoiseGroups = fit.Problem.NoiseGroups };
        var solution = new UndefinedOptimum(new DataScales(problem), options.Seed, Unfollowed).Describe(fit.Sds) with
        {
            Functions = new FunctionEstimates(fit, null, [], double.NaN).Estimates,
            Iterations = steps,
        };
        return ResultBuilder.Build(problem, solution, options, cancellation);
    }

    /// <summary>The priors and the noise are held, so the threshold is the square of the quantile. Returns any better point that a profile meets.</summary>
    private IOptimum? AddProfiles(
        BasisFit fit,
        FunctionPosterior posterior,
        List<string> arbitrary,
        OrderedDictionary<string, Profile> profiles
    )
    {
        var (layout, threshold) = (fit.Problem.Layout, Math.Pow(DegreesOfFreedom.Pooled(posterior.Problem).Quantile, 2));
        foreach (
            var i in Enumerable
                .Range(0, layout.Count)
                .Where(i => layout[i] is { Function: null, IsNoise: false } && !arbitrary.Contains(layout.NameAt(i)))
                .Take(MostProfiled)
        )
        {
            options.Progress?.Report(new($"profiling {layout.NameAt(i)}", null));
            var profiler = new Profiler<IOptimum>(fit.Optimum, i, threshold);
            var profile = profiler.Run(
                layout[i],
                fit.Optimum.ParameterSizes[i],
                Math.Sqrt(posterior.Covariance.Covariance(i, i))
            );
            if (deadline.IsPast || profiler.Better is not null)
            {
                return deadline.IsPast ? null : profiler.Better;
            }

            profiles[layout.NameAt(i)] = profile;
        }

        return null;
    }

    private void AddDerivedProfiles(
        BasisFit fit,
        Solution solution,
        DegreesOfFreedom freedom,
        OrderedDictionary<string, Profile> profiles
    )
    {
        var profiler = new DerivedProfiler(fit.Posterior.Problem, fit.Optimum, solution, deadline, cancellation);
        foreach (
            var (name, quantity, e) in DerivedEstimates.Each(fit.Problem).Take(MostProfiled).TakeWhile(_ => !deadline.IsPast)
        )
        {
            options.Progress?.Report(new($"profiling {name}", null));
            if (profiler.Run(quantity, e, freedom.Quantile * freedom.Quantile) is { } profile)
            {
                profiles[name] = profile;
            }
        }
    }
}
