using MeGpr.Torch.Methods.Shooting;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>An optimum on the solver's path, with the curvature there.</summary>
internal sealed class Optimum(Descent descent)
{
    private const double LeastDamping = 1e-8; // Caps an sd at 10,000 sizes.

    public Descent Descent => descent;

    public double[] Values => descent.Point.Unknowns;

    public ParameterCovariance Covariance =>
        field ??= new(
            descent.Start.Posterior.Layout,
            descent.Point.Linearise(descent.Start.Posterior.Problem.Noise.Estimate(descent.Point.Squares)),
            new ParameterPenalty(descent.Start.Posterior.Layout, Values, descent.Start.Sizes, 0).Linearised(Values, LeastDamping),
            0
        );

    public double Sd(int unknown) => Math.Sqrt(Covariance.Covariance(unknown, unknown));

    /// <summary>The value's magnitude, or what stands for it near zero.</summary>
    public double Size(int unknown) => Math.Max(Math.Abs(Values[unknown]), Math.Min(Sd(unknown), descent.Start.Sizes[unknown]));
}

/// <summary>Takes up the optima that a fit found, with their initial values, as points of the log posterior.</summary>
internal static class Optima
{
    /// <summary>The fit's own comes first. It is not finite if the solver cannot cross the record.</summary>
    public static List<Optimum> Of(TrustRegion region, Solution solution)
    {
        var (posterior, paths) = (region.Evaluator.Posterior, solution.Trajectories);
        double[] peaks = [.. posterior.Problem.Model.States.Select((_, d) => paths.Max(path => path.Peak(d)))];
        var stateSizes = Array.ConvertAll(peaks, peak =>
            peak > 0 ? peak : peaks.Where(other => other > 0).DefaultIfEmpty(1).Min()
        );
        var start = new ShootingStart(
            posterior,
            new ParameterRoles(posterior.Problem, new(posterior.Problem)),
            WithInitialValues(solution.Parameters),
            posterior.Pack(solution.ParameterSizes, (_, d) => stateSizes[d]),
            stateSizes
        );
        var best = region.Minimise(start, Effort.Fine);
        var others = solution
            .OtherOptima.Select(other => posterior.Pack(other.Parameters, (e, d) => other.States[e][d]))
            .Concat(
                solution
                    .Rivals.Where(rival => !solution.OtherOptima.Any(other => other.Parameters.SequenceEqual(rival)))
                    .Select(WithInitialValues)
            );
        return
        [
            new(best),
            .. from values in others
            where
                best.Point.IsFinite
                && values.Where((value, i) => Math.Abs(value - start.Unknowns[i]) > 1e-6 * Math.Abs(value)).Any()
            let descent = region.Minimise(
                start.At(values),
                Effort.Fine with
                {
                    MostSteps = 50,
                    StepBudget = Effort.Rough.StepBudget,
                },
                best.Point
            )
            where descent.Deviance < best.Deviance + Solution.NotableDeviance
            select new Optimum(descent),
        ];

        double[] WithInitialValues(double[] parameters) => posterior.Pack(parameters, (e, d) => paths[e].Anchors[0].States[d]);
    }

    /// <summary>One accuracy for all, since the density must not depend on where a chain has been.</summary>
    public static Accuracy AccuracyFor(List<Optimum> optima)
    {
        const int LeastBudget = 5000,
            BudgetFactor = 50; // Times an optimum's steps. A point that needs more counts as a divergence.
        var all = optima.ConvertAll(optimum => optimum.Descent.Point);
        return new(
            all.Min(point => point.Accuracy.Tolerance),
            [
                .. all[0]
                    .Accuracy.Sizes.Select(
                        (sizes, e) => sizes.Select((_, d) => all.Min(point => point.Accuracy.Sizes[e][d])).ToArray()
                    ),
            ],
            (int)Math.Clamp((long)BudgetFactor * all.Max(point => point.MostSteps), LeastBudget, int.MaxValue / 4)
        );
    }
}
