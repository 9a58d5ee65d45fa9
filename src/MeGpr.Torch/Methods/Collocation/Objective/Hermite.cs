using System.Runtime.CompilerServices;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The quintic between two knots: the conditional mean of a twice-integrated Wiener process given
/// (x, x′, x″) at both. Its six weights multiply the left knot's three numbers, then the right's.
/// </summary>
internal static class Hermite
{
    public const int PerKnot = 3;
    public const int Width = 2 * PerKnot;
    public const int ConstraintPoints = 5;
    public const int RoughnessPoints = 3;

    /// <summary>Gauss–Legendre nodes on [0, 1].</summary>
    public static readonly double[] Nodes =
    [
        0.046910077030668004,
        0.23076534494715845,
        0.5,
        0.7692346550528415,
        0.953089922969332,
    ];

    /// <summary>Square roots of the quadrature weights at <see cref="Nodes"/>.</summary>
    public static readonly double[] RootWeights = Array.ConvertAll(
        [0.11846344252809454, 0.23931433524968324, 64.0 / 225, 0.23931433524968324, 0.11846344252809454],
        (double w) => Math.Sqrt(w)
    );

    private static readonly double[][] Polynomials =
    [
        [1, 0, 0, -10, 15, -6],
        [0, 1, 0, -6, 8, -3],
        [0, 0, 0.5, -1.5, 1.5, -0.5],
        [0, 0, 0, 10, -15, 6],
        [0, 0, 0, -4, 7, -3],
        [0, 0, 0, 0.5, -1, 0.5],
    ];

    /// <summary>The weights for x at each node of a unit interval, node by node.</summary>
    public static readonly double[] Values = Tabulate(Nodes, 0, null);

    /// <summary>The same for x′.</summary>
    public static readonly double[] Slopes = Tabulate(Nodes, 1, null);

    /// <summary>Three rows whose squares sum to ∫x‴² over a unit interval.</summary>
    public static readonly double[] Roughness = Tabulate(
        [0.5 - Math.Sqrt(0.15), 0.5, 0.5 + Math.Sqrt(0.15)],
        3,
        [Math.Sqrt(5.0 / 18), Math.Sqrt(8.0 / 18), Math.Sqrt(5.0 / 18)]
    );

    /// <summary>
    /// Two rows that take the weighted residuals at the nodes to their Legendre coefficients of degree 3 and 4.
    /// The path has three free numbers an interval, so what remains there is what the knots cannot resolve.
    /// </summary>
    public static readonly double[] HighestModes =
    [
        .. Mode(x => Math.Sqrt(7) * (5 * x * x - 3) * x / 2),
        .. Mode(x => 3 * ((35 * x * x - 30) * x * x + 3) / 8),
    ];

    /// <summary>The weights for x at share <paramref name="s"/> of an interval of length <paramref name="h"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ValueWeights(double s, double h, Span<double> weights)
    {
        double r = 1 - s,
            left = r * r * r,
            right = s * s * s;
        weights[5] = 0.5 * h * h * right * r * r;
        weights[4] = -h * right * r * (1 + 3 * r);
        weights[3] = right * (1 + 3 * r + 6 * r * r);
        weights[2] = 0.5 * h * h * left * s * s;
        weights[1] = h * left * s * (1 + 3 * s);
        weights[0] = left * (1 + 3 * s + 6 * s * s);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Combine(ReadOnlySpan<double> weights, ReadOnlySpan<double> left, ReadOnlySpan<double> right) =>
        weights[5] * right[2]
        + weights[4] * right[1]
        + weights[3] * right[0]
        + weights[2] * left[2]
        + weights[1] * left[1]
        + weights[0] * left[0];

    /// <summary>A derivative of the quintic between two knots' (x, x′, x″).</summary>
    public static double Interpolate(ReadOnlySpan<double> left, ReadOnlySpan<double> right, double s, double h, int order)
    {
        // Relative to the left value, so that a short interval on a large state keeps its digits.
        var sum =
            h * (left[1] * Basis(1, s, order) + right[1] * Basis(4, s, order))
            + h * h * (left[2] * Basis(2, s, order) + right[2] * Basis(5, s, order))
            + (right[0] - left[0]) * Basis(3, s, order);
        return order == 0 ? left[0] + sum
            : order == 1 ? sum / h
            : sum / (h * h);
    }

    private static double Basis(int index, double s, int order)
    {
        var sum = 0.0;
        for (var power = Width - 1; power >= order; power--)
        {
            var coefficient = Polynomials[index][power];
            for (var i = 0; i < order; i++)
            {
                coefficient *= power - i;
            }

            sum = sum * s + coefficient;
        }

        return sum;
    }

    private static double[] Tabulate(double[] nodes, int order, double[]? factors)
    {
        var table = new double[nodes.Length * Width];
        for (var i = 0; i < table.Length; i++)
        {
            table[i] = Basis(i % Width, nodes[i / Width], order) * (factors?[i / Width] ?? 1);
        }

        return table;
    }

    private static double[] Mode(Func<double, double> legendre)
    {
        var row = new double[ConstraintPoints];
        for (var g = 0; g < row.Length; g++)
        {
            row[g] = RootWeights[g] * legendre(2 * Nodes[g] - 1);
        }

        return row;
    }
}
