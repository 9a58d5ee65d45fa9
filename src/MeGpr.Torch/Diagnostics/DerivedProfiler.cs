using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>Profiles derived quantities on the solver's path, each as a parameter of a <see cref="TiedProblem"/>.</summary>
internal sealed class DerivedProfiler(
    Problem problem,
    IOptimum best,
    Solution solution,
    Deadline deadline,
    CancellationToken cancellation
)
{
    private const double SameOptimum = 2; // In deviance: the two engines agree more closely than this.

    private DataScales Scales => field ??= new(problem);

    /// <summary>Null for a quantity that has no value, cannot move or reads an increase or a delay, and where the solver cannot hold the optimum, as under chaos.</summary>
    public Profile? Run(DerivedQuantity quantity, int experiment, double threshold)
    {
        var path = solution.Trajectories[experiment];
        var (found, bounds) = (DerivedValue.Of(quantity, path, cancellation), new Signs(path).Of(quantity));
        var size =
            Math.Abs(found.Value)
            + problem
                .Layout.ValuesIn(experiment, best.ParameterSizes)
                .Zip(found.Gradient[^path.Parameters.Length..], (own, slope) => Math.Abs(own * slope))
                .Sum();
        var sd = Math.Min(found.Anchor.Sd(found.Gradient), size / 10);
        var looksBack = Expr.InOrder(quantity.Readings.Select(reading => reading.Value))
            .Exists(node => node.Op is Op.Increase or Op.Delay);
        if (looksBack || !(sd > 0 && found.Value >= bounds.Lower && found.Value <= bounds.Upper))
        {
            return null;
        }

        var tied = new TiedProblem(problem, experiment, quantity, found, bounds, sd);
        if (OptimumOf(tied, sd) is not { IsConverged: true } start || Math.Abs(start.Deviance - best.Deviance) > SameOptimum)
        {
            return null;
        }

        var profiler = new Profiler<IOptimum>(start, tied.Index, threshold);
        var profile = profiler.Run(tied.Problem.Layout[tied.Index], 10 * sd, sd);
        return profiler.Better is null && !deadline.IsPast ? profile : null;
    }

    private ShootingOptimum OptimumOf(TiedProblem tied, double sd)
    {
        var (posterior, paths) = (new LogPosterior(tied.Problem), solution.Trajectories);
        double[] stateSizes =
        [
            .. problem.Model.States.Select((_, d) => paths.Max(path => path.Peak(d)) is > 0 and var peak ? peak : 1),
        ];
        var start = new ShootingStart(
            posterior,
            new(tied.Problem, Scales.Logarithms),
            posterior.Pack(tied.Extend(solution.Parameters, value => value), (e, d) => paths[e].Anchors[0].States[d]),
            posterior.Pack(tied.Extend(best.ParameterSizes, value => Math.Abs(value) + sd), (_, d) => stateSizes[d]),
            stateSizes
        );
        var region = new TrustRegion(posterior, deadline, cancellation);
        return new(region, region.Minimise(start, Effort.Fine), Scales, cancellation);
    }
}
