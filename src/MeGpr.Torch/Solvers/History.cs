using System.Runtime.InteropServices;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// The past of the delayed states and their sensitivities, as a quartic for each step, and the later times at which
/// each break of the path returns through a delay. Before the start the states keep their first values.
/// </summary>
internal sealed class History(CompiledModel model, VectorLayout layout)
{
    private const int Nodes = 5;
    private const int SmoothEnough = 4; // A break in a higher derivative costs the steps no accuracy.
    private const int MostEchoes = 300; // With many delays, only breaks in the rates themselves are followed past this.
    private const int ShortestSteps = 2000; // To a sweep. Steps this short may outrun a delay, since the last quartic still holds.

    private readonly int count = model.Delays.Count,
        width = 1 + layout.Stride;
    private readonly List<double> ends = [],
        samples = [];
    private readonly List<(double Time, int Order, double[] Shift)> echoes = [];
    private readonly double[] lags = new double[model.Lags.WithPartials.Outputs.Length],
        lagSlopes = new double[model.Delays.Count * layout.Stride];
    private readonly double[] vector = new double[layout.Width],
        weights = new double[model.Delays.Count * Nodes],
        slopes = new double[model.Delays.Count];
    private readonly int[] segments = new int[model.Delays.Count];
    private double earliest,
        latest,
        tiny;

    public double LongestStep { get; private set; }

    public double NextEcho => echoes.Count > 0 ? echoes[0].Time : double.PositiveInfinity;

    /// <summary>False if a delay is negative.</summary>
    public bool Begin(double start, double end, ReadOnlySpan<double> initial, double[] parameters)
    {
        model.Lags.WithPartials.Evaluate(start, [], parameters, [], lags);
        layout.Chain(model.Lags, lags, [], lagSlopes);
        var shortest = lags.Take(count).Min();
        (LongestStep, tiny) = (Math.Max(shortest, (end - start) / ShortestSteps), 1e-12 * (end - start) + 1e-15 * Math.Abs(end));
        ends.Clear();
        samples.Clear();
        echoes.Clear();
        ends.Add(start);
        for (var node = 0; node < Nodes; node++)
        {
            Sample(initial);
        }

        Echo(start, 1, null);
        return shortest >= 0;
    }

    /// <summary>A stretch reads each delayed state on its own side of the breaks at its ends.</summary>
    public void Enter(double from, double to) =>
        (earliest, latest) = (Math.Min(from + 2 * tiny, (from + to) / 2), Math.Max(to - 2 * tiny, (from + to) / 2));

    /// <summary>Notes a break in a derivative of some order, whose time moves with the causes by a shift.</summary>
    public void Echo(double time, int order, double[]? shift)
    {
        for (var k = 0; k < count && order < SmoothEnough && (order == 0 || echoes.Count < MostEchoes); k++)
        {
            var moved = lagSlopes.AsSpan(k * layout.Stride, layout.Stride).ToArray();
            for (var column = 0; column < shift?.Length; column++)
            {
                moved[column] += shift[column];
            }

            var (at, place) = (time + lags[k], echoes.Count);
            while (place > 0 && echoes[place - 1].Time > at)
            {
                place--;
            }

            if (lags[k] > 4 * tiny)
            {
                echoes.Insert(place, (at, order + 1, moved));
            }
        }
    }

    /// <summary>Passes the echoes that are due, and returns the shift of one at which the rates jump.</summary>
    public double[]? Pass(double time)
    {
        var first = (Order: int.MaxValue, Shift: (double[]?)null);
        for (; echoes.Count > 0 && echoes[0].Time <= time + tiny; echoes.RemoveAt(0))
        {
            first = echoes[0].Order < first.Order ? (echoes[0].Order, echoes[0].Shift) : first;
        }

        Echo(time, first.Order, first.Shift);
        return first.Order == 1 ? first.Shift : null;
    }

    /// <summary>Keeps a part of the stepper's last step.</summary>
    public void Record(IStepper stepper, double origin, double from, double to)
    {
        if (origin + to > ends[^1])
        {
            for (var node = 0; node < Nodes; node++)
            {
                stepper.Interpolate(double.Lerp(from, to, node / (Nodes - 1.0)), vector);
                Sample(vector);
            }

            ends.Add(origin + to);
        }
    }

    /// <summary>The delayed values at a time.</summary>
    public void Read(double time, Span<double> values)
    {
        var times = CollectionsMarshal.AsSpan(ends);
        var inside = Math.Clamp(time, earliest, latest);
        for (var k = 0; k < count; k++)
        {
            var segment = segments[k] = Math.Min(Sorted.LowerBound(times, inside - lags[k]), times.Length - 1);
            var length = segment == 0 ? double.PositiveInfinity : times[segment] - times[segment - 1];

            // A short last step is no guide to what lies far beyond it.
            var x = Math.Min((Nodes - 1) * (1 + (time - lags[k] - times[segment]) / length), 3 * Nodes);
            (values[k], slopes[k]) = (0, 0);
            for (var node = 0; node < Nodes; node++)
            {
                var (weight, slope) = (1.0, 0.0);
                for (var other = 0; other < Nodes; other++)
                {
                    (weight, slope) =
                        other == node
                            ? (weight, slope)
                            : (weight * (x - other) / (node - other), (slope * (x - other) + weight) / (node - other));
                }

                var sample = samples[Place(segment, node, k)];
                (weights[k * Nodes + node], values[k], slopes[k]) = (
                    weight,
                    values[k] + weight * sample,
                    slopes[k] + slope * sample * (Nodes - 1) / length
                );
            }
        }
    }

    /// <summary>Adds a multiple of the sensitivities of a delayed value, as last read: S(t − τ) − x′(t − τ) ∂τ.</summary>
    public void AddSensitivities(int k, double factor, Span<double> row)
    {
        for (var column = 0; column < layout.Causes.Length; column++)
        {
            var sum = -slopes[k] * lagSlopes[k * layout.Stride + column];
            for (var node = 0; node < Nodes; node++)
            {
                sum += weights[k * Nodes + node] * samples[Place(segments[k], node, k) + 1 + column];
            }

            row[column] += factor * sum;
        }
    }

    private int Place(int segment, int node, int k) => ((segment * Nodes + node) * count + k) * width;

    private void Sample(ReadOnlySpan<double> from)
    {
        foreach (var (state, _) in model.Delays)
        {
            samples.Add(from[state]);
            samples.AddRange(from.Slice(layout.RowOf(state), layout.Stride));
        }
    }
}
