using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>The end of a descent on the solver's path.</summary>
internal sealed class ShootingOptimum(TrustRegion region, Descent descent, DataScales scales, CancellationToken cancellation)
    : IOptimum
{
    private const double LeastDamping = 1e-8; // Caps a standard error at 10,000 sizes, so that every factorisation exists.
    private const double LargeRise = 20; // In deviance: more than any step of a profile aims at.
    private const int MostAnchors = 2000; // Keeps a saved fit to a few megabytes...
    private const double MostCovariances = 2e6; // ...also where there are many states.

    private readonly LogPosterior posterior = descent.Start.Posterior;

    public Descent Descent => descent;

    /// <summary>The point with its rows weighed for standard errors.</summary>
    public PosteriorPoint Informed =>
        field ??=
            (posterior.Problem.Outputs > posterior.Problem.Channels.Count || descent.Point.IsShed)
            && region.Evaluator.At(
                descent.Point.Unknowns,
                descent.Point.Accuracy with
                {
                    ForErrors = true,
                    StepBudget = Effort.Fine.StepBudget,
                }
            )
                is { IsFinite: true } again
                ? again
                : descent.Point;

    /// <summary>Whether a <see cref="PlateauProbe"/> has cleared it.</summary>
    public bool IsProbed { get; init; } = true;

    public double[] Parameters => field ??= posterior.ParametersOf(descent.Point.Unknowns);

    public double[] ParameterSizes => posterior.ParametersOf(descent.Start.Sizes);

    public double[] Squares => descent.Point.Squares;

    public double[][][] Fitted => descent.Point.Fitted;

    public double Deviance => descent.Deviance;

    public bool IsConverged => descent.IsConverged;

    public IOptimum Refit(int index, double value)
    {
        // The others follow as the linearisation says that they should, unless that is worse than staying.
        var (held, model) = (posterior.Entries[index], region.ModelAt(descent.Start, descent.Point));
        var change = model.Scales[held].ChangeTo(value);
        var (followed, alone) = (
            Holding(model.Propose(Math.Abs(3 * change / model.Scales[held].Unit) + 1, 1e-4, held, change).Unknowns),
            Holding(descent.Point.Unknowns)
        );
        var point = region.Evaluate(followed, Effort.Fine, descent.Point);
        if (!(point.Deviance < Deviance + LargeRise))
        {
            // No slope leads back over a cliff, but a small move of another unknown may.
            ShootingStart[] others = [alone, .. scales.Roles.HasCliffs ? JumpProbe.Nudges(alone, model, [-2, -1, 1, 2]) : []];
            point = others
                .Select(start => region.Evaluate(start, Effort.Fine, descent.Point))
                .Prepend(point)
                .MinBy(each => each.Deviance)!;
        }

        return With(region.Continue(followed, Effort.Fine with { Gain = 1e-3 }, point));

        ShootingStart Holding(double[] unknowns) =>
            descent.Start.At(unknowns.Select((each, i) => i == held ? value : each)) with
            {
                Held = held,
            };
    }

    public IOptimum Release() => With(region.Minimise(descent.Onward, Effort.Fine, descent.Point));

    public ParameterCovariance CovarianceAt(double[] sds)
    {
        var unknowns = descent.Point.Unknowns;
        var priors = new ParameterPenalty(posterior.Layout, unknowns, descent.Start.Sizes, 0).Linearised(unknowns, LeastDamping);
        return new(posterior.Layout, Informed.Linearise(sds), priors, 0) { Entries = posterior.Entries };
    }

    public Solution Describe(double[] sds) => Describe(sds, CovarianceAt(sds));

    public Solution Describe(double[] sds, ParameterCovariance covariance)
    {
        return new Solution
        {
            Failure = IsConverged ? null : Solution.StillMoving,
            Parameters = Parameters,
            Covariance = covariance.Covariance,
            NoiseSds = sds[..^1],
            Unmoved = IsProbed
                ? []
                :
                [
                    .. region
                        .ModelAt(descent.Start, descent.Point)
                        .Idle(descent.Start)
                        .Where(each => each.Score > DegreesOfFreedom.TellingScore)
                        .Select(each => Array.IndexOf(posterior.Entries, each.Index))
                        .Where(i => i >= 0),
                ],
            Fitted = Fitted,
            Trajectories = [.. Enumerable.Range(0, posterior.Layout.Experiments).Select(e => Trace(e, covariance))],
            Iterations = region.Steps,
        };
    }

    /// <summary>The paths without covariances.</summary>
    public Trajectory[] Outline() => [.. Enumerable.Range(0, posterior.Layout.Experiments).Select(e => Trace(e, null))];

    private ShootingOptimum With(Descent other) => new(region, other, scales, cancellation);

    private Trajectory Trace(int e, ParameterCovariance? covariance)
    {
        var (experiment, states, unknowns) = (
            posterior.Problem.Experiments[e],
            posterior.Initial.Count,
            posterior.Layout.ColumnOf.Length
        );
        var (knots, size) = (Sorted.Union(scales.Meshes[e].Knots), states + posterior.Parameters);
        var isOneCovariance = experiment.Protocol.Model.IsExpanded;
        var every =
            1
            + (int)(
                scales.Meshes.Sum(mesh => mesh.Intervals)
                / Math.Min(MostAnchors, isOneCovariance ? MostAnchors : MostCovariances / (size * size))
            );
        double[] times = [.. knots.Where((_, k) => k % every == 0 || k == knots.Length - 1)],
            values = posterior.Layout.ValuesIn(e, descent.Point.Unknowns);
        var layout = covariance is null ? new(states, unknowns, []) : posterior.Sensitivities[e];
        var solved = new OdeSolution(times.Length, layout);
        new ExperimentEvaluator(posterior, e, covariance is not null).Solve(
            values,
            descent.Point.Accuracy with
            {
                StepBudget = Effort.Fine.StepBudget,
            },
            times,
            solved,
            cancellation
        );
        return new(
            experiment.Name,
            values[..posterior.Parameters],
            experiment.Protocol,
            [
                .. times.Select(
                    (time, k) =>
                        new Anchor(
                            time,
                            solved.StatesAt(k).ToArray(),
                            covariance is null || (isOneCovariance && k > 0) ? [] : Joint(k)
                        )
                ),
            ]
        );

        // Each state and parameter is a mix of the same independent draws.
        double[] Joint(int k)
        {
            var mixes = new double[states * unknowns];
            for (var d = 0; d < states; d++)
            {
                var slopes = solved.SensitivitiesAt(k, d);
                for (var column = 0; column < slopes.Length; column++)
                {
                    ParameterCovariance.AddTo(
                        mixes.AsSpan(d * unknowns, unknowns),
                        slopes[column],
                        covariance.Mix(e, layout.Causes[column] - states)
                    );
                }
            }

            return ParameterCovariance.CovarianceOf(size, i =>
                i < states ? mixes.AsSpan(i * unknowns, unknowns) : covariance.Mix(e, i - states)
            );
        }
    }
}
