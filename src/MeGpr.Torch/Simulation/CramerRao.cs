using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Simulation;

/// <summary>The least sd that an unbiased estimate of each parameter can have, from the solution's sensitivities.</summary>
internal static class CramerRao
{
    /// <summary>
    /// The bound of each parameter, by name; infinite where the data cannot determine it. Initial values that the
    /// model does not give are estimated alongside. Priors, bounds and limits play no part.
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
        var (known, states) = (scenario.Protocol.Model.KnownValues, scenario.StartStates.Length);
        var resting = RestRows.Of(
            scenario.Protocol,
            scenario.Parameters,
            scenario.StartStates,
            new(Array.ConvertAll(scenario.StartStates, state => 1e-9 * Math.Abs(state))),
            scenario.Times[^1] - scenario.Start
        );
        var free =
            known.Count == 0
                ? units
                : units
                    * NullSpace(
                        Matrix<double>.Build.DenseOfRowArrays(
                            known
                                .Where(each => !each.Settles)
                                .Select(each => ConstraintRow(scenario, each with { Time = each.TimeAfter(scenario.Start) }))
                                .Concat(resting.Select(each => each.Row))
                        ) * units
                    );
        var reduced = rows * free;
        var svd = (reduced.RowCount > reduced.ColumnCount ? reduced.QR().R : reduced).Svd();
        var directions = free * svd.VT.Transpose();
        var bounds = new OrderedDictionary<string, double>();
        for (var p = 0; p < model.Parameters.Count; p++)
        {
            var cause = states + p;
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
        foreach (var (c, column) in scenario.Columns.Index())
        {
            ArgumentOutOfRangeException.ThrowIfZero(column.Sd);
            var tape = new JacobianTape([column.Value, column.Argument]);
            for (var i = 0; i < scenario.Times.Length; i++)
            {
                if ((isMeasured?.Invoke(column.Name, scenario.Times[i]) ?? true) && !double.IsNaN(scenario.Exact[c][i]))
                {
                    var both = solution.Linearise(
                        tape,
                        i,
                        scenario.Times[i],
                        scenario.Parameters,
                        scenario.Protocol.InputsAt(scenario.Times[i])
                    );
                    var score = column.Family.Score(both[0].Value, both[0].Value, both[1].Value);
                    yield return Array.ConvertAll(both[0].Gradient, slope => slope * Math.Sqrt(score.Information));
                    yield return Array.ConvertAll(both[1].Gradient, slope => slope * Math.Sqrt(score.ArgumentWeight));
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
