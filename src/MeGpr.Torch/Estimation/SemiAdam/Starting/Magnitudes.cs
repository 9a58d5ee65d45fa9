using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Models;

namespace MeGpr.Torch.Estimation.SemiAdam;

/// <summary>Rough sizes of the parameters and states, in the data's units.</summary>
internal sealed record Magnitudes(double[] Parameters, double[] States)
{
    /// <summary>
    /// Dimensional analysis by least squares on logarithms: terms that are added are alike in size, a function's argument
    /// is near 1, a rate is its state over the data's time scale, and a measured quantity is as large as its data.
    /// </summary>
    public static Magnitudes Balance(Problem problem, double timeScale)
    {
        var (model, run) = (problem.Model, problem.Experiments[0]);
        var balance = new LogBalance(model, run);
        foreach (var (index, state) in model.States.Index())
        {
            balance.Equate(state.Rate * timeScale, Expr.State(index), 1);
        }

        foreach (var (channel, series) in problem.Channels.Zip(run.Series))
        {
            balance.Equate(channel.Value, Rms(series.Values), 10);
        }

        foreach (var known in model.KnownValues)
        {
            balance.Equate(Expr.State(known.State), known.Value, 0.5);
        }

        foreach (var (index, parameter) in model.Parameters.Index())
        {
            balance.Equate(Expr.Parameter(index), Suggested(parameter) ?? 0, 3);
        }

        var sizes = balance.Solve();
        return new(sizes[..model.Parameters.Count], sizes[model.Parameters.Count..]);
    }

    /// <summary>The value that a parameter's <c>start</c> or prior suggests.</summary>
    public static double? Suggested(Parameter parameter) =>
        parameter.Start
        ?? (
            parameter.Prior is { } prior
                ? prior.OnLog
                    ? Math.Exp(prior.Mean)
                    : prior.Mean
                : null
        );

    public static double Rms(IEnumerable<double> values) => Math.Sqrt(values.Average(value => value * value));

    /// <summary>The logarithm of a size is linear in the unknown logarithms; the last entry is the constant.</summary>
    private sealed class LogBalance(Model model, Experiment run)
    {
        private readonly int unknowns = model.Parameters.Count + model.States.Count;
        private readonly Dictionary<Expr, Vector<double>> sizes = [];
        private readonly List<Vector<double>> equations = [];

        public void Equate(Expr a, Expr b, double weight)
        {
            foreach (var node in Expr.InOrder(a, b).Where(node => !sizes.ContainsKey(node)))
            {
                sizes[node] = SizeOf(node);
            }

            if (!a.IsZero && !b.IsZero)
            {
                equations.Add((sizes[a] - sizes[b]) * weight);
            }
        }

        public double[] Solve()
        {
            var all = Matrix<double>.Build.DenseOfRowVectors([Constant(1), .. equations]);
            var matrix = all.RemoveColumn(unknowns);
            var normal = matrix.TransposeThisAndMultiply(matrix) + 1e-8 * Matrix<double>.Build.DenseIdentity(unknowns);
            return [.. normal.Cholesky().Solve(-matrix.TransposeThisAndMultiply(all.Column(unknowns))).PointwiseExp()];
        }

        private Vector<double> SizeOf(Expr node) =>
            node.Op switch
            {
                Op.Constant => Constant(node.Value),
                Op.Time => Constant(Math.Max(Math.Abs(run.Start), Math.Abs(run.End)) / 3),
                Op.Input => Constant(Rms(run.Inputs[node.Index].Values)),
                Op.Parameter => Entry(node.Index, 1),
                Op.State => Entry(model.Parameters.Count + node.Index, 1),
                Op.Multiply => sizes[node.Left!] + sizes[node.Right!],
                Op.Divide => sizes[node.Left!] - sizes[node.Right!],
                Op.Negate or Op.Abs => sizes[node.Left!],
                Op.Sqrt => sizes[node.Left!] / 2,
                Op.Power when node.Right!.IsConstant => sizes[node.Left!] * node.Right.Value,
                Op.Power => NearOne(node.Right!) + sizes[node.Left!],
                Op.Add or Op.Subtract or Op.Min or Op.Max => Alike(node.Left!, node.Right!),
                Op.Log or Op.Step => Constant(1),
                _ => NearOne(node.Left!),
            };

        private Vector<double> Alike(Expr a, Expr b)
        {
            if (a.IsZero || b.IsZero)
            {
                return sizes[a.IsZero ? b : a];
            }

            equations.Add(sizes[a] - sizes[b]);
            return (sizes[a] + sizes[b]) / 2;
        }

        private Vector<double> NearOne(Expr argument)
        {
            equations.Add(sizes[argument]);
            return Constant(1);
        }

        private Vector<double> Constant(double value) => Entry(unknowns, value == 0 ? 0 : Math.Log(Math.Abs(value)));

        private Vector<double> Entry(int index, double value) =>
            Vector<double>.Build.Dense(unknowns + 1, i => i == index ? value : 0);
    }
}
