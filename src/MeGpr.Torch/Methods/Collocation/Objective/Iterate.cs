using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>A point of the search: the parameters, and each experiment's (x, x′, x″) by knot and then by state.</summary>
internal sealed record Iterate(CollocationProblem Problem, Mesh[] Meshes, double[][] Knots, double[] Parameters)
{
    public int Intervals => Meshes.Sum(mesh => mesh.Intervals);

    public Iterate Copy() =>
        this with
        {
            Knots = Array.ConvertAll(Knots, knots => (double[])knots.Clone()),
            Parameters = [.. Parameters],
        };

    public double[] ParametersIn(int experiment) => Problem.Layout.ValuesIn(experiment, Parameters);

    /// <summary>The (x, x′, x″) of one state at one knot.</summary>
    public Span<double> At(int experiment, int knot, int state) =>
        Knots[experiment].AsSpan(knot * Problem.Block + state * Hermite.PerKnot, Hermite.PerKnot);

    public double[] StatesAtKnot(int experiment, int knot)
    {
        var states = new double[Problem.States];
        for (var d = 0; d < states.Length; d++)
        {
            states[d] = At(experiment, knot, d)[0];
        }

        return states;
    }

    /// <summary>This point moved by a share of a step, with known values and jumps then met exactly.</summary>
    public Iterate Moved(double[][] knotStep, double[] parameters, double share)
    {
        var knots = new double[Knots.Length][];
        for (var e = 0; e < knots.Length; e++)
        {
            double[] from = Knots[e],
                step = knotStep[e],
                to = knots[e] = GC.AllocateUninitializedArray<double>(from.Length);
            for (var i = 0; i < to.Length; i++)
            {
                to[i] = from[i] + share * step[i];
            }
        }

        return (this with { Knots = knots, Parameters = parameters }).Imposed();
    }

    /// <summary>Sets known values and the states after breaks in place. Slack there would be amplified by any growth that follows.</summary>
    public Iterate Imposed()
    {
        for (var e = 0; e < Meshes.Length; e++)
        {
            var (mesh, parameters) = (Meshes[e], ParametersIn(e));
            foreach (var known in Problem.KnownValues)
            {
                Assign(known, e, mesh.KnotAt(known.TimeIn(mesh)), mesh.KnotAt(known.TimeIn(mesh)), parameters);
            }

            for (var i = 0; i < mesh.Intervals; i++)
            {
                if (mesh.Length(i) == 0)
                {
                    Assign(Problem.Crossing(e, mesh.Knots[i]), e, i, i + 1, parameters);
                }
            }
        }

        return this;
    }

    /// <summary>The same path on knots that divide each interval into the given number of pieces.</summary>
    public Iterate Split(int[][] pieces)
    {
        var (meshes, values) = (new Mesh[Meshes.Length], new double[Meshes.Length][]);
        for (var e = 0; e < meshes.Length; e++)
        {
            var (old, count, block) = (Meshes[e], pieces[e].Sum(), Problem.Block);
            meshes[e] = new(new double[count + 1], new double[count]);
            values[e] = new double[(count + 1) * block];
            for (int i = 0, k = 0; i <= old.Intervals; i++)
            {
                Knots[e].AsSpan(i * block, block).CopyTo(values[e].AsSpan(k * block));
                meshes[e].Knots[k] = old.Knots[i];
                for (var piece = 0; i < old.Intervals && piece < pieces[e][i]; piece++, k++)
                {
                    var time = meshes[e].Knots[k] = old.Knots[i] + old.Length(i) * piece / pieces[e][i];
                    meshes[e].Spacing[k] = old.Spacing[i];
                    for (var j = 0; piece > 0 && j < block; j++)
                    {
                        var (d, order) = Math.DivRem(j, Hermite.PerKnot);
                        values[e][k * block + j] = Hermite.Interpolate(
                            At(e, i, d),
                            At(e, i + 1, d),
                            old.ShareOf(i, time),
                            old.Length(i),
                            order
                        );
                    }
                }
            }
        }

        return this with
        {
            Meshes = meshes,
            Knots = values,
        };
    }

    /// <summary>The model's value for each measurement, by experiment and channel.</summary>
    public double[][][] Fitted()
    {
        var (fitted, states) = (new double[Meshes.Length][][], new double[Problem.States]);
        Span<double> weights = stackalloc double[Hermite.Width],
            outputs = stackalloc double[2];
        for (var e = 0; e < fitted.Length; e++)
        {
            var (mesh, parameters) = (Meshes[e], ParametersIn(e));
            var series = Problem.Source.Experiments[e].Series;
            fitted[e] =
            [
                .. Enumerable
                    .Range(0, Problem.Source.Outputs)
                    .Select(output => new double[series[output % series.Count].Times.Length]),
            ];
            foreach (var data in Problem.Source.Data[e])
            {
                for (var row = 0; row < data.Series.Times.Length; row++)
                {
                    var time = data.Series.Times[row];
                    var i = mesh.IntervalOf(time);
                    Hermite.ValueWeights(mesh.ShareOf(i, time), mesh.Length(i), weights);
                    for (var d = 0; d < states.Length; d++)
                    {
                        states[d] = Hermite.Combine(weights, At(e, i, d), At(e, i + 1, d));
                    }

                    Problem.Channels[data.Channel].Values.Evaluate(time, states, parameters, Problem.InputsAt(e, time), outputs);
                    fitted[e][data.Channel][row] = outputs[0];
                    if (!data.IsLeastSquares)
                    {
                        fitted[e][data.ArgumentOutput][row] = outputs[1];
                    }
                }
            }
        }

        return fitted;
    }

    /// <summary>The path as anchors at its knots, without covariances.</summary>
    public IEnumerable<Trajectory> Outline() =>
        Problem.Source.Experiments.Select(
            (experiment, e) =>
                new Trajectory(
                    experiment.Name,
                    ParametersIn(e),
                    experiment.Protocol,
                    [
                        .. Enumerable
                            .Range(0, Meshes[e].Knots.Length)
                            .Where(k => !Meshes[e].FollowsBreak(k))
                            .Select(k => new Anchor(Meshes[e].Knots[k], StatesAtKnot(e, k), [])),
                    ]
                )
        );

    private void Assign(Assignment assignment, int experiment, int from, int to, double[] parameters)
    {
        var time = Meshes[experiment].Knots[from];
        Span<double> values = stackalloc double[assignment.States.Length];
        assignment.Values.Values.Evaluate(
            time,
            StatesAtKnot(experiment, from),
            parameters,
            Problem.InputsAt(experiment, time),
            values
        );
        for (var i = 0; i < values.Length; i++)
        {
            At(experiment, to, assignment.States[i])[0] = values[i];
        }
    }
}
