using MeGpr.Torch.Common;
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
    private readonly string[] columns;
    private readonly LaggedTerms terms;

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
        var arguments = MeasurementIntervals.Arguments(fit);
        (columns, terms) = ([.. arguments.Keys], new([.. quantities.Values, .. arguments.Values], fit.Model));
        if (terms.IsNested)
        {
            throw new InputException(
                $"Derivatives of order {derivatives} are not available for this model, which has delays.",
                "Ask for a lower order."
            );
        }
    }

    /// <summary>The curves, the measured columns whose noise has a known argument, and what reads out both in turn.</summary>
    public (string[] Curves, string[] Columns, LaggedTerms Terms) Readout => (names, columns, terms);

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
        var table = Array.ConvertAll([.. names, .. columns], _ =>
            (Values: new double[times.Length], Sds: new double[times.Length])
        );
        var solver = path.Solver(cancellation);
        string? failure = null;
        List<double> events = [];
        foreach (
            var group in Enumerable.Range(0, times.Length).GroupBy(i => path.AnchorFor(terms.TimesFor(path, times[i]).Min()))
        )
        {
            cancellation.ThrowIfCancellationRequested();
            var (anchor, needed) = (
                group.Key,
                Sorted.Union([
                    [.. group.SelectMany(i => terms.TimesFor(path, times[i]))],
                ])
            );
            var solution = solver.Solve(anchor.Time, anchor.States, needed);
            failure ??= solution.Failure is null ? null : solution.FailureText;
            events.AddRange(solution.Crossings);
            foreach (var i in group)
            {
                foreach (var (q, (value, gradient)) in terms.Read(path, solution, needed, times[i]).Index())
                {
                    table[q].Values[places[i]] = value;
                    table[q].Sds[places[i]] = double.IsFinite(value) ? anchor.Sd(gradient) : double.NaN;
                }
            }
        }

        var curves = new OrderedDictionary<string, Curve>(
            names.Select((name, q) => KeyValuePair.Create(name, new Curve(table[q].Values, table[q].Sds, fit.BandQuantile)))
        );
        foreach (var function in fit.Model.Functions.Where(_ => fit.Model.IsExpanded))
        {
            var (values, sds) = table[Array.IndexOf(names, function.Name)];
            curves[function.Name] = new(values, sds, fit.BandQuantile, function.Link);
        }

        foreach (var (c, column) in columns.Index())
        {
            var curve = curves[Quantities.CurveOf(fit.Model, column)];
            curve.Measured = new(() =>
                new MeasurementIntervals(fit.Model.FamilyOf(column), fit.BandQuantile).Of(curve, table[names.Length + c].Values)
            );
        }

        return new Prediction(
            path.Experiment,
            [.. requested],
            curves,
            [
                .. failure is null
                    ? Array.Empty<FitWarning>()
                    :
                    [
                        new(
                            "prediction-incomplete",
                            $"Some times have no values, because {failure}. Ask for times nearer the data."
                        ),
                    ],
                .. Extrapolation.Warnings(fit, path, times, cancellation),
            ]
        )
        {
            Events = events,
        };
    }
}
