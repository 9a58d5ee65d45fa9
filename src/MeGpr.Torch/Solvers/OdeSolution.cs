using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>How accurately to solve.</summary>
/// <param name="Scales">For each state, the size below which it counts as zero: a step may err by Tolerance × (scale + |x|).</param>
/// <param name="Tolerance">The relative error allowed in a step.</param>
internal sealed record OdeSettings(double[] Scales, double Tolerance = 1e-8)
{
    /// <summary>Whether to carry the derivatives in the starting states and the parameters.</summary>
    public bool Sensitivities { get; init; }

    /// <summary>The steps that one call may try, beyond a few for each time asked for and each corner.</summary>
    public int StepBudget { get; init; } = 100_000;

    /// <summary>Limits the step where the equations contain <c>t</c>, whose brief pulses a long step could miss.</summary>
    public double LongestForcedStep { get; init; } = double.PositiveInfinity;

    public CancellationToken Cancellation { get; init; }
}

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
internal sealed class OdeSolution
{
    private readonly int states,
        width;
    private readonly double[] values;

    public OdeSolution(int times, int states, int width)
    {
        (this.states, this.width, values, Peaks) = (states, width, new double[checked(times * width)], new double[states]);
        Array.Fill(values, double.NaN);
    }

    /// <summary>Null if every time was reached.</summary>
    public OdeFailure? Failure { get; set; }

    /// <summary>The time at which it failed.</summary>
    public double FailureTime { get; set; }

    /// <summary>The steps tried.</summary>
    public int Steps { get; set; }

    /// <summary>The largest magnitude of each state along the way.</summary>
    public double[] Peaks { get; }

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

    public ReadOnlySpan<double> StatesAt(int time) => values.AsSpan(time * width, states);

    /// <summary>The derivative of the states at a time in one cause: the starting states, then the parameters.</summary>
    public ReadOnlySpan<double> SensitivityAt(int time, int cause) => Row(time).Slice((cause + 1) * states, states);

    public Span<double> Row(int time) => values.AsSpan(time * width, width);

    /// <summary>Turns a gradient in the states at a time and the parameters into one in the starting states and the parameters.</summary>
    public void PullBack(int time, ReadOnlySpan<double> gradient, Span<double> result)
    {
        for (var cause = 0; cause < gradient.Length; cause++)
        {
            var sensitivity = SensitivityAt(time, cause);
            result[cause] = cause < states ? 0 : gradient[cause];
            for (var i = 0; i < states; i++)
            {
                result[cause] += gradient[i] == 0 ? 0 : gradient[i] * sensitivity[i];
            }
        }
    }

    /// <summary>For a tape of one expression: its gradient in the starting states and the parameters, and its value.</summary>
    public (double[] Gradient, double Value) Linearise(
        JacobianTape tape,
        int index,
        double time,
        double[] parameters,
        Protocol protocol
    )
    {
        var (local, total, value) = (new double[states + parameters.Length], new double[states + parameters.Length], 0.0);
        tape.Evaluate(time, StatesAt(index), parameters, protocol.InputsAt(time), new(ref value), local);
        PullBack(index, local, total);
        return (total, value);
    }
}
