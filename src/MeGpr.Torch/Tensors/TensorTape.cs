using MeGpr.Torch.Expressions;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tensors;

/// <summary>Runs a <see cref="Tape"/> on tensors, differentiably. Call it inside a dispose scope.</summary>
internal static class TensorTape
{
    /// <summary>
    /// Each output, with the shape to which the variables that it uses broadcast: a constant has no dimensions.
    /// An output may be one of the arguments, so do not change it in place.
    /// </summary>
    public static Tensor[] Evaluate(
        this Tape tape,
        Tensor time,
        IReadOnlyList<Tensor> states,
        IReadOnlyList<Tensor> parameters,
        IReadOnlyList<Tensor> inputs
    )
    {
        var device = time.device;
        var registers = new Tensor[tape.Instructions.Length];
        for (var i = 0; i < registers.Length; i++)
        {
            var step = tape.Instructions[i];
            registers[i] = step.Op switch
            {
                Op.Constant => Float64.Full(step.Value, device),
                Op.Time => time,
                Op.State => states[step.Left],
                Op.Parameter => parameters[step.Left],
                Op.Input => inputs[step.Left],
                _ => Compute(step.Op, registers[step.Left], registers[step.Right]),
            };
        }

        return Array.ConvertAll(tape.Outputs, output => registers[output]);
    }

    /// <summary>All outputs at the shape to which they and the time broadcast, along a new last dimension.</summary>
    public static Tensor EvaluateStacked(
        this Tape tape,
        Tensor time,
        IReadOnlyList<Tensor> states,
        IReadOnlyList<Tensor> parameters,
        IReadOnlyList<Tensor> inputs
    ) => stack(broadcast_tensors([time, .. tape.Evaluate(time, states, parameters, inputs)]).Skip(1), -1);

    private static Tensor Compute(Op op, Tensor a, Tensor b) =>
        op switch
        {
            Op.Add => a.Plus(b),
            Op.Subtract => a - b,
            Op.Multiply => a * b,
            Op.Divide => a / b,
            Op.Power => a.pow(b),
            Op.Min => minimum(a, b),
            Op.Max => maximum(a, b),
            Op.Negate => -a,
            Op.Exp => a.exp(),
            Op.Log => a.log(),
            Op.Sqrt => a.sqrt(),
            Op.Sin => a.sin(),
            Op.Cos => a.cos(),
            Op.Tan => a.tan(),
            Op.Tanh => a.tanh(),
            Op.Abs => a.abs(),
            Op.When => where(a.abs().Exceeds(0), b, zeros_like(b)),
            Op.Atan => a.atan(),
            Op.Asin => a.asin(),
            Op.Acos => a.acos(),
            Op.Sign => a.sign(),
            Op.Floor => a.floor(),
            Op.Step => a.Exceeds(0).to_type(ScalarType.Float64),
            _ => throw new InvalidOperationException($"{op} has no operands."),
        };
}
