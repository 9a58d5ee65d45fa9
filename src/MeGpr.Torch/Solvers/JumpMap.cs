using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>All the jumps at one time, as a map from the states before to the states after.</summary>
internal sealed class JumpMap(IEnumerable<Jump> jumps, int n, int parameterCount)
{
    private const int NewtonSteps = 30;

    public JacobianTape Map =>
        field ??= JacobianTape.Guarded(
            Enumerable
                .Range(0, n)
                .Select(state => jumps.FirstOrDefault(jump => jump.State == state)?.NewValue ?? Expr.State(state))
        );

    private int Columns => n + parameterCount;

    /// <summary>Takes the states, and any sensitivities that follow them in <paramref name="y"/>, across the jump.</summary>
    public void Apply(double time, double[] y, double[] parameters, double[] inputs)
    {
        var before = (double[])y.Clone();
        var jacobian = new double[n * Columns];
        Map.Evaluate(time, before.AsSpan(0, n), parameters, inputs, y, jacobian);
        for (var column = 0; column < y.Length / n - 1; column++)
        {
            for (var i = 0; i < n; i++)
            {
                var sum = column < n ? 0 : jacobian[i * Columns + column];
                for (var j = 0; j < n; j++)
                {
                    sum += jacobian[i * Columns + j] * before[(column + 1) * n + j];
                }

                y[(column + 1) * n + i] = sum;
            }
        }
    }

    /// <summary>Goes back across the jump; false if it forgets what came before, as <c>x = 0</c> does.</summary>
    public bool Undo(double time, double[] y, double[] parameters, double[] inputs)
    {
        double[] after = y[..n],
            miss = new double[n],
            jacobian = new double[n * Columns];
        var lu = new DenseLu(n);
        for (var step = 0; step < NewtonSteps; step++)
        {
            Map.Evaluate(time, y.AsSpan(0, n), parameters, inputs, miss, jacobian);
            var settled = true;
            for (var i = 0; i < n; i++)
            {
                Array.Copy(jacobian, i * Columns, lu.Matrix, i * n, n);
                miss[i] -= after[i];
                settled &= Math.Abs(miss[i]) <= 1e-12 * (Math.Abs(after[i]) + Math.Abs(y[i]));
            }

            if (!lu.Factor())
            {
                return false;
            }

            if (settled)
            {
                UndoSensitivities(y, jacobian, lu);
                return true;
            }

            lu.Solve(miss);
            for (var i = 0; i < n; i++)
            {
                y[i] -= miss[i];
            }
        }

        return false;
    }

    private void UndoSensitivities(double[] y, double[] jacobian, DenseLu lu)
    {
        for (var column = 0; column < y.Length / n - 1; column++)
        {
            var sensitivity = y.AsSpan((column + 1) * n, n);
            for (var i = 0; i < n && column >= n; i++)
            {
                sensitivity[i] -= jacobian[i * Columns + column];
            }

            lu.Solve(sensitivity);
        }
    }
}
