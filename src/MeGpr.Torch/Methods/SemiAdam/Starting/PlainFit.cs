using MathNet.Numerics.Statistics;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Ordinary Gaussian-process regression on one column, which knows nothing of the equation.</summary>
/// <param name="Centre">The prior mean: zero as in the paper, unless the column lies far from zero for its spread.</param>
/// <param name="Scale">The column's rms about the centre.</param>
/// <param name="Hyperparameters">As <see cref="Processes"/> reads them, for the scaled column.</param>
/// <param name="Noise">The noise sd, in the column's unit.</param>
/// <param name="Length">The share of the record to which the search took the durations.</param>
internal sealed record PlainFit(double Centre, double Scale, double[] Hyperparameters, double Noise, double Length)
{
    private const double LengthStep = 0.75;
    private const double ShortestLength = 0.004;

    // Longer columns are averaged in runs of rows, since the cost is cubic in them.
    private const int MostRows = 400;

    // Of signal to noise variance.
    private static readonly double[] Ratios = [.. Enumerable.Range(0, 57).Select(i => Math.Pow(10, i / 7.0))];

    /// <summary>
    /// Fits one channel of trials that share a design, over a ladder of lengths and of ratios. The kernel's eigenvectors
    /// depend only on the times, so they serve every trial, and the noise then has a closed form.
    /// </summary>
    public static Dictionary<Trial, PlainFit> Of(RoundRunner runner, IReadOnlyList<Trial> trials, int channel)
    {
        var (design, fits) = (trials[0].Design, new Dictionary<Trial, PlainFit>());
        var (kernel, runs) = (design.Options.Kernel, RunsOf(design, channel));
        var searched = kernel.Hyperparameters.Any(IsSearched);
        var shortest = Math.Max(0.7 * runs.Min(MeanGap), ShortestLength);
        double[] lengths =
        [
            .. Enumerable
                .Range(0, 99)
                .Select(step => Math.Pow(LengthStep, step))
                .TakeWhile((length, step) => step == 0 || (searched && length >= shortest)),
        ];
        Column[] columns = [.. trials.Select(trial => Column.Of(trial, channel, runs))];
        foreach (var alike in columns.GroupBy(column => string.Join(',', column.Start)))
        {
            double[][] raws =
            [
                .. lengths.Select(length =>
                    (double[])
                        [
                            0,
                            .. alike
                                .First()
                                .Start.Zip(kernel.Hyperparameters, (value, each) =>
                                    IsSearched(each) ? value + Math.Log(length) : value
                                ),
                        ]
                ),
            ];
            var found = runner.Run("Smoothing the data", alike.Count(), () =>
                Evidence(kernel, raws, runs, [.. alike], runner.Device)
            );
            foreach (var (column, values) in alike.Zip(found))
            {
                var best = Math.Max(0, Array.IndexOf(values[0], values[0].Min()));
                var (rung, ratio) = Math.DivRem(best, Ratios.Length);
                var noise = double.IsFinite(values[1][best]) ? Math.Sqrt(values[1][best]) : 1;
                fits[column.Trial] = new(
                    column.Centre,
                    column.Scale,
                    [Math.Log(noise * Math.Sqrt(Ratios[ratio])), .. raws[rung][1..]],
                    noise * column.Scale,
                    lengths[rung]
                );
            }
        }

        return fits;
    }

    private static bool IsSearched(Hyperparameter each) => each is { Kind: HyperparameterKind.Duration, Start: null };

    private static double MeanGap(Run[] runs) =>
        runs.Select(run => (run.Piece, run.Time)).Distinct().Count() is > 1 and var times
            ? runs.GroupBy(run => run.Piece).Sum(piece => piece.Last().Time - piece.First().Time) / times
            : 1;

    /// <summary>(trials, lengths × ratios) each: −2 log marginal likelihood up to a constant, and the noise variance.</summary>
    private static Tensor[] Evidence(Kernel kernel, double[][] raws, Run[][] runs, Column[] columns, Device device)
    {
        var (most, count) = (runs.Max(each => each.Length), runs.Sum(each => each.Sum(run => run.Count)));
        Tensor Padded(IEnumerable<IEnumerable<double>> rows) =>
            Float64.FromRows(rows.Select(row => row.Concat(Enumerable.Repeat(0.0, most)).Take(most).ToArray()), device);
        Tensor OfRuns(Func<Run, double> value) => Padded(runs.Select(each => each.Select(value)));
        Tensor times = OfRuns(run => run.Time),
            pieces = OfRuns(run => run.Piece),
            weights = OfRuns(run => Math.Sqrt(run.Count));
        var mask = weights.unsqueeze(2) * weights.unsqueeze(1) * pieces.unsqueeze(2).eq(pieces.unsqueeze(1));
        var process = Processes.Of(kernel, Float64.FromRows(raws, device));
        var matrices = (process with { Hyperparameters = [.. process.Hyperparameters.Select(each => each.unsqueeze(1))] }).Values(
            times,
            times
        );
        var (eigenvalues, vectors) = linalg.eigh((matrices * mask).nan_to_num(0, 0, 0).expand(raws.Length, -1, -1, -1), 'L');
        var means = Padded(columns.SelectMany(column => column.Means)).view(columns.Length, runs.Length, most) * weights;
        var squares = vectors.mT.matmul(means.permute(1, 2, 0)).Squared().flatten(1, 2);
        var shrunk = (eigenvalues.AtLeast(0).flatten(1).unsqueeze(1) * Float64.From(Ratios, device, Ratios.Length, 1)).Plus(1);
        var variances = shrunk
            .reciprocal()
            .matmul(squares)
            .Plus(Float64.From([.. columns.Select(column => column.Within)], device))
            .Times(1.0 / count)
            .AtLeast(1e-8);
        return [shrunk.log().sum(2, true).Plus(variances.log(), count).permute(2, 0, 1), variances.permute(2, 0, 1)];
    }

    private static Run[][] RunsOf(Design design, int channel)
    {
        var (block, timeline) = (design.DataOf(channel), design.Timeline);
        return
        [
            .. Enumerable
                .Range(0, design.Experiments)
                .Select(e =>
                    Enumerable
                        .Range(0, block.Count)
                        .Select(row => (Row: row, Site: timeline[e, block.FirstSite + row]))
                        .Where(each => each.Site.IsUsed)
                        .GroupBy(each => each.Site.Piece)
                        .SelectMany(piece => piece.Chunk((block.Count - 1) / MostRows + 1))
                        .Select(rows => new Run(
                            rows[0].Row,
                            rows.Length,
                            rows[0].Site.Piece,
                            rows.Average(each => timeline.ToUnit(e, each.Site))
                        ))
                        .ToArray()
                ),
        ];
    }

    /// <summary>Consecutive rows, taken as one at their mean time.</summary>
    private readonly record struct Run(int First, int Count, int Piece, double Time);

    /// <summary>A trial's scaled values: each run's mean, the sum of squares within runs, and where its kernel starts.</summary>
    private sealed record Column(Trial Trial, double Centre, double Scale, double[][] Means, double Within, double[] Start)
    {
        public static Column Of(Trial trial, int channel, Run[][] runs)
        {
            double[][] values = [.. trial.Problem.Experiments.Select(experiment => experiment.Series[channel].Values)];
            double[] all = [.. values.SelectMany(each => each)];
            var (mean, spread) = (all.Average(), all.PopulationStandardDeviation());
            var centre = spread > 0 && Math.Abs(mean) > 10 * spread ? mean : 0;
            var scale = all.Select(value => value - centre).RootMeanSquare() is > 0 and var rms ? rms : 1;
            double[][] means =
            [
                .. runs.Zip(values, (each, own) =>
                    Array.ConvertAll(each, run => (own.Skip(run.First).Take(run.Count).Average() - centre) / scale)
                ),
            ];
            var between = runs.Zip(means, (each, own) => each.Zip(own, (run, value) => run.Count * value * value).Sum()).Sum();
            var longest = runs.Zip(means).MaxBy(each => each.First.Length);
            var start = StartingValues(
                trial.Design.Options.Kernel,
                trial.Span,
                [.. longest.First.Select(run => run.Time)],
                longest.Second
            );
            return new(
                trial,
                centre,
                scale,
                means,
                Math.Max(0, all.Sum(value => Math.Pow((value - centre) / scale, 2)) - between),
                start
            );
        }
    }

    /// <summary>Durations without a start begin at the record's length, each a few times the last so that they can part ways.</summary>
    private static double[] StartingValues(Kernel kernel, double span, double[] times, double[] values)
    {
        var free = 0;
        return
        [
            .. kernel.Hyperparameters.Select(each =>
                each switch
                {
                    { Kind: HyperparameterKind.Real } => each.Start!.Value,
                    { Start: { } start } => Math.Log(each.IsTime ? start / span : start),
                    { Kind: HyperparameterKind.Period } => -Math.Log(StrongestFrequency(times, values)),
                    _ => Math.Log(3) * free++,
                }
            ),
        ];
    }

    private static double StrongestFrequency(double[] times, double[] values)
    {
        var mean = values.Average();
        return Enumerable
            .Range(25, 50 * Math.Clamp(times.Length / 3, 1, 100))
            .Select(step => step / 50.0)
            .MaxBy(frequency =>
                times
                    .Zip(values, (time, value) =>
                        System.Numerics.Complex.FromPolarCoordinates(value - mean, 2 * Math.PI * frequency * time)
                    )
                    .Aggregate((sum, term) => sum + term)
                    .Magnitude
            );
    }
}
