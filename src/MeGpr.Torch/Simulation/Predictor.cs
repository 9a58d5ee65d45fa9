using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Simulation;

/// <summary>
/// Reads a fit at any times. The solver carries the states from the last anchor at or before each time, and the
/// variance of a quantity is gᵀCg, with g its gradient in that anchor's states and the parameters.
/// </summary>
internal sealed class Predictor
{
    public const int HighestDerivative = 6;

    private readonly FitRecord fit;
    private readonly string[] names;
    private readonly JacobianTape readout;

    public Predictor(FitRecord fit, int derivatives)
    {
        if (derivatives is < 0 or > HighestDerivative)
        {
            throw new InputException(
                $"Derivatives of order {derivatives} are not available.",
                $"Ask for an order from 0 to {HighestDerivative}."
            );
        }

        var quantities = Quantities.WithDerivatives(fit.Model, derivatives);
        (this.fit, names) = (fit, [.. quantities.Keys]);
        readout = new(quantities.Values);
    }

    public static Trajectory Find(FitRecord fit, string? experiment) =>
        fit.Trajectories.FirstOrDefault(path => experiment is null ? fit.Trajectories.Count == 1 : path.Experiment == experiment)
        ?? throw new InputException(
            experiment is null
                ? $"The fit has {fit.Trajectories.Count} experiments."
                : $"The fit has no experiment {Spelling.Quote(experiment)}.",
            fit.Experiments is [""]
                ? "Its table had no experiment column, so name none."
                : $"Name one of {Spelling.List(fit.Experiments)}."
        );

    public Prediction Predict(Trajectory path, IReadOnlyList<double> requested, CancellationToken cancellation)
    {
        var (times, places) = TimeGrid.Sort(requested);
        var table = Array.ConvertAll(names, _ => (Values: new double[times.Length], Sds: new double[times.Length]));
        var solver = path.Solver(cancellation);
        string? failure = null;
        for (int a = 0, first = 0, end = 0; a < path.Anchors.Count; a++, first = end)
        {
            while (end < times.Length && (a == path.Anchors.Count - 1 || times[end] < path.Anchors[a + 1].Time))
            {
                end++;
            }

            if (end > first)
            {
                cancellation.ThrowIfCancellationRequested();
                var solution = solver.Solve(path.Anchors[a].Time, path.Anchors[a].States, times.AsSpan(first..end));
                failure ??= solution.Failure is null ? null : solution.FailureText;
                Read(path, path.Anchors[a], solution, times.AsSpan(first..end), table, places.AsSpan(first));
            }
        }

        return new Prediction(
            path.Experiment,
            [.. requested],
            new(names.Select((name, q) => KeyValuePair.Create(name, new Curve(table[q].Values, table[q].Sds, fit.BandQuantile)))),
            failure is null
                ? []
                : [new("prediction-incomplete", $"Some times have no values, because {failure}. Ask for times nearer the data.")]
        );
    }

    private void Read(
        Trajectory path,
        Anchor anchor,
        OdeSolution solution,
        ReadOnlySpan<double> times,
        (double[] Values, double[] Sds)[] table,
        ReadOnlySpan<int> places
    )
    {
        var inputs = new double[2 * path.Protocol.Inputs.Count];
        for (var i = 0; i < times.Length; i++)
        {
            for (var k = 0; k < path.Protocol.Inputs.Count; k++)
            {
                (inputs[k], inputs[path.Protocol.Inputs.Count + k]) = (
                    path.Protocol.Inputs[k].At(times[i]),
                    path.Protocol.Inputs[k].SlopeBefore(times[i])
                );
            }

            foreach (var (q, (value, gradient)) in solution.Linearise(readout, i, times[i], path.Parameters, inputs).Index())
            {
                table[q].Values[places[i]] = value;
                table[q].Sds[places[i]] = double.IsFinite(value) ? anchor.Sd(gradient) : double.NaN;
            }
        }
    }
}
