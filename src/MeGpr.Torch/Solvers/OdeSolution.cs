using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>Why the solver stopped early.</summary>
internal enum OdeFailure
{
    /// <summary>No step, however short, was finite and accurate.</summary>
    Singular,

    /// <summary>The step budget ran out.</summary>
    TooManySteps,

    /// <summary>Going backwards, it met a jump that cannot be undone.</summary>
    IrreversibleJump,

    /// <summary>A switch turns back and forth ever faster, and no sliding or resting path is defined.</summary>
    Chatter,

    /// <summary>Events set each other off without end.</summary>
    EndlessEvents,

    NegativeDelay,

    /// <summary>The states that are to start at rest never settle.</summary>
    NoSteadyState,
}

/// <summary>The solution at the times asked for. Those that the solver did not reach hold NaN.</summary>
internal sealed class OdeSolution(int times, VectorLayout layout)
{
    private readonly double[] values = GC.AllocateUninitializedArray<double>(checked(times * layout.Width));

    /// <summary>Null if every time was reached.</summary>
    public OdeFailure? Failure { get; private set; }

    /// <summary>The time at which it failed.</summary>
    public double FailureTime { get; private set; }

    /// <summary>The line of the model that is to blame, if one is.</summary>
    public int? FailureLine { get; private set; }

    /// <summary>What to do about it.</summary>
    public string Remedy =>
        Failure switch
        {
            OdeFailure.Chatter =>
                "Give the switch a gap, with one threshold to turn on and another to turn off, or smooth it with tanh.",
            OdeFailure.EndlessEvents =>
                "Make sure that no event's changes bring about its own condition again, directly or through another event.",
            OdeFailure.NoSteadyState =>
                "Check the parameters and that each such state has a loss as well as a gain, or give its initial value instead.",
            OdeFailure.NegativeDelay => "Check the parameters in it.",
            _ => "Check the parameters and initial values, or ask for a shorter span of time.",
        };

    /// <summary>When the path switched or an event happened, in the order met.</summary>
    public List<double> Crossings { get; } = [];

    /// <summary>The steps tried.</summary>
    public int Steps { get; set; }

    /// <summary>The largest magnitude of each state along the way.</summary>
    public double[] Peaks { get; } = new double[layout.States];

    /// <summary>The failure as a clause for a message.</summary>
    public string FailureText =>
        Failure switch
        {
            OdeFailure.Singular => FormattableString.Invariant(
                $"the solution becomes infinite or undefined near t = {FailureTime:G6}"
            ),
            OdeFailure.TooManySteps => FormattableString.Invariant(
                $"the solver had only reached t = {FailureTime:G6} after {Steps} steps"
            ),
            OdeFailure.IrreversibleJump => FormattableString.Invariant($"the jump at t = {FailureTime:G6} cannot be undone"),
            OdeFailure.Chatter => FormattableString.Invariant(
                $"the switch on line {FailureLine} turns back and forth without end near t = {FailureTime:G6}"
            ),
            OdeFailure.EndlessEvents => FormattableString.Invariant(
                $"the event on line {FailureLine} is set off again and again at t = {FailureTime:G6}"
            ),
            OdeFailure.NegativeDelay => "a delay is negative",
            OdeFailure.NoSteadyState => FormattableString.Invariant(
                $"there is no steady state to start from at t = {FailureTime:G6}: what is to be at rest, from line {FailureLine} on, keeps growing or oscillating"
            ),
            _ => "",
        };

    public ReadOnlySpan<double> StatesAt(int time) => Row(time)[..layout.States];

    /// <summary>The derivatives of a state at a time in each cause: as a rule the starting states, then the parameters.</summary>
    public ReadOnlySpan<double> SensitivitiesAt(int time, int state) =>
        Row(time).Slice(layout.RowOf(state), layout.Causes.Length);

    public Span<double> Row(int time) => values.AsSpan(time * layout.Width, layout.Width);

    public void Clear()
    {
        (Failure, Steps) = (null, 0);
        Array.Clear(Peaks);
        Crossings.Clear();
    }

    /// <summary>Always false, for the caller to return.</summary>
    public bool Fail(OdeFailure failure, double time, int? line = null)
    {
        (Failure, FailureTime, FailureLine) = (failure, time, line);
        return false;
    }

    public void RecordPeaks(ReadOnlySpan<double> states)
    {
        for (var i = 0; i < Peaks.Length; i++)
        {
            Peaks[i] = double.MaxNative(Math.Abs(states[i]), Peaks[i]);
        }
    }

    /// <summary>Each expression of a tape at one of the times, and its gradient in the causes.</summary>
    public (double Value, double[] Gradient)[] Linearise(
        JacobianTape tape,
        int index,
        double time,
        double[] parameters,
        double[] inputs
    )
    {
        var (partials, rows) = (new double[tape.WithPartials.Outputs.Length], new double[tape.Count * layout.Stride]);
        tape.WithPartials.Evaluate(time, StatesAt(index), parameters, inputs, partials);
        layout.Chain(tape, partials, Row(index), rows);
        var all = new (double, double[])[tape.Count];
        for (var i = 0; i < all.Length; i++)
        {
            all[i] = (partials[i], rows.AsSpan(i * layout.Stride, layout.Causes.Length).ToArray());
        }

        return all;
    }
}
