namespace MeGpr.Torch.Solvers;

/// <summary>LU with row pivoting, in place. The implicit stepper factors at every step, so it must not allocate.</summary>
internal sealed class DenseLu(int size)
{
    private readonly int[] pivots = new int[size];

    /// <summary>Row by row. Fill it, then call <see cref="Factor"/>.</summary>
    public double[] Matrix { get; } = new double[size * size];

    /// <summary>False if the matrix is singular or not finite.</summary>
    public bool Factor()
    {
        var (a, n) = (Matrix, size);
        for (var k = 0; k < n; k++)
        {
            var pivot = k;
            for (var i = k + 1; i < n; i++)
            {
                pivot = Math.Abs(a[i * n + k]) > Math.Abs(a[pivot * n + k]) ? i : pivot;
            }

            pivots[k] = pivot;
            for (var j = 0; j < n && pivot != k; j++)
            {
                (a[k * n + j], a[pivot * n + j]) = (a[pivot * n + j], a[k * n + j]);
            }

            if (a[k * n + k] == 0 || !double.IsFinite(a[k * n + k]))
            {
                return false;
            }

            for (var i = k + 1; i < n; i++)
            {
                var factor = a[i * n + k] /= a[k * n + k];
                for (var j = k + 1; j < n && factor != 0; j++)
                {
                    a[i * n + j] -= factor * a[k * n + j];
                }
            }
        }

        return true;
    }

    public void Solve(Span<double> x)
    {
        var (a, n) = (Matrix, size);
        for (var i = 0; i < n; i++)
        {
            (x[i], x[pivots[i]]) = (x[pivots[i]], x[i]);
            for (var j = 0; j < i; j++)
            {
                x[i] -= a[i * n + j] * x[j];
            }
        }

        for (var i = n - 1; i >= 0; i--)
        {
            for (var j = i + 1; j < n; j++)
            {
                x[i] -= a[i * n + j] * x[j];
            }

            x[i] /= a[i * n + i];
        }
    }
}
