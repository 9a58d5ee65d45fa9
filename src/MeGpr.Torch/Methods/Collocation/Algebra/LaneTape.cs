using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Runs a tape on many points at once with SIMD. What depends on the parameters alone is computed once.</summary>
internal sealed class LaneTape
{
    /// <summary>Whole intervals of constraint points and whole vectors.</summary>
    public const int Lanes = 8 * Hermite.ConstraintPoints;

    private readonly Instruction[] program;
    private readonly int[] outputs;
    private readonly double[] registers;
    private readonly int[] uniform;
    private readonly int[] varying;
    private IReadOnlyList<InputSignal> inputs = [];

    public LaneTape(Tape tape)
    {
        (program, outputs) = (tape.Instructions, tape.Outputs);
        registers = new double[program.Length * Lanes];
        uniform = tape.Compiler.Uniform;
        varying = Array.FindAll(tape.Compiler.Varying, i => program[i].Op != Op.State);
        StateRegisters = Array.FindAll(tape.Compiler.Varying, i => program[i].Op == Op.State);
        States = Array.ConvertAll(StateRegisters, register => program[register].Left);
    }

    /// <summary>The states that the tape reads.</summary>
    public int[] States { get; }

    public double[] Times { get; } = new double[Lanes];

    private int[] StateRegisters { get; }

    /// <summary>Where the caller puts the values of the i-th of <see cref="States"/>.</summary>
    public Span<double> StateLanes(int i) => registers.AsSpan(StateRegisters[i] * Lanes, Lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Output(int slot, int lane, int count) => registers.AsSpan(outputs[slot] * Lanes + lane, count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Output(int slot, int lane) => registers[outputs[slot] * Lanes + lane];

    public void Bind(double[] parameters, IReadOnlyList<InputSignal> signals)
    {
        inputs = signals;
        foreach (var i in uniform)
        {
            var step = program[i];
            registers
                .AsSpan(i * Lanes, Lanes)
                .Fill(
                    step.Op switch
                    {
                        Op.Constant => step.Value,
                        Op.Parameter => parameters[step.Left],
                        _ => Expr.Compute(step.Op, registers[step.Left * Lanes], registers[step.Right * Lanes]),
                    }
                );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(int count)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(registers.AsSpan());
        int width = Lanes / Vector<double>.Count,
            used = (count + Vector<double>.Count - 1) / Vector<double>.Count;
        foreach (var i in varying)
        {
            var step = program[i];
            if (step.Op is not (Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Negate))
            {
                RunScalar(step, registers.AsSpan(i * Lanes, count));
                continue;
            }

            Span<Vector<double>> to = vectors.Slice(i * width, used),
                a = vectors.Slice(step.Left * width, used),
                b = vectors.Slice(step.Right * width, used);
            for (var v = 0; v < to.Length; v++)
            {
                to[v] =
                    step.Op == Op.Multiply ? a[v] * b[v]
                    : step.Op == Op.Add ? a[v] + b[v]
                    : step.Op == Op.Subtract ? a[v] - b[v]
                    : step.Op == Op.Divide ? a[v] / b[v]
                    : -a[v];
            }
        }
    }

    private void RunScalar(Instruction step, Span<double> to)
    {
        for (var lane = 0; lane < to.Length; lane++)
        {
            to[lane] = step.Op switch
            {
                Op.Time => Times[lane],
                Op.Input => inputs[step.Left].At(Times[lane]),
                _ => Expr.Compute(step.Op, registers[step.Left * Lanes + lane], registers[step.Right * Lanes + lane]),
            };
        }
    }
}
