using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Methods.Shooting;

/// <summary>One experiment followed by the ODE solver from its first states, with sensitivities.</summary>
internal sealed class ShootingResiduals
{
    private readonly ShootingSetup setup;
    private readonly double[] parameters;
    private readonly OdeSolution solved;

    // The gradient in the first states and the parameters, then the residual; and the noise slot, or −1 for a known value.
    private readonly List<(double[] Row, int Slot)> rows = [];

    public ShootingResiduals(ShootingSetup setup, double[] parameters, double[] start)
    {
        (this.setup, this.parameters, Start) = (setup, parameters, start);
        var (problem, experiment) = (setup.Problem, setup.Experiment);
        foreach (var known in problem.KnownValues.Where(known => known.Time == experiment.Start))
        {
            known.Values.Values.Evaluate(
                known.Time,
                start,
                parameters,
                experiment.Protocol.InputsAt(known.Time),
                start.AsSpan(known.States[0], 1)
            );
        }

        solved = new OdeSolver(experiment.Protocol, parameters, setup.Settings).Solve(experiment.Start, start, setup.Times);
        Fitted = [.. experiment.Series.Select(series => new double[series.Times.Length])];
        foreach (var data in problem.Source.Data[setup.Index])
        {
            for (var i = 0; i < data.Series.Times.Length; i++)
            {
                var (value, gradient) = Linearise(setup.Channels[data.Channel], data.Series.Times[i]);
                var residual = data.Residual(i, Fitted[data.Channel][i] = value, out var slope);
                rows.Add(([.. gradient.Select(entry => slope * entry), residual], data.NoiseSlot));
            }
        }

        foreach (var (time, gap) in setup.Known)
        {
            var (value, gradient) = Linearise(gap, time);
            rows.Add(([.. gradient, value], -1));
        }
    }

    public double[] Start { get; }

    /// <summary>By channel and row.</summary>
    public double[][] Fitted { get; }

    public double SquaresIn(int slot) => rows.Sum(row => row.Slot == slot ? row.Row[^1] * row.Row[^1] : 0);

    /// <summary>The rows as a triangle over the first states, the parameters' columns and the residual.</summary>
    public IncrementalQr Triangulate(double[] sds, double damping)
    {
        var (problem, triangle) = (setup.Problem, new IncrementalQr(rows[0].Row.Length, 32));
        for (var d = 0; d < Start.Length; d++)
        {
            triangle[d][d] = Math.Sqrt(damping) / setup.Sizes[d];
        }

        foreach (var (row, slot) in rows)
        {
            var added = triangle.Reserve(1);
            for (var column = 0; column < row.Length; column++)
            {
                var cause =
                    column < Start.Length || column == row.Length - 1
                        ? column
                        : Start.Length + problem.Layout.ParameterInColumn[column - Start.Length];
                added[column] = row[cause] / (slot < 0 ? 1 : sds[slot]);
            }
        }

        triangle.Fold();
        return triangle;
    }

    public Trajectory Trace(IncrementalQr triangle, ParameterCovariance curvature)
    {
        var (states, size) = (Start.Length, parameters.Length);

        // Each cause as a mix of independent draws: the parameters', then the first states' own.
        var causes = new double[states + size][];
        for (var cause = causes.Length - 1; cause >= 0; cause--)
        {
            var mix = causes[cause] = new double[size + states];
            if (cause >= states)
            {
                curvature.Mix(setup.Index, cause - states).CopyTo(mix);
                continue;
            }

            mix[size + cause] = 1 / triangle[cause][cause];
            for (var column = cause + 1; column < causes.Length; column++)
            {
                var source =
                    column < states ? causes[column] : causes[states + setup.Problem.Layout.ParameterInColumn[column - states]];
                ParameterCovariance.AddTo(mix, -triangle[cause][column] / triangle[cause][cause], source);
            }
        }

        return new(
            setup.Experiment.Name,
            parameters,
            setup.Experiment.Protocol,
            [
                .. setup.AnchorTimes.Select(time =>
                {
                    var (at, mixes) = (Array.BinarySearch(setup.Times, time), (double[][])causes.Clone());
                    for (var d = 0; d < states; d++)
                    {
                        mixes[d] = new double[size + states];
                        for (var cause = 0; cause < causes.Length; cause++)
                        {
                            ParameterCovariance.AddTo(mixes[d], solved.SensitivitiesAt(at, d)[cause], causes[cause]);
                        }
                    }

                    return new Anchor(
                        time,
                        solved.StatesAt(at).ToArray(),
                        ParameterCovariance.CovarianceOf(mixes.Length, i => mixes[i])
                    );
                }),
            ]
        );
    }

    private (double Value, double[] Gradient) Linearise(JacobianTape tape, double time) =>
        solved.Linearise(tape, Array.BinarySearch(setup.Times, time), time, parameters, setup.Experiment.Protocol.InputsAt(time))[0];
}
