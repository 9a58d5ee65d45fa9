namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The heavy rows that keep a step on known values and across breaks. Their residuals are zero, because
/// <see cref="Iterate.Imposed"/> meets them exactly.
/// </summary>
internal static class AssignmentRows
{
    /// <summary>The rows of one experiment, each with its interval, in order of interval.</summary>
    public static List<(int Interval, double[] Row)> Of(Iterate at, int experiment, Weights weights)
    {
        var (problem, mesh) = (at.Problem, at.Meshes[experiment]);
        var (rows, parameters) = (new List<(int, double[])>(), at.ParametersIn(experiment));
        for (var i = 0; i < mesh.Intervals; i++)
        {
            foreach (var known in problem.KnownValues)
            {
                if (i == 0 && known.TimeIn(mesh) == mesh.Knots[0])
                {
                    Add(known, i, 0);
                }
                else if (known.TimeIn(mesh) == mesh.Knots[i + 1] && mesh.Length(i) > 0)
                {
                    Add(known, i, 1);
                }
            }

            if (mesh.Length(i) == 0)
            {
                Add(problem.Crossing(experiment, mesh.Knots[i]), i, 1);
            }
        }

        return rows;

        void Add(Assignment assignment, int interval, int side)
        {
            var (values, time) = (assignment.Values, mesh.Knots[interval + side]);
            var slopes = new double[values.WithPartials.Outputs.Length];
            values.WithPartials.Evaluate(
                time,
                at.StatesAtKnot(experiment, interval),
                parameters,
                problem.InputsAt(experiment, time),
                slopes
            );
            for (var output = 0; output < values.Count; output++)
            {
                var (state, row) = (assignment.States[output], new double[problem.Columns]);
                var weight = weights.Rigidity * weights.Precision[experiment][interval * problem.States + state];
                row[side * problem.Block + state * Hermite.PerKnot] = weight;
                foreach (var partial in values.ByState)
                {
                    row[partial.Variable * Hermite.PerKnot] -= partial.Output == output ? weight * slopes[partial.Slot] : 0;
                }

                foreach (var partial in values.ByParameter)
                {
                    row[problem.ColumnOf(partial.Variable)] -= partial.Output == output ? weight * slopes[partial.Slot] : 0;
                }

                rows.Add((interval, row));
            }
        }
    }
}
