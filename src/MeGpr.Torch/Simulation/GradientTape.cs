using MeGpr.Torch.Data;
using MeGpr.Torch.Models;

namespace MeGpr.Torch.Simulation;

/// <summary>
/// Expressions with their partial derivatives in the states and then the parameters. The tape's outputs are the
/// values, followed by the derivatives that are not identically zero.
/// </summary>
internal sealed class GradientTape
{
    public GradientTape(IReadOnlyList<Expr> expressions, int states, int parameters)
    {
        var outputs = new List<Expr>(expressions);
        var entries = new List<(int, int)>();
        for (var row = 0; row < expressions.Count; row++)
        {
            var columns = new SortedSet<int>();
            foreach (var node in Expr.InOrder(expressions[row]))
            {
                if (node.Op == Op.State || (node.Op == Op.Parameter && parameters > 0))
                {
                    columns.Add(node.Op == Op.State ? node.Index : states + node.Index);
                }
            }

            foreach (var column in columns)
            {
                outputs.Add(expressions[row].Derivative(column < states ? Expr.State(column) : Expr.Parameter(column - states)));
                entries.Add((row, column));
            }
        }

        (Tape, Entries, Rows, Columns) = (new Tape(outputs), [.. entries], expressions.Count, states + parameters);
    }

    public Tape Tape { get; }

    /// <summary>Where each output after the values belongs in the Jacobian.</summary>
    public (int Row, int Column)[] Entries { get; }

    public int Rows { get; }

    public int Columns { get; }

    /// <summary>Fills in the values and the dense Jacobian, row by row.</summary>
    public void Evaluate(
        double time,
        ReadOnlySpan<double> states,
        ReadOnlySpan<double> parameters,
        ReadOnlySpan<double> inputs,
        Span<double> values,
        Span<double> jacobian
    )
    {
        var count = Tape.Outputs.Length;
        var outputs = count <= 1024 ? stackalloc double[count] : new double[count];
        Tape.Evaluate(time, states, parameters, inputs, outputs);
        outputs[..Rows].CopyTo(values);
        jacobian.Clear();
        for (var e = 0; e < Entries.Length; e++)
        {
            jacobian[Entries[e].Row * Columns + Entries[e].Column] = outputs[Rows + e];
        }
    }

    /// <summary>For a tape of one expression: its gradient in a solution's starting states and the parameters, and its value.</summary>
    /// <param name="solved">A solution with sensitivities.</param>
    /// <param name="index">The place of the time among the solution's.</param>
    /// <param name="time">That time.</param>
    /// <param name="parameters">Those of the solution.</param>
    /// <param name="inputs">Likewise.</param>
    public (double[] Gradient, double Value) Along(
        OdeSolution solved,
        int index,
        double time,
        double[] parameters,
        IReadOnlyList<InputSignal> inputs
    )
    {
        var (local, total, value) = (new double[Columns], new double[Columns], new double[1]);
        Evaluate(time, solved.StatesAt(index), parameters, OdeSolver.InputsAt(inputs, time), value, local);
        solved.PullBack(index, local, total);
        return (total, value[0]);
    }
}
