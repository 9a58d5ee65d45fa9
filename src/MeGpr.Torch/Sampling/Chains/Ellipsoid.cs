using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>A mean and a covariance LLᵀ. The position centre + Lz has the whitened coordinates z.</summary>
internal sealed class Ellipsoid
{
    private const double PriorDraws = 5; // The old shape's weight against new draws. It alone sets the directions that they miss.

    private readonly double[][] root; // L, by rows that end at the diagonal.

    private Ellipsoid(double[] centre, double[][] root) =>
        (Centre, this.root, LogVolume) = (centre, root, root.Sum(row => Math.Log(row[^1])));

    public double[] Centre { get; }

    /// <summary>log det L.</summary>
    public double LogVolume { get; }

    /// <summary>From the inverse of the covariance, which may be singular to rounding.</summary>
    public static Ellipsoid OfPrecision(double[] centre, double[,] precision)
    {
        // The precision is RᵀR for a lower triangular R, found from the last row up. L is the inverse of R.
        var n = centre.Length;
        double[][] factor = [.. Enumerable.Range(1, n).Select(length => new double[length])];
        for (var i = n - 1; i >= 0; i--)
        {
            for (var j = i; j >= 0; j--)
            {
                var rest = precision[i, j];
                for (var k = i + 1; k < n; k++)
                {
                    rest -= factor[k][i] * factor[k][j];
                }

                factor[i][j] = j == i ? Math.Sqrt(Math.Max(rest, 1e-14 * precision[i, i])) : rest / factor[i][i];
            }
        }

        var inverse = Array.ConvertAll(factor, row => new double[row.Length]);
        for (var i = 0; i < n; i++)
        {
            inverse[i][i] = 1 / factor[i][i];
            for (var k = 0; k < i; k++)
            {
                ParameterCovariance.AddTo(inverse[i], -factor[i][k] / factor[i][i], inverse[k]);
            }
        }

        return new(centre, inverse);
    }

    public double Sd(int coordinate) => Math.Sqrt(ParameterCovariance.Dot(root[coordinate], root[coordinate]));

    /// <summary>A position, moved by a multiple of a whitened vector.</summary>
    public double[] Move(double[] from, double factor, double[] whitened)
    {
        var to = new double[from.Length];
        for (var i = 0; i < to.Length; i++)
        {
            to[i] = from[i] + factor * ParameterCovariance.Dot(root[i], whitened);
        }

        return to;
    }

    public double[] Whiten(double[] position)
    {
        var z = new double[position.Length];
        for (var i = 0; i < z.Length; i++)
        {
            z[i] = (position[i] - Centre[i] - ParameterCovariance.Dot(root[i], z)) / root[i][i];
        }

        return z;
    }

    /// <summary>A gradient in the whitened coordinates.</summary>
    public double[] WhitenGradient(double[] gradient)
    {
        var whitened = new double[gradient.Length];
        for (var i = 0; i < gradient.Length; i++)
        {
            ParameterCovariance.AddTo(whitened, gradient[i], root[i]);
        }

        return whitened;
    }

    /// <summary>The inverse of <see cref="WhitenGradient"/>.</summary>
    public double[] RestoreGradient(double[] whitened)
    {
        var gradient = (double[])whitened.Clone();
        for (var i = gradient.Length - 1; i >= 0; i--)
        {
            gradient[i] /= root[i][i];
            ParameterCovariance.AddTo(gradient, -gradient[i], root[i].AsSpan(0, i));
        }

        return gradient;
    }

    /// <summary>
    /// The shape that some draws show: the geometric mean of their covariance and the inverse of their gradients'. For a
    /// normal density the two err in opposite ways, so it needs far fewer draws than the covariance alone.
    /// </summary>
    /// <returns>With it, the greatest factor by which a variance changed.</returns>
    public (Ellipsoid Shape, double Change) Adapted(IReadOnlyList<Site> draws)
    {
        var spread = Scatter(draws.Select(draw => Whiten(draw.Position)));
        var (half, inverseHalf) = Roots(Scatter(draws.Select(draw => WhitenGradient(draw.Gradient))));
        var mean = Symmetric(inverseHalf * Roots(half * spread * half).Root * inverseHalf);
        var variances = mean.Evd(Symmetricity.Symmetric).D.Diagonal();
        if (!(variances.Minimum() > 1e-12 * variances.Maximum()))
        {
            return (this, double.PositiveInfinity);
        }

        var product = Matrix<double>.Build.Dense(root.Length, root.Length, (i, j) => j <= i ? root[i][j] : 0) * mean.Cholesky().Factor;
        return (
            new(
                [.. Centre.Select((_, i) => draws.Average(draw => draw.Position[i]))],
                [.. product.ToRowArrays().Select((row, i) => row[..(i + 1)])]
            ),
            Math.Max(variances.Maximum(), 1 / variances.Minimum())
        );
    }

    private static Matrix<double> Scatter(IEnumerable<double[]> vectors)
    {
        var rows = Matrix<double>.Build.DenseOfRowArrays(vectors);
        var mean = rows.ColumnSums() / rows.RowCount;
        rows.MapIndexedInplace((_, column, value) => value - mean[column], Zeros.Include);
        return (rows.TransposeThisAndMultiply(rows) + PriorDraws * Matrix<double>.Build.DenseIdentity(rows.ColumnCount)) / (rows.RowCount + PriorDraws);
    }

    private static (Matrix<double> Root, Matrix<double> Inverse) Roots(Matrix<double> matrix)
    {
        var parts = Symmetric(matrix).Evd(Symmetricity.Symmetric);
        var (axes, variances) = (parts.EigenVectors, parts.D.Diagonal());
        var lengths = variances.PointwiseMaximum(1e-14 * variances.Maximum()).PointwiseSqrt();
        return (
            axes.MapIndexed((_, k, value) => value * lengths[k]).TransposeAndMultiply(axes),
            axes.MapIndexed((_, k, value) => value / lengths[k]).TransposeAndMultiply(axes)
        );
    }

    private static Matrix<double> Symmetric(Matrix<double> matrix) => (matrix + matrix.Transpose()) / 2;
}
