using MeGpr.Torch.Common;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Sampling;

/// <summary>Reads a posterior at any times, by solving the equations for each of its kept draws. A curve is their median.</summary>
internal sealed class DrawPredictor
{
    private const int MostNumbers = 1 << 24; // Held at once. Further times are solved for in further passes.
    private const int NoiseDraws = 4000; // For the interval of a new measurement, shared among the paths.

    private readonly PosteriorRecord posterior;
    private readonly ChangedFit? changed;
    private readonly string[] names,
        columns;
    private readonly LaggedTerms terms;

    public DrawPredictor(PosteriorRecord posterior, WhatIf changes, int derivatives)
    {
        (this.posterior, changed) = (
            posterior,
            changes is { Set.Count: 0, Inputs: null, Add.Count: 0 } ? null : new(posterior.Fit, changes)
        );
        (names, columns, terms) = new Predictor(
            posterior.Fit with
            {
                Model = changed?.Model ?? posterior.Fit.Model,
            },
            derivatives
        ).Readout;
    }

    /// <param name="experiment">Its name, if there are several.</param>
    /// <param name="requested">The times.</param>
    /// <param name="cancellation">Stops it.</param>
    /// <param name="mostPaths">Fewer draws make a rougher band, sooner.</param>
    public Prediction Predict(
        string? experiment,
        IReadOnlyList<double> requested,
        CancellationToken cancellation,
        int mostPaths = int.MaxValue
    )
    {
        var (fitted, (times, places)) = (Predictor.Find(posterior.Fit, experiment), TimeGrid.Sort(requested));
        var count = Math.Min(posterior.Paths.Count, mostPaths);
        DrawnPaths[] draws = [.. Enumerable.Range(0, count).Select(k => posterior.Paths[k * posterior.Paths.Count / count])];
        var (e, failures) = (posterior.Fit.Trajectories.TakeWhile(path => path != fitted).Count(), new string?[count]);
        var bands = Array.ConvertAll(names, _ => Rows(4, times.Length));
        foreach (var (block, values) in Blocks())
        {
            Parallel.For(0, names.Length * block.Length, job =>
            {
                var (q, i) = Math.DivRem(job, block.Length);
                (
                    bands[q][0][places[block[i]]],
                    bands[q][1][places[block[i]]],
                    bands[q][2][places[block[i]]],
                    bands[q][3][places[block[i]]]
                ) = Summarise([.. values[q][i]]);
            });
        }

        var curves = new OrderedDictionary<string, Curve>(
            names.Select((name, q) => KeyValuePair.Create(name, new Curve(bands[q][0], bands[q][1], bands[q][2], bands[q][3])))
        );
        var intervals = new Lazy<PredictionInterval[]>(Intervals);
        foreach (var (c, column) in columns.Index())
        {
            curves[Quantities.CurveOf(posterior.Fit.Model, column)].Measured = new(() => intervals.Value[c]);
        }

        return new(
            fitted.Experiment,
            [.. requested],
            curves,
            Array.Find(failures, failure => failure is not null) is { } first
                ?
                [
                    new(
                        "prediction-incomplete",
                        $"Some times have no values, because {failures.Count(failure => failure is not null)} of {count} draws could not be followed to them: in the first, {first}. Ask for times nearer the data."
                    ),
                ]
                : []
        );

        // Each block's values are by quantity, time and draw.
        IEnumerable<(int[] Block, double[][][] Values)> Blocks() =>
            Enumerable
                .Range(0, times.Length)
                .Chunk(Math.Max(MostNumbers / (count * (names.Length + columns.Length)), 1))
                .Select(block =>
                    (
                        block,
                        Solve(
                            fitted,
                            Array.ConvertAll(draws, draw => draw.Starts[e]),
                            Array.ConvertAll(block, i => times[i]),
                            failures,
                            cancellation
                        )
                    )
                );

        PredictionInterval[] Intervals()
        {
            var ends = Array.ConvertAll(columns, _ => Rows(2, times.Length));
            foreach (var (block, values) in Blocks())
            {
                Parallel.For(0, columns.Length * block.Length, job =>
                {
                    var (c, i) = Math.DivRem(job, block.Length);
                    var sizes = posterior.Quantities.FirstOrDefault(quantity => quantity.NoiseOf.Contains(columns[c]))?.Draws;
                    (_, _, ends[c][0][places[block[i]]], ends[c][1][places[block[i]]]) = Summarise(
                        Measure(
                            posterior.Fit.Model.FamilyOf(columns[c]),
                            values[Array.IndexOf(names, Quantities.CurveOf(posterior.Fit.Model, columns[c]))][i],
                            sizes is null ? values[names.Length + c][i] : Array.ConvertAll(draws, draw => sizes[draw.Draw])
                        )
                    );
                });
            }

            return Array.ConvertAll(ends, end => new PredictionInterval(end[0], end[1]));
        }
    }

    private static double[][] Rows(int count, int length) => [.. Enumerable.Range(0, count).Select(_ => new double[length])];

    /// <summary>It sorts the values. Those that exist are no fair sample of all, so one that does not spoils the rest.</summary>
    private static (double Median, double Sd, double Lower, double Upper) Summarise(double[] values)
    {
        Array.Sort(values);
        return double.IsFinite(values[0] + values[^1])
            ? (
                Mixing.Quantile(values, 0.5),
                Marginal.Moments(values).Sd,
                Mixing.Quantile(values, 0.025),
                Mixing.Quantile(values, 0.975)
            )
            : (double.NaN, double.NaN, double.NaN, double.NaN);
    }

    /// <summary>New measurements. Every time gets the same random numbers, so that the band is smooth. A count is slow to draw, and needs fewer.</summary>
    private static double[] Measure(NoiseFamily family, double[] values, double[] arguments)
    {
        var (random, measured) = (
            new RandomSource(0),
            new double[values.Length * (family.IsDiscrete ? 1 : Math.Max(NoiseDraws / values.Length, 1))]
        );
        for (var k = 0; k < measured.Length; k++)
        {
            // A number of trials is an input, which is interpolated between rows.
            var (value, argument) = (values[k % values.Length], arguments[k % values.Length]);
            argument = family.NeedsKnownArgument ? Math.Round(argument) : argument;
            measured[k] = double.IsFinite(value) && argument > 0 ? family.Draw(value, argument, random) : double.NaN;
        }

        return measured;
    }

    private double[][][] Solve(
        Trajectory fitted,
        PathStart[] starts,
        double[] times,
        string?[] failures,
        CancellationToken cancellation
    )
    {
        var threads = Math.Min(Environment.ProcessorCount, starts.Length);
        double[][][] values = [.. names.Concat(columns).Select(_ => Rows(times.Length, starts.Length))];
        Workers.Run(threads, threads, thread =>
        {
            var (solver, protocol) = (new DrawSolver(fitted, cancellation), (Protocol?)null);
            for (var k = thread; k < starts.Length; k += threads)
            {
                var path = solver.PathFrom(starts[k]);
                path = changed?.PathOf(path) ?? path;
                path = path with { Protocol = protocol ??= path.Protocol };
                var needed = terms.IsPlain ? times : [.. times.SelectMany(time => terms.TimesFor(path, time)).Distinct().Order()];
                var solution = solver.Solve(path, needed);
                failures[k] ??= solution.Failure is null ? null : solution.FailureText;
                for (var i = 0; i < times.Length; i++)
                {
                    var read = terms.Read(path, solution, needed, times[i]);
                    for (var q = 0; q < read.Length; q++)
                    {
                        values[q][i][k] = read[q].Value;
                    }
                }
            }
        });
        return values;
    }
}
