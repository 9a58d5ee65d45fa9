using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Tensors;

namespace MeGpr.Torch.Problems;

/// <summary>
/// Supplies the increases and delayed values in what a prediction reads out, as further states. Each takes the solution
/// at an earlier time too. An increase at any time is over the span between the rows around it.
/// </summary>
internal sealed class LaggedTerms
{
    private const double Nudge = 1e-4; // Of a delay, for the slope of the past by central differences.

    private readonly List<(Expr Node, JacobianTape Value, JacobianTape? Lag)> terms = [];
    private readonly int states;

    public LaggedTerms(IReadOnlyList<Expr> quantities, Model model)
    {
        states = model.States.Count;
        Readout = new(Expr.Rewrite(quantities, node =>
            {
                if (node.Op is not (Op.Increase or Op.Delay))
                {
                    return null;
                }

                terms.Add((node, new([node.Left!]), node.Right is null ? null : new([node.Right])));
                return Expr.State(states + terms.Count - 1);
            }));
        IsNested = terms.Exists(term =>
            Expr.InOrder(term.Node.Left!).Exists(node => node.Op == Op.State && node.Index >= states)
        );
    }

    public JacobianTape Readout { get; }

    /// <summary>Whether a reading needs the solution at its own time alone.</summary>
    public bool IsPlain => terms.Count == 0;

    /// <summary>Whether a term needs the past of another, as a second derivative under a delay does.</summary>
    public bool IsNested { get; }

    /// <summary>The times at which the solution is needed for a reading.</summary>
    public IEnumerable<double> TimesFor(Trajectory path, double time) =>
        terms.SelectMany(term => Earlier(term.Node, path, time)).Append(time);

    /// <summary>Each quantity, and its gradient in the solution's causes.</summary>
    public (double Value, double[] Gradient)[] Read(Trajectory path, OdeSolution solution, double[] times, double time)
    {
        (double Value, double[] Gradient)[] At(JacobianTape tape, double at) =>
            solution.Linearise(tape, Sorted.LowerBound(times, at), at, path.Parameters, Inputs(path, at));
        if (terms.Count == 0)
        {
            return At(Readout, time);
        }

        var all = states + terms.Count;
        var layout = new VectorLayout(
            all,
            path.Parameters.Length,
            [.. Enumerable.Range(0, states), .. Enumerable.Range(all, path.Parameters.Length)]
        );
        var (extended, index) = (new OdeSolution(1, layout), Sorted.LowerBound(times, time));
        for (var d = 0; d < all; d++)
        {
            var (value, gradient) =
                d < states
                    ? (solution.StatesAt(index)[d], solution.SensitivitiesAt(index, d).ToArray())
                    : Term(terms[d - states]);
            extended.Row(0)[d] = value;
            gradient.CopyTo(extended.Row(0)[layout.RowOf(d)..]);
        }

        return extended.Linearise(Readout, 0, time, path.Parameters, Inputs(path, time));

        (double, double[]) Term((Expr Node, JacobianTape Value, JacobianTape? Lag) term)
        {
            var earlier = Earlier(term.Node, path, time);
            var (then, other) = (At(term.Value, earlier[0])[0], At(term.Lag ?? term.Value, time)[0]);
            if (term.Lag is null)
            {
                return (
                    earlier[0] < time ? other.Value - then.Value : double.NaN,
                    [.. other.Gradient.Zip(then.Gradient, (now, before) => now - before)]
                );
            }

            var slope =
                earlier[2] > earlier[1]
                    ? (At(term.Value, earlier[2])[0].Value - At(term.Value, earlier[1])[0].Value) / (earlier[2] - earlier[1])
                    : 0;
            return (then.Value, [.. then.Gradient.Zip(other.Gradient, (past, lag) => past - slope * lag)]);
        }
    }

    /// <summary>The inputs, and then their slopes.</summary>
    private static double[] Inputs(Trajectory path, double time) =>
        [.. path.Protocol.InputsAt(time), .. path.Protocol.Inputs.Select(input => input.SlopeBefore(time))];

    private static double[] Earlier(Expr node, Trajectory path, double time)
    {
        var (start, rows) = (path.Anchors[0].Time, path.Protocol.Rows);
        if (node.Op == Op.Increase)
        {
            // From a row it is exactly the row before, which may have a jump.
            var row = Array.BinarySearch(rows, time);
            return
            [
                row > 0 ? rows[row - 1]
                : time - path.Protocol.WindowAt(time) is var from && from >= start ? from
                : time,
            ];
        }

        var lag = node.Right!.Evaluate(time, [], path.Parameters, []);
        return [.. new[] { 1, 1 + Nudge, 1 - Nudge }.Select(share => Math.Max(time - share * lag, start))];
    }
}
