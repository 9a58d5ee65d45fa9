using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Problems;

/// <summary>A derived quantity on one path.</summary>
/// <param name="Value">NaN where it does not exist.</param>
/// <param name="Gradient">In the anchor's states and then the parameters.</param>
/// <param name="Anchor">Where its readings were solved from.</param>
/// <param name="Readings">The value of each, and the quantity's derivative in it.</param>
internal sealed record DerivedValue(double Value, double[] Gradient, Anchor Anchor, (double Value, double Slope)[] Readings)
{
    /// <summary>Solves from the last anchor before the first reading, or from a given one.</summary>
    public static DerivedValue Of(DerivedQuantity quantity, Trajectory path, CancellationToken cancellation, Anchor? from = null)
    {
        var (readings, states) = (quantity.Readings, path.Anchors[0].States.Length);
        var terms = readings.Select(reading => new LaggedTerms([reading.Value], path.Protocol.Model)).ToList();
        double[] times = [.. readings.SelectMany((reading, k) => terms[k].TimesFor(path, reading.Time)).Distinct().Order()];
        from ??= times is [var first, ..] ? path.AnchorFor(first) : path.Anchors[0];
        var solved = readings.Count == 0 ? null : path.Solver(cancellation).Solve(from.Time, from.States, times);
        var read = readings.Select((reading, k) => terms[k].Read(path, solved!, times, reading.Time)[0]).ToArray();

        // An input that varies has no one value.
        double[] inputs =
        [
            .. path.Protocol.Inputs.Select(input => input.Values.Distinct().Count() == 1 ? input.Values[0] : double.NaN),
        ];
        var tape = new JacobianTape([quantity.Value]);
        var (partials, gradient) = (new double[tape.WithPartials.Outputs.Length], new double[states + path.Parameters.Length]);
        tape.WithPartials.Evaluate(0, Array.ConvertAll(read, each => each.Value), path.Parameters, inputs, partials);
        var slopes = new double[read.Length];
        foreach (var (_, reading, slot) in tape.ByState)
        {
            slopes[reading] = partials[slot];
            ParameterCovariance.AddTo(gradient, partials[slot], read[reading].Gradient);
        }

        foreach (var (_, parameter, slot) in tape.ByParameter)
        {
            gradient[states + parameter] += partials[slot];
        }

        return new(
            double.IsFinite(partials[0]) ? partials[0] : double.NaN,
            gradient,
            from,
            [.. read.Zip(slopes, (each, slope) => (each.Value, slope))]
        );
    }
}
