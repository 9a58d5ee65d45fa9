using MeGpr.Torch.Simulation;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>One experiment followed by the ODE solver from its first states, with sensitivities.</summary>
internal sealed class Shot
{
    private readonly Course course;
    private readonly double[] parameters;
    private readonly OdeSolution solved;

    // The gradient in the first states and the parameters, then the residual; and the noise slot, or −1 for a known value.
    private readonly List<(double[] Row, int Slot)> rows = [];

    public Shot(Course course, double[] parameters, double[] start)
    {
        (this.course, this.parameters, Start) = (course, parameters, start);
        var (problem, experiment) = (course.Problem, course.Experiment);
        foreach (var known in problem.KnownValues.Where(known => known.Time == experiment.Start))
        {
            known.Values.Values.Evaluate(
                known.Time,
                start,
                parameters,
                OdeSolver.InputsAt(experiment.Inputs, known.Time),
                start.AsSpan(known.States[0], 1)
            );
        }

        solved = new OdeSolver(problem.Source.Model, parameters, experiment.Inputs, course.Settings).Solve(
            experiment.Start,
            start,
            course.Times
        );
        Fitted = [.. experiment.Series.Select(series => new double[series.Times.Length])];
        foreach (var data in problem.Data[course.Index])
        {
            for (var i = 0; i < data.Series.Times.Length; i++)
            {
                var (gradient, value) = Linearise(course.Channels[data.Channel], data.Series.Times[i]);
                var residual = data.Residual(i, Fitted[data.Channel][i] = value, out var slope);
                rows.Add(([.. gradient.Select(entry => slope * entry), residual], data.NoiseSlot));
            }
        }

        foreach (var (time, gap) in course.Known)
        {
            var (gradient, value) = Linearise(gap, time);
            rows.Add(([.. gradient, value], -1));
        }
    }

    public double[] Start { get; }

    /// <summary>By channel and row.</summary>
    public double[][] Fitted { get; }

    public double SquaresIn(int slot) => rows.Sum(row => row.Slot == slot ? row.Row[^1] * row.Row[^1] : 0);

    /// <summary>The rows as a triangle over the first states, the parameters' columns and the residual.</summary>
    public Triangle Triangulate(double[] sds, double damping)
    {
        var (problem, triangle) = (course.Problem, new Triangle(rows[0].Row.Length, 32));
        for (var d = 0; d < Start.Length; d++)
        {
            triangle[d][d] = Math.Sqrt(damping) / course.Sizes[d];
        }

        foreach (var (row, slot) in rows)
        {
            var added = triangle.Reserve(1);
            for (var column = 0; column < row.Length; column++)
            {
                var cause =
                    column < Start.Length || column == row.Length - 1
                        ? column
                        : Start.Length + problem.ParameterInColumn[column - Start.Length];
                added[column] = row[cause] / (slot < 0 ? 1 : sds[slot]);
            }
        }

        triangle.Fold();
        return triangle;
    }

    public Trajectory Trace(Triangle triangle, Curvature curvature)
    {
        var (states, size) = (Start.Length, parameters.Length);

        // Each cause as a mix of independent draws: the parameters', then the first states' own.
        var causes = new double[states + size][];
        for (var cause = causes.Length - 1; cause >= 0; cause--)
        {
            var mix = causes[cause] = new double[size + states];
            if (cause >= states)
            {
                curvature.Mix(course.Index, cause - states).CopyTo(mix);
                continue;
            }

            mix[size + cause] = 1 / triangle[cause][cause];
            for (var column = cause + 1; column < causes.Length; column++)
            {
                var source =
                    column < states ? causes[column] : causes[states + course.Problem.ParameterInColumn[column - states]];
                Curvature.AddTo(mix, -triangle[cause][column] / triangle[cause][cause], source);
            }
        }

        return new(
            course.Experiment.Name,
            parameters,
            course.Experiment.Inputs,
            [
                .. course.AnchorTimes.Select(time =>
                {
                    var (at, mixes) = (Array.BinarySearch(course.Times, time), (double[][])causes.Clone());
                    for (var d = 0; d < states; d++)
                    {
                        mixes[d] = new double[size + states];
                        for (var cause = 0; cause < causes.Length; cause++)
                        {
                            Curvature.AddTo(mixes[d], solved.SensitivityAt(at, cause)[d], causes[cause]);
                        }
                    }

                    return new Anchor(time, solved.StatesAt(at).ToArray(), Curvature.CovarianceOf(mixes.Length, i => mixes[i]));
                }),
            ]
        );
    }

    private (double[] Gradient, double Value) Linearise(GradientTape tape, double time) =>
        tape.Along(solved, Array.BinarySearch(course.Times, time), time, parameters, course.Experiment.Inputs);
}
