using MeGpr.Torch.Common;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>Where a trust region ended.</summary>
/// <param name="Start">Whence it came.</param>
/// <param name="Point">The best point, which is not finite if the solver failed at the start.</param>
/// <param name="IsConverged">Whether it is an optimum.</param>
internal sealed record Descent(ShootingStart Start, PosteriorPoint Point, bool IsConverged)
{
    public double Deviance => Point.Deviance;

    /// <summary>To go on from the end.</summary>
    public ShootingStart Onward => Start with { Unknowns = Point.Unknowns, Held = -1 };
}

/// <summary>Minimises the deviance by Gauss–Newton steps within bounds and a radius. A failed solve is a rejected step. For one thread.</summary>
internal sealed class TrustRegion(LogPosterior posterior, Deadline deadline, CancellationToken cancellation)
{
    private const double GoodRatio = 0.7,
        PoorRatio = 0.25; // Of the actual fall to the promised one, as is usual.
    private const double FirstRadius = 1,
        LargestRadius = 6;
    private const double Kick = 16; // Two rejected steps undo it.
    private const int Window = 10; // Steps over which progress is judged.
    private const double Patience = 12; // In windows: a start may take this long, at its pace, to reach the target.
    private const double FinestTolerance = 1e-11; // Rounding in the solver's differences takes over below this.
    private const double Closer = 30; // A solve at this much finer a tolerance shows the error of the first.
    private const double HarmlessError = 0.05; // In deviance: a third of what counts as a tie.
    private const double SizeDrift = 30; // A state's size may be off by this factor before the tolerance means something else.

    private readonly ParameterSystem system = new(posterior.Layout);

    public PosteriorEvaluator Evaluator { get; } = new(posterior, cancellation);

    public int Steps { get; private set; }

    /// <summary>The start's own point, at an accuracy that suits it.</summary>
    public PosteriorPoint Evaluate(ShootingStart start, Effort effort, PosteriorPoint? near = null)
    {
        var accuracy = near is { IsFinite: true }
            ? Suited(near, start, effort)
            : new(
                effort.LoosestTolerance,
                [.. Enumerable.Repeat(start.StateSizes, posterior.Layout.Experiments)],
                effort.StepBudget,
                effort.Horizon
            );
        return Refreshed(
            Evaluator.At(
                start.Unknowns,
                accuracy with
                {
                    StepBudget = Math.Max(effort.StepBudget, accuracy.StepBudget),
                    IsRobust = effort.IsRobust,
                }
            ),
            start,
            effort
        );
    }

    public LocalModel ModelAt(ShootingStart start, PosteriorPoint point) =>
        new(start, system, point, posterior.Problem.Noise.Estimate(point.Squares), false);

    public Descent Minimise(ShootingStart start, Effort effort, PosteriorPoint? near = null) =>
        Continue(start, effort, Evaluate(start, effort, near));

    /// <summary>Ends a descent closely enough to report it.</summary>
    public Descent Polish(Descent rough) => Tighten(Minimise(rough.Onward, Effort.Fine, rough.Point));

    /// <summary>
    /// Equations may magnify the solver's error, as near a bifurcation, and a search then finds the places where that error
    /// flatters the fit. So a fine descent goes on at ever smaller tolerances until the error no longer matters.
    /// </summary>
    public Descent Tighten(Descent descent)
    {
        // At the edge of a cliff any error matters, and no slope leads back.
        while (!descent.Start.Roles.HasCliffs && IsInexact(descent.Point))
        {
            var start = descent.Onward with { Magnification = Closer * descent.Start.Magnification };
            descent = Minimise(start, Effort.Fine, descent.Point);
        }

        return descent;
    }

    /// <summary>From a point that <see cref="Evaluate"/> gave.</summary>
    public Descent Continue(ShootingStart start, Effort effort, PosteriorPoint point)
    {
        var (radius, damping, progress, failures, mayLand) = (FirstRadius, effort.IsFinal ? 1e-4 : 1, 0.0, 0, effort.IsFinal);
        var (sds, model) = (Array.Empty<double>(), (LocalModel?)null);
        for (
            var step = 1;
            step <= effort.MostSteps && point.IsFinite && !(effort.IsFinal ? deadline.IsLongPast : deadline.IsPast);
            step++
        )
        {
            Steps++;
            sds = model is null ? posterior.Problem.Noise.Estimate(point.Squares) : sds;
            var proposal = (model ??= new(start, system, point, sds, mayLand, effort.HoldsNoise)).Propose(
                radius,
                damping,
                start.Held
            );
            if (
                proposal.Gain < effort.Gain
                && (proposal.IsUndamped || radius >= FirstRadius)
                && !(mayLand && Lands(proposal, point))
            )
            {
                return new(start, point, true);
            }

            var (trial, fall) = Try(start, point, proposal, sds, effort);
            (damping, failures) = (proposal.Damping, failures + (trial.IsFinite ? 0 : 1));
            radius =
                fall > GoodRatio * proposal.Gain ? Math.Min(Math.Max(radius, 2 * proposal.Length), LargestRadius)
                : fall > PoorRatio * proposal.Gain ? radius
                : Math.Min(radius, proposal.Length) * (fall > 0 ? 0.5 : 0.25);
            if (fall > 0 || (mayLand && Lands(proposal, point) && fall > -effort.Gain))
            {
                (progress, point, model) = (progress + point.Deviance - trial.Deviance, Refreshed(trial, start, effort), null);
            }
            else if (mayLand && Lands(proposal, point))
            {
                (mayLand, model, radius) = (false, null, proposal.Length);
            }

            // At a corner of the likelihood, on a flat ridge, or down in the solver's own error, steps promise what they cannot deliver.
            if (
                proposal.Gain < effort.Gain / 10 && fall < effort.Gain && radius < FirstRadius / 100
                || (step % Window == 0 && progress < Window * effort.Gain)
            )
            {
                return new(start, point, failures < Window / 2);
            }

            if (step % Window == 0)
            {
                if (point.Deviance - Patience * progress > effort.Target && step > Window)
                {
                    break;
                }

                // Along a stiff valley, errors in the gradient can keep the ratio middling, and so the radius tiny, for ever.
                (progress, failures, radius) = (0, 0, radius < FirstRadius / 100 ? radius * Kick : radius);
            }
        }

        return new(start, point, false);
    }

    private bool IsInexact(PosteriorPoint point) =>
        point is { IsFinite: true, Accuracy.Tolerance: > FinestTolerance }
        && Evaluator.At(
            point.Unknowns,
            point.Accuracy with
            {
                Tolerance = Math.Max(point.Accuracy.Tolerance / Closer, FinestTolerance),
            },
            withDerivatives: false
        )
            is { IsFinite: true } closer
        && Math.Abs(closer.Deviance - point.Deviance) > HarmlessError;

    private bool Lands(Proposal proposal, PosteriorPoint from) =>
        proposal
            .Unknowns.Where(
                (value, i) =>
                    value != from.Unknowns[i] && (value == posterior.Layout[i].Lower || value == posterior.Layout[i].Upper)
            )
            .Any();

    /// <summary>
    /// A straight step climbs out of a narrow, curved valley. The trial's own derivatives then show a short way back
    /// to the floor, without which the steps would have to be tiny.
    /// </summary>
    private (PosteriorPoint Trial, double Fall) Try(
        ShootingStart start,
        PosteriorPoint from,
        Proposal proposal,
        double[] sds,
        Effort effort
    )
    {
        // A point that needs far more steps than this one is rarely better, and always slow.
        var (accuracy, cost) = (from.Accuracy with { StepBudget = 500 + 6 * from.MostSteps }, from.Cost(sds));
        var trial = Evaluator.At(proposal.Unknowns, accuracy);
        var fall = cost - trial.Cost(sds);
        if (trial.IsFinite && fall < PoorRatio * proposal.Gain)
        {
            var correction = new LocalModel(start, system, trial, sds, false, effort.HoldsNoise).Propose(
                proposal.Length / 3,
                10 * proposal.Damping,
                start.Held
            );
            if (
                fall + correction.Gain > PoorRatio * proposal.Gain
                && Evaluator.At(correction.Unknowns, accuracy) is var corrected
                && cost - corrected.Cost(sds) > fall
            )
            {
                return (corrected, cost - corrected.Cost(sds));
            }
        }

        return (trial, fall);
    }

    /// <summary>The point again, if its accuracy no longer suits it.</summary>
    private PosteriorPoint Refreshed(PosteriorPoint point, ShootingStart start, Effort effort)
    {
        if (!point.IsFinite)
        {
            return point;
        }

        var (used, suited) = (point.Accuracy, Suited(point, start, effort));
        var isStale =
            suited.Tolerance < used.Tolerance / 4
            || suited
                .Sizes.Zip(used.Sizes)
                .Any(sizes =>
                    sizes
                        .First.Zip(sizes.Second)
                        .Any(size => size.First < size.Second / SizeDrift || size.First > size.Second * SizeDrift * SizeDrift)
                );
        return isStale && Evaluator.At(point.Unknowns, suited) is { IsFinite: true } again ? again : point;
    }

    /// <summary>The closer a fit, the more digits it needs.</summary>
    private Accuracy Suited(PosteriorPoint point, ShootingStart start, Effort effort)
    {
        var (noise, tolerance) = (posterior.Problem.Noise, effort.LoosestTolerance);
        var sds = noise.Estimate(point.Squares);
        for (var slot = 0; slot < sds.Length; slot++)
        {
            var scatter = Math.Max(sds[slot], Math.Sqrt(point.Squares[slot] / noise.Counts[slot]));
            tolerance =
                point.Signals[slot] > 0
                    ? Math.Min(tolerance, effort.Precision * scatter / Math.Sqrt(point.Signals[slot]))
                    : tolerance;
        }

        tolerance = Math.Max(tolerance / (effort.IsFinal ? start.Magnification : 1), FinestTolerance);

        // A state that stays near zero is followed only as far as it could matter.
        var sizes = Array.ConvertAll(point.Experiments, each =>
            each.Peaks.Zip(start.StateSizes, (peak, expected) => peak > 0 ? Math.Max(peak, tolerance * expected) : expected)
                .ToArray()
        );
        return new(tolerance, sizes, Math.Max(effort.StepBudget, 20 * point.MostSteps), effort.Horizon)
        {
            IsRobust = effort.IsRobust,
        };
    }
}
