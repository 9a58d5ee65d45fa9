using System.Numerics;
using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Solvers;

/// <summary>The factors of αI − J on a fixed pattern. The implicit method factors at every step, so nothing here allocates.</summary>
internal sealed unsafe class SparseLu(SparsePattern pattern)
{
    // The diagonal holds reciprocals.
    private readonly double[] entries = new double[pattern.Columns.Length];
    private readonly double[] row = new double[pattern.Order.Length];

    /// <summary>A singular matrix leaves entries that are not finite, and so does every solution.</summary>
    /// <param name="shift">α.</param>
    /// <param name="jacobian">The entries from which the pattern was made.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factor(double shift, ReadOnlySpan<double> jacobian)
    {
        Array.Clear(entries);
        fixed (
            double* a = entries,
                work = row
        )
        fixed (
            int* starts = pattern.Starts,
                diagonals = pattern.Diagonals,
                columns = pattern.Columns,
                ranks = pattern.Ranks,
                places = pattern.Places
        )
        {
            for (var e = 0; e < jacobian.Length; e++)
            {
                a[places[e]] = -jacobian[e];
            }

            for (var i = 0; i < row.Length; i++)
            {
                int first = starts[i],
                    diagonal = diagonals[i],
                    end = starts[i + 1];
                a[diagonal] += shift;
                if (first < diagonal)
                {
                    for (var at = first; at < end; at++)
                    {
                        work[columns[at]] = a[at];
                    }

                    for (var at = first; at < diagonal; at++)
                    {
                        var k = ranks[columns[at]];
                        var factor = a[at] = work[columns[at]] * a[diagonals[k]];
                        for (var upper = diagonals[k] + 1; upper < starts[k + 1]; upper++)
                        {
                            work[columns[upper]] -= factor * a[upper];
                        }
                    }

                    for (var at = diagonal; at < end; at++)
                    {
                        a[at] = work[columns[at]];
                    }
                }

                a[diagonal] = 1 / a[diagonal];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> right)
    {
        fixed (
            double* a = entries,
                x = right
        )
        fixed (
            int* starts = pattern.Starts,
                diagonals = pattern.Diagonals,
                columns = pattern.Columns,
                order = pattern.Order
        )
        {
            for (var i = 0; i < row.Length; i++)
            {
                var sum = x[order[i]];
                for (var at = starts[i]; at < diagonals[i]; at++)
                {
                    sum -= a[at] * x[columns[at]];
                }

                x[order[i]] = sum;
            }

            for (var i = row.Length - 1; i >= 0; i--)
            {
                var sum = x[order[i]];
                for (var at = diagonals[i] + 1; at < starts[i + 1]; at++)
                {
                    sum -= a[at] * x[columns[at]];
                }

                x[order[i]] = sum * a[diagonals[i]];
            }
        }
    }

    /// <summary>Solves for many right sides at once: a state's row of them is <paramref name="stride"/> long.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> right, nint stride)
    {
        fixed (
            double* a = entries,
                x = right
        )
        fixed (
            int* starts = pattern.Starts,
                diagonals = pattern.Diagonals,
                columns = pattern.Columns,
                order = pattern.Order
        )
        {
            for (var i = 0; i < row.Length; i++)
            {
                for (var lane = x; lane < x + stride && starts[i] < diagonals[i]; lane += Vector<double>.Count)
                {
                    var sum = Vector.Load(lane + order[i] * stride);
                    for (var at = starts[i]; at < diagonals[i]; at++)
                    {
                        sum = Vector.MultiplyAddEstimate(new(-a[at]), Vector.Load(lane + columns[at] * stride), sum);
                    }

                    sum.Store(lane + order[i] * stride);
                }
            }

            for (var i = row.Length - 1; i >= 0; i--)
            {
                for (var lane = x; lane < x + stride; lane += Vector<double>.Count)
                {
                    var sum = Vector.Load(lane + order[i] * stride);
                    for (var at = diagonals[i] + 1; at < starts[i + 1]; at++)
                    {
                        sum = Vector.MultiplyAddEstimate(new(-a[at]), Vector.Load(lane + columns[at] * stride), sum);
                    }

                    (sum * a[diagonals[i]]).Store(lane + order[i] * stride);
                }
            }
        }
    }
}
