using MathNet.Numerics.Statistics;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.Collocation;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Ordinary Gaussian-process regression on one column, which knows nothing of the equation.</summary>
/// <param name="Kernel">The kernel.</param>
/// <param name="Centre">The prior mean: zero as in the paper, unless the column lies far from zero for its spread.</param>
/// <param name="Scale">The column's rms about the centre.</param>
/// <param name="Hyperparameters">As <see cref="Processes"/> reads them, for the scaled column.</param>
/// <param name="Noise">The noise sd, in the column's unit.</param>
/// <param name="Rank">The size of the basis.</param>
/// <param name="Weights">The posterior mean of the basis's weights.</param>
/// <param name="Root">A square root of their posterior covariance.</param>
/// <param name="Deviance">−2 log marginal likelihood, up to a constant.</param>
internal sealed record PlainFit(
    Kernel Kernel,
    double Centre,
    double Scale,
    double[] Hyperparameters,
    double Noise,
    int Rank,
    double[] Weights,
    double[] Root,
    double Deviance
)
{
    private const double LengthStep = 0.75;
    private const double Hopeless = 25;

    /// <summary>Searches the length scale from long to short; amplitude and noise have a closed form at each.</summary>
    public static PlainFit Of(Kernel kernel, Experiment run, Series series, Device device, CancellationToken cancellation)
    {
        var mean = series.Values.Average();
        var spread = Statistics.RootMeanSquare(series.Values.Select(value => value - mean));
        var centre = spread > 0 && Math.Abs(mean) > 10 * spread ? mean : 0;
        var scale = Statistics.RootMeanSquare(series.Values.Select(value => value - centre)) is > 0 and var rms ? rms : 1;
        double[] times = [.. series.Times.Select(time => (time - run.Start) / (run.End - run.Start))],
            values = [.. series.Values.Select(value => (value - centre) / scale)];
        var start = StartingValues(kernel, run.End - run.Start, times, values);
        var searched = kernel.Hyperparameters.Any(each => each is { Kind: HyperparameterKind.Duration, Start: null });
        var shortest = Math.Max(0.7 * (times[^1] - times[0]) / times.Distinct().Count(), 2.0 / Basis.Ranks[^1]);
        PlainFit? best = null;
        for (var length = 1.0; best is null || (searched && length >= shortest); length *= LengthStep)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] raw =
            [
                0,
                .. start.Zip(kernel.Hyperparameters, (value, each) =>
                    each is { Kind: HyperparameterKind.Duration, Start: null } ? value + Math.Log(length) : value
                ),
            ];
            var fit = At(kernel, raw, times, values, device);
            best = best is null || fit.Deviance < best.Deviance ? fit : best;

            // While the noise is most of the spread, a fast oscillation may still be waiting at a shorter length.
            if (fit.Deviance > best.Deviance + Hopeless && best.Noise * scale < 0.5 * spread)
            {
                break;
            }
        }

        return best with
        {
            Centre = centre,
            Scale = scale,
            Noise = best.Noise * scale,
        };
    }

    /// <summary>The posterior mean of each derivative of the scaled process, (n) each, and the loadings (n, rank) of its spread.</summary>
    public (Tensor Mean, Tensor Loadings)[] Posterior(double[] unitTimes, int highestOrder, Device device)
    {
        var basis = new Basis(Processes.Of(Kernel, Hyperparameters, device), Rank);
        return Array.ConvertAll(basis.Features(new(Float64.FromRows([unitTimes], device)), highestOrder), features =>
            (features[0].matmul(Float64.From(Weights, device)), features[0].matmul(Float64.From(Root, device, Rank, Rank)))
        );
    }

    private static PlainFit At(Kernel kernel, double[] raw, double[] times, double[] values, Device device)
    {
        using var scope = NewDisposeScope();
        var process = Processes.Of(kernel, raw, device);
        var rank = Basis.RankFor(process, 0, 1e-6) ?? Basis.Ranks[^1];
        var features = new Basis(process, rank).Features(new(Float64.FromRows([times], device)), 0)[0][0].nan_to_num(0, 0, 0);
        var (eigenvalues, vectors) = linalg.eigh(features.mT.matmul(features), 'L');
        var projections = vectors.mT.matmul(features.mT.matmul(Float64.From(values, device)));
        eigenvalues = eigenvalues.AtLeast(0);

        // For each ratio of signal to noise variance, the best noise variance is the mean penalised square.
        var ratios = Float64.From([.. Enumerable.Range(0, 57).Select(i => Math.Pow(10, i / 7.0))], device, 57, 1);
        var shrunk = (eigenvalues * ratios).Plus(1);
        var variances = (-(projections.Squared() * ratios / shrunk).sum(1))
            .Plus(values.Sum(value => value * value))
            .Times(1.0 / values.Length)
            .AtLeast(1e-8);
        var deviances = shrunk.log().sum(1).Plus(variances.log(), values.Length).ToDoubles();
        var chosen = Array.IndexOf(deviances, deviances.Min());
        double noise = Math.Sqrt(variances.ToDoubles()[chosen]),
            ratio = ratios.ToDoubles()[chosen];
        var weights = vectors.matmul(projections / shrunk[chosen]).Times(Math.Sqrt(ratio) / noise);
        double[] hyperparameters = [Math.Log(noise * Math.Sqrt(ratio)), .. raw[1..]];
        return new(
            kernel,
            0,
            1,
            hyperparameters,
            noise,
            rank,
            weights.ToDoubles(),
            (vectors * shrunk[chosen].rsqrt()).ToDoubles(),
            deviances[chosen]
        );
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
