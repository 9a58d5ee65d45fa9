using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>All the jumps at one time, as a map from the states before to the states after.</summary>
internal sealed class JumpMap(IEnumerable<Jump> jumps, CompiledModel model)
{
    private const int NewtonSteps = 30; // Newton's method has converged by then, or will not.

    private readonly int n = model.Model.States.Count;

    /// <summary>Whether the counters of increases go back to zero first.</summary>
    public bool Resets { get; init; }

    public JacobianTape Map => field ??= new(After);

    private Expr[] After =>
        field ??= Expr.Rewrite(
            [
                .. Enumerable
                    .Range(0, n)
                    .Select(state => jumps.FirstOrDefault(jump => jump.State == state)?.NewValue ?? Expr.State(state)),
            ],
            node => Resets && node.Op == Op.State && node.Index >= n - model.Model.Counters ? Expr.Zero : Calculus.Guard(node)
        );

    private Tape InTime => field ??= new(Array.ConvertAll(After, value => model.Along(value, null)));

    /// <summary>Takes a vector of states and their sensitivities across the jump. With a shift of its time, the inputs' slopes must follow the inputs.</summary>
    public void Apply(
        double time,
        double[] vector,
        VectorLayout layout,
        double[] parameters,
        double[] inputs,
        double[]? shift = null
    )
    {
        var (before, partials) = ((double[])vector.Clone(), Linearise(time, vector, parameters, inputs));
        Array.Copy(partials, vector, n);
        layout.Chain(Map, partials, before, vector.AsSpan(layout.Head));
        if (shift is not null)
        {
            InTime.Evaluate(time, before, parameters, inputs, partials);
            layout.AddOuter(vector, partials, 1, shift);
        }
    }

    /// <summary>Goes back across the jump; false if it forgets what came before, as <c>x = 0</c> does.</summary>
    public bool Undo(double time, double[] vector, VectorLayout layout, double[] parameters, double[] inputs)
    {
        var after = vector[..n];
        for (var step = 0; step < NewtonSteps; step++)
        {
            var (partials, jacobian) = (Linearise(time, vector, parameters, inputs), Matrix<double>.Build.Dense(n, n));
            Array.ForEach(Map.ByState, partial => jacobian[partial.Output, partial.Variable] = partials[partial.Slot]);
            var (inverse, miss) = (jacobian.Inverse(), Vector<double>.Build.Dense(n, i => partials[i] - after[i]));
            if (!inverse.ForAll(double.IsFinite))
            {
                return false;
            }

            if (Enumerable.Range(0, n).All(i => Math.Abs(miss[i]) <= 1e-12 * (Math.Abs(after[i]) + Math.Abs(vector[i]))))
            {
                UndoSensitivities(vector, layout, partials, inverse);
                return true;
            }

            foreach (var (i, change) in (inverse * miss).Index())
            {
                vector[i] -= change;
            }
        }

        return false;
    }

    private double[] Linearise(double time, double[] states, double[] parameters, double[] inputs)
    {
        var partials = new double[Map.WithPartials.Outputs.Length];
        Map.WithPartials.Evaluate(time, states, parameters, inputs, partials);
        return partials;
    }

    private void UndoSensitivities(double[] vector, VectorLayout layout, double[] partials, Matrix<double> inverse)
    {
        var direct = new double[n * layout.Stride];
        layout.Chain(Map, partials, new double[layout.Width], direct);
        for (var column = 0; column < layout.Causes.Length; column++)
        {
            var carried = Vector<double>.Build.Dense(n, i =>
                vector[layout.RowOf(i) + column] - direct[i * layout.Stride + column]
            );
            foreach (var (i, before) in (inverse * carried).Index())
            {
                vector[layout.RowOf(i) + column] = before;
            }
        }
    }
}
