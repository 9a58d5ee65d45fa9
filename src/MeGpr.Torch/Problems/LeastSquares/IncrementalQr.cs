using System.Numerics;
using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Problems;

/// <summary>
/// A least-squares problem, min |A δ + r|², held as the upper triangle of its QR factorisation with r as the last
/// column. Rows are added in batches and folded in by Householder reflections.
/// </summary>
internal sealed unsafe class IncrementalQr
{
    // Rows of low rank leave rounding errors of rounding errors, whose reciprocals would overflow.
    private const double LeastSquare = 1e-300;

    [ThreadStatic]
    private static IncrementalQr? scratch;

    private readonly double[] storage;
    private readonly int capacity;
    private readonly double* upper;
    private readonly double* pending;
    private int waiting;

    /// <param name="columns">The unknowns, plus one for the residual.</param>
    /// <param name="capacity">The most rows that are reserved at once.</param>
    public IncrementalQr(int columns, int capacity)
    {
        var lanes = Vector<double>.Count;
        (Columns, Stride, this.capacity) = (columns, (columns + lanes - 1) / lanes * lanes, capacity);
        storage = GC.AllocateArray<double>((columns + capacity) * Stride + lanes, pinned: true);
        var alignment = (nuint)(lanes * sizeof(double));
        upper = (double*)(((nuint)Unsafe.AsPointer(ref storage[0]) + alignment - 1) / alignment * alignment);
        Offset = (int)(upper - (double*)Unsafe.AsPointer(ref storage[0]));
        pending = upper + columns * Stride;
    }

    public int Columns { get; }

    public int Stride { get; }

    /// <summary>A row of the triangle. What lies left of the diagonal means nothing.</summary>
    public Span<double> this[int row] => storage.AsSpan(Offset + row * Stride, Columns);

    private int Offset { get; }

    /// <summary>One that this thread may use until it asks again. Pinned memory is slow to come by.</summary>
    public static IncrementalQr Scratch(int columns, int capacity) =>
        scratch = scratch is { } last && last.Columns == columns && last.capacity == capacity ? last : new(columns, capacity);

    /// <summary>The rows and columns from one on, without the residual's own row: what is left once the earlier unknowns are eliminated.</summary>
    public double[] Corner(int first)
    {
        var width = Columns - first;
        var corner = new double[(width - 1) * width];
        for (var row = 0; row < width - 1; row++)
        {
            this[first + row][(first + row)..].CopyTo(corner.AsSpan(row * width + row));
        }

        return corner;
    }

    public void Clear()
    {
        storage.AsSpan(Offset, Columns * Stride).Clear();
        waiting = 0;
    }

    /// <summary>Zeroed rows for the caller to fill, <see cref="Stride"/> apart.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Reserve(int rows)
    {
        if (waiting + rows > capacity)
        {
            Fold();
        }

        var reserved = storage.AsSpan(Offset + (Columns + waiting) * Stride, rows * Stride);
        reserved.Clear();
        waiting += rows;
        return reserved;
    }

    /// <summary>Folds the reserved rows into the triangle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
    public void Fold()
    {
        var (lanes, stride) = (Vector<double>.Count, Stride);
        var end = pending + waiting * stride;
        var rows = stackalloc double*[waiting + 1];
        var entries = stackalloc double[waiting + 1];
        for (var j = 0; j < Columns - 1; j++)
        {
            // Rows with a zero in this column are untouched, which makes sparse models cheap.
            var (count, squares) = (0, 0.0);
            for (var row = pending; row < end; row += stride)
            {
                var entry = row[j];
                rows[count] = row;
                entries[count] = entry;
                squares += entry * entry;
                count += entry != 0 ? 1 : 0;
            }

            if (squares < LeastSquare)
            {
                continue;
            }

            var pivot = upper + j * stride;
            var diagonal = -Math.CopySign(Math.Sqrt(pivot[j] * pivot[j] + squares), pivot[j]);
            var head = pivot[j] - diagonal;
            var factor = 1 / (diagonal * head);
            var column = (j + 1) / lanes * lanes;
            for (; column + 3 * lanes <= stride; column += 3 * lanes)
            {
                Reflect(3, pivot, rows, entries, count, column, head, factor);
            }

            if (column + 2 * lanes <= stride)
            {
                Reflect(2, pivot, rows, entries, count, column, head, factor);
            }
            else if (column < stride)
            {
                Reflect(1, pivot, rows, entries, count, column, head, factor);
            }

            pivot[j] = diagonal;
        }

        waiting = 0;
        GC.KeepAlive(storage);
    }

    /// <summary>Up to three vectors at once, because independent sums hide the latency of the multiply-add. Inlining removes the tests of the width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Reflect(
        int width,
        double* pivot,
        double** rows,
        double* entries,
        int count,
        int column,
        double head,
        double factor
    )
    {
        var top = (Vector<double>*)(pivot + column);
        Vector<double> a = default,
            b = default,
            c = default;
        for (var i = 0; i < count; i++)
        {
            var row = (Vector<double>*)(rows[i] + column);
            var v = new Vector<double>(entries[i]);
            a = Vector.MultiplyAddEstimate(v, row[0], a);
            b = width > 1 ? Vector.MultiplyAddEstimate(v, row[1], b) : b;
            c = width > 2 ? Vector.MultiplyAddEstimate(v, row[2], c) : c;
        }

        a = ReflectPivot(top, a, head, factor);
        b = width > 1 ? ReflectPivot(top + 1, b, head, factor) : b;
        c = width > 2 ? ReflectPivot(top + 2, c, head, factor) : c;
        for (var i = 0; i < count; i++)
        {
            var row = (Vector<double>*)(rows[i] + column);
            var v = new Vector<double>(entries[i]);
            row[0] = Vector.MultiplyAddEstimate(v, a, row[0]);
            if (width > 1)
            {
                row[1] = Vector.MultiplyAddEstimate(v, b, row[1]);
            }

            if (width > 2)
            {
                row[2] = Vector.MultiplyAddEstimate(v, c, row[2]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<double> ReflectPivot(Vector<double>* top, Vector<double> sum, double head, double factor)
    {
        var shift = (sum + head * *top) * factor;
        *top += head * shift;
        return shift;
    }
}
