using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Simulation;

/// <summary>The least sd that an unbiased estimate of each parameter can have, from the solution's sensitivities.</summary>
internal static class CramerRao
{
    /// <summary>
    /// The bound of each parameter, by name; infinite where the data cannot determine it. Initial values that the
    /// model does not give are estimated alongside. Priors and bounds play no part.
    /// </summary>
    /// <param name="model">The model as it would be fitted.</param>
    /// <param name="design">The truth, the times, the measured columns and their sds, which must be positive.</param>
    /// <param name="isMeasured">Whether a column has a value at a time, where not all do.</param>
    public static OrderedDictionary<string, double> Bounds(
        Model model,
        SimulationOptions design,
        Func<string, double, bool>? isMeasured = null
    )
    {
        var scenario = new Scenario(model, design);
        var rows = Matrix<double>.Build.DenseOfRowArrays(MeasurementRows(scenario, isMeasured));

        // In units that give each column length one, the rank decisions below do not depend on the user's units.
        var units = Matrix<double>.Build.DenseOfDiagonalVector(rows.ColumnNorms(2).Map(norm => norm > 0 ? 1 / norm : 1));
        var free =
            model.KnownValues.Count == 0
                ? units
                : units
                    * NullSpace(
                        Matrix<double>.Build.DenseOfRowArrays(model.KnownValues.Select(known => ConstraintRow(scenario, known)))
                            * units
                    );
        var reduced = rows * free;
        var svd = (reduced.RowCount > reduced.ColumnCount ? reduced.QR().R : reduced).Svd();
        var directions = free * svd.VT.Transpose();
        var bounds = new OrderedDictionary<string, double>();
        for (var p = 0; p < model.Parameters.Count; p++)
        {
            var cause = model.States.Count + p;
            bounds[model.Parameters[p].Name] = Math.Sqrt(
                directions
                    .Row(cause)
                    .Select(
                        (share, k) =>
                            k < svd.S.Count && svd.S[k] > 1e-9 * svd.S[0] ? Math.Pow(share / svd.S[k], 2)
                            : Math.Abs(share) > 1e-6 * units[cause, cause] ? double.PositiveInfinity
                            : 0
                    )
                    .Sum()
            );
        }

        return bounds;
    }

    private static Matrix<double> NullSpace(Matrix<double> constraints) =>
        Matrix<double>.Build.DenseOfColumnVectors(constraints.NormalizeRows(2).Kernel());

    private static IEnumerable<double[]> MeasurementRows(Scenario scenario, Func<string, double, bool>? isMeasured)
    {
        var solution = scenario.Solve(scenario.Times, sensitivities: true);
        foreach (var column in scenario.Columns)
        {
            ArgumentOutOfRangeException.ThrowIfNegativeOrZero(column.Sd);
            var tape = new JacobianTape([column.Value]);
            for (var i = 0; i < scenario.Times.Length; i++)
            {
                if (isMeasured?.Invoke(column.Name, scenario.Times[i]) ?? true)
                {
                    var (value, gradient) = solution.Linearise(
                        tape,
                        i,
                        scenario.Times[i],
                        scenario.Parameters,
                        scenario.Protocol.InputsAt(scenario.Times[i])
                    )[0];
                    yield return Array.ConvertAll(gradient, slope => slope / (column.Sd * column.Family.Unit(value)));
                }
            }
        }
    }

    private static double[] ConstraintRow(Scenario scenario, KnownValue known) =>
        scenario
            .Solve([known.Time], sensitivities: true)
            .Linearise(
                new([Expr.State(known.State) - known.Value]),
                0,
                known.Time,
                scenario.Parameters,
                scenario.Protocol.InputsAt(known.Time)
            )[0]
            .Gradient;
}
