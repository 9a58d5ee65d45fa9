using MathNet.Numerics.Distributions;
using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Simulation;

/// <summary>
/// Where a new measurement should fall. On each side, the reach of the noise and that of the curve's band add in
/// quadrature on the family's link scale. For normal noise that is Student's prediction interval.
/// </summary>
internal sealed class MeasurementIntervals(NoiseFamily family, double quantile)
{
    // The noise is known no better than the bands' quantile says.
    private readonly double tail = Normal.CDF(0, 1, -quantile);

    /// <summary>The family's argument for each measured column, but for one whose values each had an sd of their own.</summary>
    public static OrderedDictionary<string, Expr> Arguments(FitRecord fit)
    {
        var arguments = new OrderedDictionary<string, Expr>();
        foreach (
            var (name, family) in fit.Series.Select(series => (series.Name, series.Family)).DistinctBy(column => column.Name)
        )
        {
            var stated = fit.Model.Noise.FirstOrDefault(noise => noise.Columns.Contains(name))?.Argument;
            var isOwn = stated is { IsConstant: true } && !family.IsDiscrete && !fit.Noise.ContainsKey(name);
            if (
                (
                    isOwn
                        ? null
                        : stated
                            ?? (
                                fit.Noise.TryGetValue(name, out var size) ? size
                                : family.ArgumentName is null ? Expr.One
                                : null
                            )
                ) is
                { } argument
            )
            {
                arguments[name] = argument;
            }
        }

        return arguments;
    }

    public PredictionInterval Of(Curve curve, double[] arguments)
    {
        var ends = arguments.Select((argument, i) => At(curve.Values[i], curve.Sds[i], argument)).ToList();
        return new([.. ends.Select(end => end.Lower)], [.. ends.Select(end => end.Upper)]);
    }

    private (double Lower, double Upper) At(double value, double sd, double argument)
    {
        // A number of trials is an input, which is interpolated between rows; its shares end at 1.
        var most = family.NeedsKnownArgument ? 1 : double.PositiveInfinity;
        (value, argument) = (
            family.IsDiscrete ? Math.Clamp(value, 0, most) : value,
            family.NeedsKnownArgument ? Math.Round(argument) : argument
        );
        if (!(double.IsFinite(family.Link(value) + sd) && argument > 0))
        {
            return (double.NaN, double.NaN);
        }

        var band = Intervals.Within(value, sd, quantile, family.IsDiscrete || family.IsRelative ? new(0, most) : Bounds.None);
        return (End(tail, band.Lower!.Value, -1), End(1 - tail, band.Upper!.Value, 1));

        double End(double probability, double edge, int side)
        {
            var (centre, noisy) = (family.Link(value), family.Link(family.Quantile(probability, value, argument)));
            var reach = Math.Max(side * (noisy - centre), 0);
            var end = noisy + side * (double.Hypot(reach, family.Link(edge) - centre) - reach);
            return family.IsRelative ? Math.Exp(end)
                : family.IsDiscrete
                    ? Math.Clamp(Math.Round(end * family.TableUnit(argument)) / family.TableUnit(argument), 0, most)
                : end;
        }
    }
}
