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
}

/// <summary>The solution at the times asked for. Those that the solver did not reach hold NaN.</summary>
internal sealed class OdeSolution(int times, VectorLayout layout)
{
    private readonly double[] values = GC.AllocateUninitializedArray<double>(checked(times * layout.Width));

    /// <summary>Null if every time was reached.</summary>
    public OdeFailure? Failure { get; private set; }

    /// <summary>The time at which it failed.</summary>
    public double FailureTime { get; private set; }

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
    }

    public void Fail(OdeFailure failure, double time) => (Failure, FailureTime) = (failure, time);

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
