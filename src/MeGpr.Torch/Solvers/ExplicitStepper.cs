namespace MeGpr.Torch.Solvers;

/// <summary>Dormand and Prince's pair of orders 5 and 4, with its fourth-order interpolant.</summary>
internal sealed class ExplicitStepper(VectorField field, ErrorNorm norm) : IStepper
{
    private const int Stages = 7;
    private const int StepsPerCheck = 4; // The check for stiffness costs a quarter of a step.
    private const double Safety = 0.9,
        LeastGrowth = 0.1,
        MostGrowth = 8;

    private static readonly double[] Nodes = [0, 0.2, 0.3, 0.8, 8.0 / 9, 1, 1];

    private static readonly double[][] Tableau =
    [
        [],
        [0.2],
        [3.0 / 40, 9.0 / 40],
        [44.0 / 45, -56.0 / 15, 32.0 / 9],
        [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729],
        [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656],
        [35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84, 0],
    ];

    private static readonly double[] Errors =
    [
        71.0 / 57600,
        0,
        -71.0 / 16695,
        71.0 / 1920,
        -17253.0 / 339200,
        22.0 / 525,
        -1.0 / 40,
    ];

    private static readonly double[] Quartic =
    [
        -12715105075.0 / 11282082432,
        0,
        87487479700.0 / 32700410799,
        -10690763975.0 / 1880347072,
        701980252875.0 / 199316789632,
        -1453857185.0 / 822651844,
        69997945.0 / 29380423,
    ];

    private readonly int width = field.Layout.Width;

    // The vector at the step's start, then the rates of each stage.
    private readonly double[] stack = new double[(Stages + 1) * field.Layout.Width];
    private readonly double[] next = new double[field.Layout.Width],
        error = new double[field.Layout.Width],
        weights = new double[Stages + 1];
    private double start,
        step;
    private int sinceCheck;
    private bool hasMoved,
        mayGrow;

    public ReadOnlySpan<double> Current => next;

    public bool IsIllSuited { get; private set; }

    private Span<double> Origin => stack.AsSpan(0, width);

    /// <summary>The count runs on across the stretches of one solve. It must not reach the next, whose steps would then depend on the thread.</summary>
    public void ForgetSteps() => sinceCheck = 0;

    public double Start(double elapsed, ReadOnlySpan<double> vector, double length)
    {
        vector.CopyTo(Origin);
        field.Rates(elapsed, Origin, Rates(0));
        (hasMoved, mayGrow, IsIllSuited) = (false, true, false);
        return length;
    }

    public bool TryStep(double from, double to, out double growth)
    {
        if (hasMoved)
        {
            next.CopyTo(Origin);
            Rates(Stages - 1).CopyTo(Rates(0));
        }

        (start, step) = (from, to - from);
        for (var stage = 1; stage < Stages; stage++)
        {
            Combine(1, Tableau[stage].AsSpan(0, stage), next);
            field.Rates(from + Nodes[stage] * step, next, Rates(stage));
        }

        Combine(0, Errors, error);
        norm.Weigh(Origin, next);
        var size = norm.Of(error, Origin);
        growth = Math.Clamp(Safety * Math.Pow(size, -0.2), LeastGrowth, mayGrow ? MostGrowth : 1);
        hasMoved = mayGrow = size <= 1;
        IsIllSuited = hasMoved ? (IsIllSuited || ++sinceCheck % StepsPerCheck == 0) && IsHeldBackByStability() : IsIllSuited;
        return hasMoved;
    }

    public void Interpolate(double elapsed, Span<double> result)
    {
        var share = (elapsed - start) / step;
        Span<double> mix = stackalloc double[Stages];
        for (var stage = 0; stage < Stages; stage++)
        {
            var change = Tableau[^1][stage];
            var bend = (stage == 0 ? 1 : 0) - change;
            var twist = change - (stage == Stages - 1 ? 1 : 0) - bend;
            mix[stage] = share * (change + (1 - share) * (bend + share * (twist + (1 - share) * Quartic[stage])));
        }

        Combine(1, mix, result);
    }

    private Span<double> Rates(int stage) => stack.AsSpan((stage + 1) * width, width);

    private void Combine(double ofOrigin, ReadOnlySpan<double> ofStages, Span<double> result)
    {
        weights[0] = ofOrigin;
        for (var stage = 0; stage < ofStages.Length; stage++)
        {
            weights[stage + 1] = step * ofStages[stage];
        }

        Lanes.Combine(stack, width, weights.AsSpan(0, ofStages.Length + 1), result);
    }

    // The last two stages share a time, so their difference quotient estimates the fastest rate of decay. A step
    // that accuracy sets is far shorter than that time constant.
    private bool IsHeldBackByStability()
    {
        Span<double> mix = stackalloc double[Stages - 1];
        for (var stage = 0; stage < mix.Length; stage++)
        {
            mix[stage] = Tableau[^1][stage] - (stage < Stages - 2 ? Tableau[^2][stage] : 0);
        }

        Combine(0, mix, error);
        var apart = norm.Of(error, Origin);
        Combine(0, [0, 0, 0, 0, 0, -1, 1], error);
        return norm.Of(error, Origin) > apart;
    }
}
