using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>The Gauss–Newton model of the cost around one point, and its best step within a radius.</summary>
internal sealed class LocalModel
{
    private const double LeastDamping = 1e-8; // Caps a step at 10,000 units for each unit of gain, so that every factorisation exists.
    private const double TellingShare = 0.3; // An unknown whose whole effect is under this share of the misfit is as good as zero.
    private const double SignedKnee = 0.3,
        BoundedKnee = 0.01,
        DivisorKnee = 1e-9; // At most, as shares of its size.
    private const double NearestApproach = 0.02; // Of the distance to a bound. On it, other unknowns may lose their slope.
    private const int MostSolves = 8; // The radius need only be met roughly.

    private readonly ParameterSystem system;
    private readonly Elimination rows;
    private readonly DiagonalTerm priors;

    public LocalModel(
        ShootingStart start,
        ParameterSystem system,
        PosteriorPoint point,
        double[] sds,
        bool mayReachBounds,
        bool holdsNoise = false
    )
    {
        var layout = start.Posterior.Layout;
        (this.system, rows, Scales) = (system, point.Linearise(sds), new StepScale[layout.Count]);
        priors = new ParameterPenalty(layout, point.Unknowns, start.Sizes, 0).Linearised(point.Unknowns, 0);
        (ColumnNorms, var misfit) = (system.ColumnNorms(rows), Math.Sqrt(Math.Max(point.Cost(sds) - point.Penalty, 1)));
        for (var i = 0; i < Scales.Length; i++)
        {
            var (value, size, lower, upper) = (point.Unknowns[i], start.Sizes[i], layout[i].Lower, layout[i].Upper);
            var isDivisor = start.IsDivisor(i) && value != 0;
            if (!mayReachBounds || isDivisor)
            {
                (lower, upper) = isDivisor
                    ? (value > 0 ? Math.Max(lower, 0) : lower, value < 0 ? Math.Min(upper, 0) : upper)
                    : (lower, upper);
                (lower, upper) = (Approach(value, lower), Approach(value, upper));
            }

            (lower, upper) = holdsNoise && start.IsNoise(i) ? (value, value) : (lower, upper);
            var knee = isDivisor
                ? DivisorKnee * Math.Abs(value)
                : Math.Min((lower >= 0 || upper <= 0 ? BoundedKnee : SignedKnee) * size, TellingShare * misfit / ColumnNorms[i]);
            Scales[i] = start.IsAdditive(i)
                ? new(value, 0, lower, upper) { IsLinear = true, Unit = SignedKnee * Math.Max(Math.Abs(value), size) }
                : new(value, Math.Max(knee, 1e-150), lower, upper);

            // A bound that the asinh never reaches in one step is as good as infinite.
            double Approach(double from, double bound) =>
                bound == 0 || (!mayReachBounds && double.IsFinite(bound) && start.IsAdditive(i))
                    ? double.Lerp(bound, from, NearestApproach)
                    : bound;
        }
    }

    public StepScale[] Scales { get; }

    /// <summary>The inverse of each unknown's standard error if the others were known.</summary>
    public double[] ColumnNorms { get; }

    /// <summary>The least cost of the model within a radius, with one unknown moved by a given change if <paramref name="held"/> is not −1.</summary>
    /// <param name="radius">In units of the scales.</param>
    /// <param name="damping">That of the last step, as a first guess.</param>
    /// <param name="held">The unknown, or −1.</param>
    /// <param name="heldChange">Its first-order change.</param>
    public Proposal Propose(double radius, double damping, int held = -1, double heldChange = 0)
    {
        var (least, most, curvature) = (new double[Scales.Length], new double[Scales.Length], new double[Scales.Length]);
        for (var i = 0; i < least.Length; i++)
        {
            (least[i], most[i]) =
                i == held ? (heldChange, heldChange) : (Math.Min(Scales[i].Least, 0), Math.Max(Scales[i].Most, 0));
        }

        var (low, high) = (0.0, double.PositiveInfinity);
        for (var solves = 1; ; solves++)
        {
            for (var i = 0; i < least.Length; i++)
            {
                curvature[i] = priors.Curvature[i] + damping / (Scales[i].Unit * Scales[i].Unit);
            }

            var (change, squares) = (system.Solve(rows, priors with { Curvature = curvature }, least, most, out var gain), 0.0);
            for (var i = 0; i < least.Length; i++)
            {
                squares += i == held ? 0 : Math.Pow(change[i] / Scales[i].Unit, 2);
            }

            // Damping that takes under a thousandth of the gain leaves the step as good as undamped.
            var (length, isUndamped) = (Math.Sqrt(squares), damping <= LeastDamping || damping * squares < 1e-3 * gain);
            if (
                !double.IsFinite(length)
                || (length <= 1.2 * radius && (length >= 0.7 * radius || isUndamped || solves >= MostSolves))
            )
            {
                return new(
                    [.. change.Select((each, i) => Scales[i].After(each))],
                    gain + damping * squares,
                    length,
                    damping,
                    isUndamped
                );
            }

            (low, high) = length > radius ? (damping, high) : (low, damping);
            damping =
                low > 0 && double.IsFinite(high) && solves < MostSolves ? Math.Sqrt(low * high)
                : length > radius ? damping * Math.Max(Math.Pow(length / radius, 2), 2 << solves)
                : Math.Max(damping * Math.Min(Math.Pow(length / radius, 2), 1.0 / (2 << solves)), LeastDamping);
        }
    }

    /// <summary>See <see cref="ParameterSystem.Idle"/>. The size to expect of a divisor says nothing of its effect.</summary>
    public List<(int Index, double Score)> Idle(ShootingStart start) =>
        system.Idle(rows, priors, Array.ConvertAll(Scales, scale => scale.Value), i =>
            Math.Max(Math.Abs(Scales[i].Value), start.IsDivisor(i) ? 0 : start.Sizes[i])
        );
}

/// <summary>A step of a <see cref="LocalModel"/>.</summary>
/// <param name="Unknowns">Where it leads.</param>
/// <param name="Gain">The fall in cost that it promises.</param>
/// <param name="Length">In units of the scales.</param>
/// <param name="Damping">What shortened it so.</param>
/// <param name="IsUndamped">Whether the radius did not hold it back.</param>
internal sealed record Proposal(double[] Unknowns, double Gain, double Length, double Damping, bool IsUndamped);
