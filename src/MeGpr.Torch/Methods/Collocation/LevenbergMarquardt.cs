using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Levenberg–Marquardt on the path and the parameters together.</summary>
internal sealed class LevenbergMarquardt(
    CollocationProblem problem,
    ParameterRoles roles,
    IBlockAlgebra algebra,
    Deadline deadline,
    CancellationToken cancellation
)
{
    // Of the actual fall to the promised one, as usual for a trust region.
    private const double GoodRatio = 0.7,
        PoorRatio = 0.25;

    public const double LeastDamping = 1e-8; // Caps a standard error at 10,000 sizes, so that every factorisation exists.
    private const int MostCorrections = 3; // Newton's method has converged by then, or will not.
    private const double Approach = 0.9; // Of the way to a bound or a pole: a factor of ten a step.
    private const int NoiseLevel = 2; // The slack is then a tenth of the noise.
    private const int Patience = 12; // Steps over which progress is judged.

    public ParameterSystem System { get; } = new(problem.Layout);

    public int Steps { get; private set; }

    /// <summary>Arithmetic done so far, in units of roughly a second. It is counted, not timed, so that results repeat.</summary>
    public double Work { get; private set; }

    /// <summary>The weights on the states' steps that make damping 1 resist a move of a path by its own size.</summary>
    public static double[] StateDamping(Candidate candidate, double damping)
    {
        var (point, weights) = (candidate.Point, new double[candidate.StateSizes.Length]);
        for (var d = 0; d < weights.Length; d++)
        {
            weights[d] = Math.Sqrt(damping / point.Intervals) / StateMoments.Of(point, d, candidate.StateSizes[d]).Size;
        }

        return weights;
    }

    /// <summary>Counts what was done on a part of the problem.</summary>
    public void Charge(LevenbergMarquardt other) => (Steps, Work) = (Steps + other.Steps, Work + other.Work);

    public Misfit Evaluate(Iterate at, Weights weights) => algebra.Evaluate(at, weights);

    /// <summary>Moves the candidate downhill. True if it reached the subproblem's tolerance.</summary>
    public bool Minimise(Candidate candidate, Subproblem subproblem)
    {
        var current = Assess(candidate.Point, subproblem);
        var (unitDamping, promised, reached, relief) = (StateDamping(candidate, 1), double.NaN, false, 8.0);
        var milestone = current.Cost;
        for (
            var step = 0;
            step < subproblem.MostSteps
                && !reached
                && double.IsFinite(current.Cost)
                && candidate.Damping < 1e30
                && !(step > 0 && deadline.IsPast);
            step++
        )
        {
            candidate.LastSteps++;
            subproblem.Guard.Adapt(current.Point, current.Misfit);
            current = Assess(current.Point, current.Misfit, subproblem);
            var damping = Damp(unitDamping, candidate.Damping, subproblem.Movable);
            var move = Propose(candidate, current, subproblem, damping);
            var trial = Assess(move.From(current.Point, 1), subproblem);
            if (move.Gain < subproblem.Tolerance)
            {
                current = trial.Cost < current.Cost + 0.1 * subproblem.Tolerance ? trial : current;

                // Heavy damping promises little wherever it is. Look once without it before believing that this is the bottom.
                var undamped = candidate.Damping <= 10 * subproblem.Tolerance;
                if (undamped || !double.IsNaN(promised))
                {
                    reached = undamped || candidate.Damping < 1e4 || promised < 0.5;
                    break;
                }

                (candidate.Damping, promised) = (subproblem.Tolerance, double.PositiveInfinity);
                continue;
            }

            promised = double.IsInfinity(promised) ? move.Gain : promised;
            if (!(trial.Cost < current.Cost - GoodRatio * move.Gain) && move.Geometric(current.Point.Parameters) is { } geometric)
            {
                var other = Assess(geometric.From(current.Point, 1), subproblem);
                (trial, move) = other.Cost < trial.Cost ? (other, geometric) : (trial, move);
            }

            if (!(trial.Cost < current.Cost - 0.5 * move.Gain) && subproblem.Movable >= Movable.All)
            {
                trial = Correct(trial, current.Cost, move.Gain, subproblem, damping);
            }

            var ratio = (current.Cost - trial.Cost) / move.Gain;
            if (!(ratio > 0))
            {
                subproblem = subproblem.Movable == Movable.AllToBounds ? subproblem with { Movable = Movable.All } : subproblem;
                trial = Backtrack(current, move, subproblem);
            }

            promised = current.Cost - trial.Cost > 30 * subproblem.Tolerance ? double.NaN : promised;
            current = trial.Cost < current.Cost ? trial : current;
            candidate.Damping =
                ratio > GoodRatio ? Math.Max(candidate.Damping / relief, LeastDamping)
                : ratio > PoorRatio ? candidate.Damping
                : DampingThatShortens(move, current.Point, subproblem, unitDamping, candidate.Damping, ratio > 0 ? 0.5 : 1.5);
            relief = ratio > GoodRatio ? Math.Min(1.6 * relief, 10) : 2;
            if (step % Patience == Patience - 1)
            {
                // On a flat, curved ridge the steps stay short for ever, and all of it fits equally well.
                (reached, milestone) = (
                    subproblem.Movable >= Movable.All
                        && milestone - current.Cost < Math.Max(subproblem.Tolerance, 0.01)
                        && candidate.Damping < 30,
                    current.Cost
                );
            }
        }

        (candidate.Point, candidate.Misfit, candidate.Weights) = (current.Point, current.Misfit, subproblem.Weights);
        return reached;
    }

    /// <summary>Moves one parameter, and everything else as the linearisation says that it should follow.</summary>
    public void Drag(Candidate candidate, Subproblem subproblem, double value)
    {
        var move = Propose(
            candidate,
            Assess(candidate.Point, subproblem),
            subproblem,
            StateDamping(candidate, 1e-2),
            value - candidate.Point.Parameters[candidate.Held]
        );
        candidate.Point = move.From(candidate.Point, 1);
    }

    /// <summary>How far a parameter lies from zero, in standard errors at the candidate's last linearisation.</summary>
    public double Precision(Candidate candidate, int index)
    {
        var values = candidate.Point.Parameters;
        double[] Limits(double free) => [.. values.Select((value, i) => i == index ? value : free)];
        var priors = new ParameterPenalty(problem.Layout, values, candidate.ParameterSizes, 0).Linearised(values, LeastDamping);
        System.Solve(
            candidate.Curvature!,
            priors,
            Limits(double.NegativeInfinity),
            Limits(double.PositiveInfinity),
            out var gain
        );
        return Math.Sqrt(Math.Abs(gain));
    }

    private Assessed Assess(Iterate point, Subproblem subproblem) =>
        Assess(point, algebra.Evaluate(point, subproblem.Weights), subproblem);

    private static Assessed Assess(Iterate point, Misfit misfit, Subproblem subproblem) =>
        new(point, misfit, misfit.Total + subproblem.Penalty.Value(point.Parameters) + subproblem.Guard.Value(point));

    private double[] Damp(double[] unitDamping, double damping, Movable movable)
    {
        var weights = new double[unitDamping.Length];
        for (var d = 0; d < weights.Length; d++)
        {
            weights[d] =
                unitDamping[d]
                * (movable == Movable.HiddenStates && problem.Source.ChannelOfState[d] >= 0 ? 1e9 : Math.Sqrt(damping));
        }

        return weights;
    }

    private Elimination Eliminate(Assessed at, Subproblem subproblem, double[] damping)
    {
        cancellation.ThrowIfCancellationRequested();
        Steps++;
        Work += CollocationEngine.WorkOfStep(problem.Source, at.Point.Intervals);
        return algebra.Eliminate(at.Point, subproblem.Weights, subproblem.Guard.Linearised(at.Point, damping));
    }

    private NewtonStep Propose(
        Candidate candidate,
        Assessed current,
        Subproblem subproblem,
        double[] damping,
        double heldStep = 0
    )
    {
        var (elimination, at) = (Eliminate(current, subproblem, damping), current.Point);
        var (least, most) = (new double[at.Parameters.Length], new double[at.Parameters.Length]);
        for (var i = 0; i < least.Length && subproblem.Movable >= Movable.All; i++)
        {
            var (value, parameter) = (at.Parameters[i], problem.Layout[i]);
            var (share, longest) = (
                subproblem.Movable == Movable.AllToBounds ? 1 : Approach,
                9 * Math.Max(Math.Abs(value), candidate.ParameterSizes[i])
            );
            var (down, up) = (
                Math.Max(share * (parameter.Lower - value), -longest),
                Math.Min(share * (parameter.Upper - value), longest)
            );
            if (roles.IsDivisor[problem.Layout.ParameterAt(i)])
            {
                (down, up) = (
                    value > 0 ? Math.Max(down, -Approach * value) : down,
                    value < 0 ? Math.Min(up, -Approach * value) : up
                );
            }

            // A slack path can pass through the data, and would take the noise to zero.
            (down, up) =
                candidate.Level < NoiseLevel && problem.Source.IsNoiseOnly[problem.Layout.ParameterAt(i)] ? (0, 0) : (down, up);
            (least[i], most[i]) = i == candidate.Held ? (heldStep, heldStep) : (down, up);
        }

        var step = System.Solve(
            elimination,
            subproblem.Penalty.Linearised(at.Parameters, candidate.Damping),
            least,
            most,
            out var gain
        );
        candidate.Curvature = elimination;
        return new(algebra.BackSubstitute(step), step, elimination.Gain + gain);
    }

    /// <summary>
    /// A tight constraint makes a narrow, curved valley, which a straight step leaves. Solving again for the path at
    /// the new parameters returns to its floor; without this the steps would have to be tiny.
    /// </summary>
    private Assessed Correct(Assessed trial, double before, double gain, Subproblem subproblem, double[] damping)
    {
        for (
            var round = 0;
            round < MostCorrections && double.IsFinite(trial.Cost) && !(trial.Cost < before - 0.5 * gain);
            round++
        )
        {
            if (trial.Cost - before > 3 * trial.Misfit.Constraint)
            {
                break;
            }

            var fall = Eliminate(trial, subproblem, damping).Gain;
            var corrected = Assess(
                trial.Point.Moved(algebra.BackSubstitute(new double[problem.Layout.Count]), trial.Point.Parameters, 1),
                subproblem
            );
            var (floor, helped) = (trial.Cost - fall, corrected.Cost < trial.Cost);
            trial = helped ? corrected : trial;
            if (!helped || floor > before + 0.01 * fall || trial.Cost - floor < 0.1 * gain)
            {
                break;
            }
        }

        return trial;
    }

    private Assessed Backtrack(Assessed current, NewtonStep move, Subproblem subproblem)
    {
        var trial = Assess(move.From(current.Point, 0.35), subproblem);
        return trial.Cost < current.Cost ? trial : Assess(move.From(current.Point, 0.1), subproblem);
    }

    /// <summary>Damping equal to the curvature along the last step would halve it.</summary>
    private static double DampingThatShortens(
        NewtonStep move,
        Iterate at,
        Subproblem subproblem,
        double[] unitDamping,
        double damping,
        double factor
    )
    {
        var length = 0.0;
        for (var i = 0; i < move.Parameters.Length; i++)
        {
            length += Math.Pow(move.Parameters[i] / subproblem.Penalty.StepUnit(i, at.Parameters[i]), 2);
        }

        foreach (var knots in move.Knots)
        {
            for (int i = 0, d = 0; i < knots.Length; i += Hermite.PerKnot, d = d + 1 == unitDamping.Length ? 0 : d + 1)
            {
                length += knots[i] * knots[i] * unitDamping[d] * unitDamping[d];
            }
        }

        var curvature = move.Gain / length;
        return double.IsFinite(curvature)
            ? Math.Clamp(0.3 * factor * curvature, (1 + 2 * factor) * damping, Math.Max(1e3 * damping, 1))
            : 10 * damping;
    }

    private readonly record struct Assessed(Iterate Point, Misfit Misfit, double Cost);
}
