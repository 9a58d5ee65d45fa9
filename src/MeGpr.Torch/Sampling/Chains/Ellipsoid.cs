using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Sampling;

/// <summary>A mean and a covariance LLᵀ. The position centre + Lz has the whitened coordinates z.</summary>
internal sealed class Ellipsoid
{
    private const double PriorDraws = 5; // The old shape's weight against new draws. It alone sets the directions that they miss.
    private const double LargestScatter = 1e11; // Whitened. Beyond it, rounding would swamp the old shape's part.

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

        var product =
            Matrix<double>.Build.Dense(root.Length, root.Length, (i, j) => j <= i ? root[i][j] : 0) * mean.Cholesky().Factor;
        return (
            new(
                [.. Centre.Select((_, i) => draws.Average(draw => draw.Position[i]))],
                [.. product.ToRowArrays().Select((row, i) => row[..(i + 1)])]
            ),
            Math.Max(variances.Maximum(), 1 / variances.Minimum())
        );
    }

    /// <summary>
    /// How far some draws are from any normal density, by Fisher's divergence: zero if their gradients are linear in their
    /// positions, and infinite if they are not all finite.
    /// </summary>
    public double Distortion(IReadOnlyList<Site> draws)
    {
        var (spread, forces) = (
            Scatter(draws.Select(draw => Whiten(draw.Position))),
            Scatter(draws.Select(draw => WhitenGradient(draw.Gradient)))
        );
        if (!(spread.Trace() + forces.Trace() < LargestScatter))
        {
            return double.PositiveInfinity;
        }

        var factor = forces.Cholesky().Factor;
        return Symmetric(factor.TransposeThisAndMultiply(spread * factor))
            .Evd(Symmetricity.Symmetric)
            .D.Diagonal()
            .Sum(each => Math.Sqrt(Math.Abs(each)) - 1);
    }

    /// <summary>About another centre, with each coordinate scaled by a positive factor.</summary>
    public Ellipsoid Stretched(double[] centre, double[] factors) =>
        new(centre, [.. root.Zip(factors, (row, factor) => Array.ConvertAll(row, entry => factor * entry))]);

    private static Matrix<double> Scatter(IEnumerable<double[]> vectors)
    {
        double[][] rows = [.. vectors];
        var (mean, sums) = (new double[rows[0].Length], Array.ConvertAll(rows[0], _ => new double[rows[0].Length]));
        Array.ForEach(rows, row => ParameterCovariance.AddTo(mean, 1.0 / rows.Length, row));
        foreach (var row in rows)
        {
            ParameterCovariance.AddTo(row, -1, mean);
            for (var i = 0; i < row.Length; i++)
            {
                ParameterCovariance.AddTo(sums[i], row[i], row.AsSpan(0, i + 1));
            }
        }

        return Matrix<double>.Build.Dense(mean.Length, mean.Length, (i, j) =>
            (sums[Math.Max(i, j)][Math.Min(i, j)] + (i == j ? PriorDraws : 0)) / (rows.Length + PriorDraws)
        );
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
