using System.Numerics;
using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Solvers;

/// <summary>Judges the error of a step, in tolerances. It is infinite if anything is not finite.</summary>
internal sealed class ErrorNorm(VectorLayout layout)
{
    private const double SmallestEffect = 1e-3; // Of a cause's own size: a column need not resolve what it hardly moves.
    private const double SmallestScale = 1e-200; // Its reciprocal times a state is still finite.

    private readonly double[] scales = new double[layout.Head],
        weights = new double[layout.Head],
        floors = new double[layout.Stride];
    private double tolerance,
        sensitivityTolerance;

    public void Begin(OdeSettings settings, ReadOnlySpan<double> states, double[] parameters)
    {
        (tolerance, sensitivityTolerance) = (settings.Tolerance, Math.Max(settings.Tolerance, settings.SensitivityTolerance));
        for (var i = 0; i < scales.Length; i++)
        {
            scales[i] = i < layout.States ? Math.Max(Math.Abs(settings.Scales[i]), SmallestScale) : 1;
        }

        for (var column = 0; column < layout.Causes.Length; column++)
        {
            var cause = layout.Causes[column];
            var size =
                cause < layout.States ? scales[cause] + Math.Abs(states[cause]) : Math.Abs(parameters[cause - layout.States]);
            floors[column] = size > 0 ? SmallestEffect / size : 0;
        }
    }

    /// <summary>Sets the sizes against which errors count, for a step between two vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Weigh(ReadOnlySpan<double> from, ReadOnlySpan<double> to)
    {
        for (var i = 0; i < scales.Length; i += Vector<double>.Count)
        {
            var (before, after) = (Vector.Abs(Lanes.At(from, i)), Vector.Abs(Lanes.At(to, i)));
            Lanes.At(weights, i) = Vector<double>.One / (Lanes.At(scales, i) + Vector.MaxNative(before, after) + after * 0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double OfStates(ReadOnlySpan<double> error)
    {
        Vector<double> worst = default,
            poison = default;
        for (var i = 0; i < weights.Length; i += Vector<double>.Count)
        {
            var miss = Vector.Abs(Lanes.At(error, i)) * Lanes.At(weights, i);
            (worst, poison) = (Vector.MaxNative(worst, miss), poison + miss);
        }

        return Largest(worst, poison) / tolerance;
    }

    /// <summary>A column of sensitivities is judged against its own largest entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Of(ReadOnlySpan<double> error, ReadOnlySpan<double> from)
    {
        Vector<double> worst = default,
            poison = default;
        for (var lane = 0; lane < floors.Length; lane += Vector<double>.Count)
        {
            Vector<double> miss = default,
                size = default;
            for (int i = 0, at = layout.Head + lane, stride = layout.Stride; i < layout.States; i++, at += stride)
            {
                var entry = Vector.Abs(Lanes.At(error, at)) * weights[i];
                (miss, poison) = (Vector.MaxNative(miss, entry), poison + entry);
                size = Vector.MaxNative(size, Vector.Abs(Lanes.At(from, at)) * weights[i]);
            }

            size += Lanes.At(floors, lane);
            worst = Vector.MaxNative(worst, Vector.ConditionalSelect(Vector.GreaterThan(size, default), miss / size, default));
        }

        return Math.Max(OfStates(error), Largest(worst, poison) / sensitivityTolerance);
    }

    // The processor's own maximum may drop a NaN, which a sum keeps.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Largest(Vector<double> values, Vector<double> poison)
    {
        var largest = 0.0;
        for (var i = 0; i < Vector<double>.Count; i++)
        {
            largest = double.MaxNative(largest, values[i]);
        }

        return double.IsFinite(Vector.Sum(poison)) ? largest : double.PositiveInfinity;
    }
}
