using MeGpr.Torch.Checks;
using MeGpr.Torch.Data;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>What the data show of one channel.</summary>
/// <param name="Smoothing">The plain GP's noise and bandwidth.</param>
/// <param name="SdUnit">The typical sd of a value when its slot's sd is 1.</param>
/// <param name="RowsPerInterval">Its rows to an interval of the first mesh.</param>
/// <param name="Size">The root mean square of its values.</param>
/// <param name="Depth">Where the noise shrinks with the value, the smallest over the largest; otherwise 1.</param>
internal sealed record ChannelScales(Smoothing Smoothing, double SdUnit, double RowsPerInterval, double Size, double Depth);

/// <summary>All that is learned from the data before the equation is used: noise, scales and the first knots.</summary>
internal sealed class DataScales
{
    public DataScales(Problem problem)
    {
        (Problem, Logarithms) = (problem, new(problem));

        Smoothing[] smoothing = [.. problem.Channels.Select((_, c) => Smoother.Fit(problem, c))];
        Meshes = [.. problem.Experiments.Select(experiment => FirstMesh.Build(problem.Model, experiment, smoothing))];
        Channels = [.. smoothing.Select(Describe)];
        Span = problem.Experiments.Max(experiment => experiment.End - experiment.Start);
        FinestSpacing = Meshes.Min(mesh => mesh.Spacing.Min());

        // Among many channels, the liveliest are those that hold only noise.
        TimeScale = Math.Min(
            Span / 2.5,
            Enumerable.Range(0, smoothing.Length).Select(TimeToTurn).Order().ElementAt(smoothing.Length / 8)
        );
        FirstSds = [.. problem.Noise.Fixed.Select((known, slot) => double.IsNaN(known) ? FirstSd(slot) : known)];
    }

    public Problem Problem { get; }

    public Logarithms Logarithms { get; }

    public ParameterRoles Roles => field ??= new(Problem, Logarithms);

    /// <summary>The same with each unknown function at its level, where the terms of the equations have sizes to balance.</summary>
    public DataScales Flat => field ??= new(Expansion.Flattened(Problem));

    public Exponentials Exponentials => field ??= new(this);

    public Thresholds Thresholds => field ??= new(this);

    /// <summary>For each parameter that is a frequency, its values at the peaks of the periodogram.</summary>
    public double[][] Peaks => field ??= Frequencies.ValuesAtPeaks(Problem, Roles.Nodes);

    public Mesh[] Meshes { get; }

    public ChannelScales[] Channels { get; }

    public double[] FirstSds { get; }

    public double Span { get; }

    public double FinestSpacing { get; }

    /// <summary>About the time in which the liveliest channel changes by its own size.</summary>
    public double TimeScale { get; }

    public Adequacy AdequacyOf(double[][][] fitted) =>
        AdequacyCheck.Of(Problem, fitted, Array.ConvertAll(Channels, channel => channel.Smoothing.Sd));

    /// <summary>A channel at each knot: the mean of the rows nearest to it, or a line between rows where there are none.</summary>
    public double[] Sketch(int experiment, int channel)
    {
        var (series, knots) = (Problem.Experiments[experiment].Series[channel], Meshes[experiment].Knots);
        if (series.Times.Length == 0)
        {
            return Array.ConvertAll(knots, _ => Channels[channel].Size);
        }

        var (line, sketch) = (new InputSignal(series.Times, series.Values), new double[knots.Length]);
        for (int k = 0, row = 0; k < knots.Length; k++)
        {
            var (end, sum, count) = (k + 1 < knots.Length ? (knots[k] + knots[k + 1]) / 2 : knots[k], 0.0, 0);
            for (; row < series.Times.Length && series.Times[row] <= end; row++, count++)
            {
                sum += series.Values[row];
            }

            sketch[k] = count > 1 ? sum / count : line.At(knots[k]);
        }

        return sketch;
    }

    private ChannelScales Describe(Smoothing smoothing, int channel)
    {
        double rows = 0,
            intervals = 0,
            squares = 0,
            logSds = 0,
            least = double.PositiveInfinity,
            most = 0;
        var family = Problem.Channels[channel].Family;
        for (var e = 0; e < Meshes.Length; e++)
        {
            var series = Problem.Experiments[e].Series[channel];
            for (var row = 0; row < series.Times.Length; row++, rows++)
            {
                var sd = (series.Sds?[row] ?? 1) * family.Unit(series.Values[row]);
                (least, most) = (Math.Min(least, sd), Math.Max(most, sd));
                squares += series.Values[row] * series.Values[row];
                logSds += series.Sds is null ? 0 : Math.Log(series.Sds[row]);
            }

            intervals += series.Times.Length > 0 ? Meshes[e].Intervals : 0;
        }

        var relative = family.IsRelative || least < 0.03 * most;
        var unit = relative && !family.IsRelative ? most : Math.Exp(logSds / rows);
        if (Problem.Noise.IsGeneral[Problem.Noise.SlotOfChannel[channel]])
        {
            unit = Trusted(smoothing.Sd, channel);
        }

        return new(
            smoothing,
            unit,
            Math.Max(rows / intervals, 0.25),
            squares > 0 ? Math.Sqrt(squares / rows) : 1,
            relative ? 0.3 * least / most : 1
        );
    }

    /// <summary>The clamp guards against a smoother that interpolates the noise, or takes the signal for noise.</summary>
    private double Trusted(double sd, int channel) =>
        (double.IsNaN(sd) ? 0.1 : Math.Clamp(sd / Problem.Noise.Spreads[channel], 0.02, 0.3)) * Problem.Noise.Spreads[channel];

    private double FirstSd(int slot)
    {
        double sum = 0,
            count = 0;
        for (var c = 0; c < Channels.Length; c++)
        {
            if (Problem.Noise.SlotOfChannel[c] == slot)
            {
                (sum, count) = (sum + Math.Pow(Trusted(Channels[c].Smoothing.Sd, c), 2), count + 1);
            }
        }

        return count > 0 ? Math.Sqrt(sum / count) : 1;
    }

    private double TimeToTurn(int channel)
    {
        double travel = 0,
            area = 0;
        for (var e = 0; e < Meshes.Length; e++)
        {
            var sketch = Sketch(e, channel);
            var (range, turn, path) = (sketch.Max() - sketch.Min(), sketch[0], 0.0);
            foreach (var value in sketch)
            {
                // Only moves of a quarter of the range count, so that noise does not pass for speed.
                (path, turn) = Math.Abs(value - turn) > range / 4 ? (path + Math.Abs(value - turn), value) : (path, turn);
            }

            (travel, area) = (travel + path, area + range * (Meshes[e].Knots[^1] - Meshes[e].Knots[0]));
        }

        return travel > 0 ? area / travel / 3 : Span;
    }
}
