using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace MeGpr.Torch.Solvers;

/// <summary>SIMD arithmetic on the solver's vectors, whose lengths are whole numbers of lanes.</summary>
internal static class Lanes
{
    public static int Pad(int count) => (count + Vector<double>.Count - 1) / Vector<double>.Count * Vector<double>.Count;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref Vector<double> At(ReadOnlySpan<double> values, nint index) =>
        ref Unsafe.As<double, Vector<double>>(ref Unsafe.Add(ref MemoryMarshal.GetReference(values), index));

    /// <summary>The weighted sum of vectors that lie end to end, or of as much of their heads as the result holds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Combine(ReadOnlySpan<double> vectors, nint width, ReadOnlySpan<double> weights, Span<double> result)
    {
        nint length = result.Length,
            lanes = Vector<double>.Count,
            i = 0;
        for (; i + 4 * lanes <= length; i += 4 * lanes)
        {
            Vector<double> a = default,
                b = default,
                c = default,
                d = default;
            for (var j = weights.Length - 1; j >= 0; j--)
            {
                var weight = new Vector<double>(weights[j]);
                ref var term = ref At(vectors, j * width + i);
                a = Vector.MultiplyAddEstimate(weight, term, a);
                b = Vector.MultiplyAddEstimate(weight, Unsafe.Add(ref term, 1), b);
                c = Vector.MultiplyAddEstimate(weight, Unsafe.Add(ref term, 2), c);
                d = Vector.MultiplyAddEstimate(weight, Unsafe.Add(ref term, 3), d);
            }

            At(result, i) = a;
            At(result, i + lanes) = b;
            At(result, i + 2 * lanes) = c;
            At(result, i + 3 * lanes) = d;
        }

        for (; i < length; i += lanes)
        {
            Vector<double> sum = default;
            for (var j = weights.Length - 1; j >= 0; j--)
            {
                sum = Vector.MultiplyAddEstimate(new(weights[j]), At(vectors, j * width + i), sum);
            }

            At(result, i) = sum;
        }
    }
}
