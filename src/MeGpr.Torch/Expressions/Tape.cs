namespace MeGpr.Torch.Expressions;

/// <summary>One step of a <see cref="Tape"/>. Its result goes to the register with the step's own number.</summary>
/// <param name="Op">The operation.</param>
/// <param name="Left">The first operand's register, or a variable's index.</param>
/// <param name="Right">The second operand's register; the first's again when there is one operand.</param>
/// <param name="Value">The number, for a constant.</param>
internal readonly record struct Instruction(Op Op, int Left, int Right, double Value);

/// <summary>Several expressions as one straight-line program in which equal subexpressions are computed once.</summary>
internal sealed class Tape
{
    private const int LargestUnrolledPower = 8;

    public Tape(IReadOnlyList<Expr> outputs)
    {
        var program = new List<Instruction>();
        var known = new Dictionary<Instruction, int>();
        var registers = new Dictionary<Expr, int>();
        foreach (var node in Expr.InOrder(outputs))
        {
            if (node.Left is null)
            {
                registers[node] = Emit(new(node.Op, node.Index, 0, node.Value));
            }
            else if (
                node is { Op: Op.Power, Right: { IsConstant: true, Value: >= 2 and <= LargestUnrolledPower and var power } }
                && double.IsInteger(power)
            )
            {
                var product = registers[node.Left];
                for (var i = 1; i < power; i++)
                {
                    product = Emit(new(Op.Multiply, product, registers[node.Left], 0));
                }

                registers[node] = product;
            }
            else
            {
                registers[node] = Emit(new(node.Op, registers[node.Left], registers[node.Right ?? node.Left], 0));
            }
        }

        Instructions = [.. program];
        Outputs = [.. outputs.Select(output => registers[output])];

        int Emit(Instruction instruction)
        {
            if (known.TryAdd(instruction, program.Count))
            {
                program.Add(instruction);
            }

            return known[instruction];
        }
    }

    public Instruction[] Instructions { get; }

    /// <summary>The register that holds each expression.</summary>
    public int[] Outputs { get; }

    public TapeCompiler Compiler => field ??= new(this);

    /// <summary>Evaluates every expression at one point.</summary>
    public void Evaluate(
        double time,
        ReadOnlySpan<double> states,
        ReadOnlySpan<double> parameters,
        ReadOnlySpan<double> inputs,
        Span<double> results
    )
    {
        var program = Instructions;
        var registers = program.Length <= 2048 ? stackalloc double[program.Length] : new double[program.Length];
        for (var i = 0; i < program.Length; i++)
        {
            ref readonly var step = ref program[i];
            registers[i] = step.Op switch
            {
                Op.Constant => step.Value,
                Op.Time => time,
                Op.State => states[step.Left],
                Op.Parameter => parameters[step.Left],
                Op.Input => inputs[step.Left],
                _ => Expr.Compute(step.Op, registers[step.Left], registers[step.Right]),
            };
        }

        for (var i = 0; i < Outputs.Length; i++)
        {
            results[i] = registers[Outputs[i]];
        }
    }
}
