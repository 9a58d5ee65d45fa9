using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace MeGpr.Torch.Expressions;

/// <summary>
/// A tape at given parameters, for one thread. What depends on them alone is computed once. The rest is interpreted
/// until the tape has run often enough to repay compiling, and the two give the same bits.
/// </summary>
internal sealed class BoundTape(Tape tape)
{
    private const int RunsPerReport = 64; // Threads share the tape's count, so they touch it seldom.

    private readonly double[] registers = new double[tape.Instructions.Length];
    private TapePiece[]? pieces = tape.Compiler.Pieces;
    private int runs;

    public void Bind(ReadOnlySpan<double> parameters)
    {
        foreach (var i in tape.Compiler.Uniform)
        {
            var step = tape.Instructions[i];
            registers[i] = step.Op switch
            {
                Op.Constant => step.Value,
                Op.Parameter => parameters[step.Left],
                _ => Expr.Compute(step.Op, registers[step.Left], registers[step.Right]),
            };
        }
    }

    /// <summary>Compiled code checks no index, so each span must be as long as the tape expects.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Evaluate(double time, ReadOnlySpan<double> states, ReadOnlySpan<double> inputs, Span<double> results)
    {
        if (pieces is null)
        {
            Interpret(time, states, inputs, results);
            return;
        }

        foreach (var piece in pieces)
        {
            piece(
                time,
                ref MemoryMarshal.GetReference(states),
                ref MemoryMarshal.GetReference(inputs),
                ref MemoryMarshal.GetArrayDataReference(registers),
                ref MemoryMarshal.GetReference(results)
            );
        }
    }

    private void Interpret(double time, ReadOnlySpan<double> states, ReadOnlySpan<double> inputs, Span<double> results)
    {
        var (program, outputs, values) = (tape.Instructions, tape.Outputs, registers);
        foreach (var i in tape.Compiler.Varying)
        {
            ref readonly var step = ref program[i];
            values[i] = step.Op switch
            {
                Op.Time => time,
                Op.State => states[step.Left],
                Op.Input => inputs[step.Left],
                Op.Multiply => values[step.Left] * values[step.Right],
                _ => Expr.Compute(step.Op, values[step.Left], values[step.Right]),
            };
        }

        for (var i = 0; i < outputs.Length; i++)
        {
            results[i] = values[outputs[i]];
        }

        if (++runs % RunsPerReport == 0)
        {
            pieces = tape.Compiler.AfterRuns(RunsPerReport);
        }
    }
}
