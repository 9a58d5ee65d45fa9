using MeGpr.Torch.Expressions;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Checks;

/// <summary>
/// Follows a fit with the ODE solver. Each piece runs until the equations have magnified a small relative error a
/// hundredfold: the whole record for most systems, a few Lyapunov times for a chaotic one.
/// </summary>
internal sealed class SolverCheck
{
    private const double Nudge = 1e-5; // Far above the solver's error, and small enough to grow linearly.
    private const double MostMagnification = 100; // Past this, the fit's permitted slack would pass for a defect.

    /// <summary>Below this share of a column's size, differences are rounding and solver error, however exact the data.</summary>
    private const double Resolution = 1e-6;

    private readonly Problem problem;
    private readonly double[] sds;
    private readonly Experiment experiment;
    private readonly Trajectory path;
    private readonly double[][] fitted;
    private readonly Tape[] channels;
    private readonly double[] peaks;
    private readonly double[] finest;
    private readonly int[] nextRows;
    private readonly OdeSolver solver;

    private SolverCheck(
        Problem problem,
        Experiment experiment,
        Trajectory path,
        double[][] fitted,
        double[] sds,
        Tape[] channels,
        CancellationToken cancellation
    )
    {
        (this.problem, this.sds, this.channels) = (problem, sds, channels);
        (this.experiment, this.path, this.fitted, nextRows) = (experiment, path, fitted, new int[channels.Length]);
        peaks = PeaksOf(path);
        finest =
        [
            .. problem.Channels.Zip(experiment.Series, (channel, series) =>
                Resolution * (channel.Family.IsRelative ? 1 : series.Values.DefaultIfEmpty().Max(Math.Abs))
            ),
        ];
        solver = new(path.Protocol, path.Parameters, SettingsFor(problem, experiment, path, cancellation));
    }

    /// <summary>Accuracy to suit a fitted path. A state that starts small and grows must be followed in relative terms from the start.</summary>
    public static OdeSettings SettingsFor(Problem problem, Experiment experiment, Trajectory path, CancellationToken cancellation)
    {
        var deepest = experiment
            .Series.Where((series, c) => problem.Channels[c].Family.IsRelative && series.Times.Length > 0)
            .Select(series => series.Values.Min() / series.Values.Max())
            .Append(1e-9)
            .Min();
        double Scale(double peak, int state) =>
            Math.Max(
                Math.Clamp(path.Anchors.Skip(1).Min(anchor => Math.Abs(anchor.States[state])), deepest * peak, 1e-2 * peak),
                1e-100
            );

        return new([.. PeaksOf(path).Select(Scale)], 1e-9)
        {
            StepBudget = 20_000 + 50 * path.Anchors.Count,
            Cancellation = cancellation,
            LongestForcedStep = (experiment.End - experiment.Start) / 50,
        };
    }

    public static Defect Run(
        Problem problem,
        IReadOnlyList<Trajectory> paths,
        double[][][] fitted,
        double[] sds,
        CancellationToken cancellation
    )
    {
        Tape[] channels = [.. problem.Channels.Select(channel => new Tape([channel.Value]))];
        var squares = 0.0;
        for (var e = 0; e < problem.Experiments.Count && double.IsFinite(squares); e++)
        {
            var finite = paths[e].Anchors.All(anchor => Array.TrueForAll(anchor.States, double.IsFinite));
            squares += finite
                ? new SolverCheck(
                    problem,
                    problem.Experiments[e],
                    paths[e],
                    fitted[e],
                    sds,
                    channels,
                    cancellation
                ).SumOfSquares()
                : double.NaN;
        }

        squares = double.IsNaN(squares) ? double.PositiveInfinity : squares;
        return new(Math.Sqrt(squares / problem.ValueCount), Math.Sqrt(squares));
    }

    private static double[] PeaksOf(Trajectory path) =>
        [.. path.Anchors[0].States.Select((_, d) => path.Peak(d) + double.Epsilon)];

    private double SumOfSquares()
    {
        var (sum, anchors, reach) = (0.0, path.Anchors, path.Anchors.Count);
        for (var first = 0; first < anchors.Count - 1 && double.IsFinite(sum); )
        {
            var limit = Math.Min(anchors.Count - 1, first + reach);
            var times = TimesBetween(first, limit);
            var solved = solver.Solve(anchors[first].Time, anchors[first].States, times);
            var (last, rowsBefore) = (limit, (int[])nextRows.Clone());
            var piece = Compare(solved, times, anchors[last].Time) + Gap(solved, times, last);
            if (
                !problem.Model.NeedsHistory
                && !(piece < 0.1 * (limit - first) / anchors.Count)
                && (last = EndOfPiece(solved, times, first, limit)) < limit
            )
            {
                rowsBefore.CopyTo(nextRows, 0);
                piece = Compare(solved, times, anchors[last].Time) + Gap(solved, times, last);
            }

            (sum, reach, first) = (sum + piece, 2 * (last - first) + 8, last);
        }

        return sum;
    }

    private double[] TimesBetween(int first, int last)
    {
        var times = new List<double>();
        for (var a = first; a <= last; a++)
        {
            times.Add(path.Anchors[a].Time);
        }

        foreach (var (c, series) in experiment.Series.Index())
        {
            for (var row = nextRows[c]; row < series.Times.Length && series.Times[row] <= path.Anchors[last].Time; row++)
            {
                times.Add(series.Times[row]);
            }
        }

        times.Sort();
        return [.. times.Where((time, i) => i == 0 || time > times[i - 1])];
    }

    private int EndOfPiece(OdeSolution solved, double[] times, int first, int limit)
    {
        // Unequal nudges, so that they do not cancel along the direction that grows.
        double[] nudged = [.. path.Anchors[first].States.Select((value, d) => value * (1 + Nudge * Math.Cos(1 + 2.4 * d)))];
        var twin = solver.Solve(path.Anchors[first].Time, nudged, times);
        for (var a = first + 1; a < limit; a++)
        {
            var at = Array.BinarySearch(times, path.Anchors[a + 1].Time);
            for (var d = 0; d < peaks.Length; d++)
            {
                if (Math.Abs(twin.StatesAt(at)[d] - solved.StatesAt(at)[d]) > MostMagnification * Nudge * peaks[d])
                {
                    return a;
                }
            }
        }

        return limit;
    }

    private double Compare(OdeSolution solved, double[] times, double end)
    {
        var sum = 0.0;
        Span<double> value = stackalloc double[1];
        foreach (var (c, series) in experiment.Series.Index())
        {
            var channel = problem.Channels[c];
            for (var at = 0; nextRows[c] < series.Times.Length && series.Times[nextRows[c]] <= end; nextRows[c]++)
            {
                var (row, time) = (nextRows[c], series.Times[nextRows[c]]);
                while (times[at] < time)
                {
                    at++;
                }

                channels[c].Evaluate(time, solved.StatesAt(at), path.Parameters, path.Protocol.InputsAt(time), value);
                var argument = series.OwnArgument(row)
                    ?? (channel.Argument is null ? sds[channel.NoiseGroup] : fitted[channels.Length + c][row]);
                var sd = Math.Max(channel.Family.Scatter(fitted[c][row], argument), finest[c]);
                sum += series.Censoring?[row] is not (null or Censoring.None)
                    ? 0
                    : Math.Pow((channel.Family.Link(value[0]) - channel.Family.Link(fitted[c][row])) / sd, 2);
            }
        }

        return sum;
    }

    /// <summary>The step in the states where a piece ends, hidden ones too, counting a tenth of a state's range as one sd.</summary>
    private double Gap(OdeSolution solved, double[] times, int anchor)
    {
        var (states, sum) = (path.Anchors[anchor].States, 0.0);
        for (var d = 0; d < states.Length; d++)
        {
            var step = solved.StatesAt(Array.BinarySearch(times, path.Anchors[anchor].Time))[d] - states[d];
            sum += peaks[d] > 1e-100 ? Math.Pow(step / (0.1 * peaks[d]), 2) : 0;
        }

        return sum;
    }
}
