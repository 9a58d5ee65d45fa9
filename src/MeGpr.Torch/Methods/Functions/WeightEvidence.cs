using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Functions;

/// <summary>
/// What the data say of the weights near one point, with every other unknown integrated out: |R w − y|². The Laplace
/// evidence of any prior on the weights follows from that, with no further solve of the equations. For one thread.
/// </summary>
internal sealed class WeightEvidence
{
    private const double Held = 1e20; // A curvature, in units of its size, that keeps an unknown on its bound.
    private const int RowsPerFold = 32;

    private readonly double[] triangle;
    private readonly IncrementalQr factor;
    private readonly int count;

    /// <param name="layout">Of the unknowns.</param>
    /// <param name="rows">The data at the point.</param>
    /// <param name="priors">Those of the unknowns. The weights' own are passed over.</param>
    /// <param name="unknowns">The point.</param>
    /// <param name="sizes">Of each unknown.</param>
    public WeightEvidence(ParameterLayout layout, Elimination rows, DiagonalTerm priors, double[] unknowns, double[] sizes)
    {
        var (width, local) = (layout.ColumnOf.Length + 1, layout.Local.Length);
        int[] order = [.. layout.ParameterInColumn.OrderBy(p => layout[layout.IndexOf(p, 0)].IsWeight)];
        count = order.Count(p => layout[layout.IndexOf(p, 0)].IsWeight);
        var (others, all) = (order.Length - count, new IncrementalQr(width, width));
        foreach (var (e, own) in rows.Triangles.Index())
        {
            // Each experiment's own unknowns are eliminated in turn, and their rows then start afresh.
            for (var row = 0; row < (e == 0 ? others : local); row++)
            {
                var i = layout.IndexOf(order[row], e);
                var isHeld = unknowns[i] == layout[i].Lower || unknowns[i] == layout[i].Upper;
                all[row].Clear();
                all[row][row] = Math.Sqrt(priors.Curvature[i] + (isHeld ? Held / (sizes[i] * sizes[i]) : 0));
                all[row][^1] = priors.Gradient[i] / all[row][row];
            }

            for (var row = 0; row < width - 1; row++)
            {
                var added = all.Reserve(1);
                for (var column = 0; column < width; column++)
                {
                    added[column] = own[row * width + (column < order.Length ? layout.ColumnOf[order[column]] : column)];
                }
            }

            all.Fold();
        }

        (triangle, factor) = (all.Corner(others), new(count + 1, RowsPerFold));
        Weights = [.. order.Skip(others).Select(p => unknowns[layout.IndexOf(p, 0)])];
        for (var row = 0; row < count; row++)
        {
            Row(row)[^1] = ParameterCovariance.Dot(Row(row), Weights) - Row(row)[^1];
        }
    }

    /// <summary>At the point.</summary>
    public double[] Weights { get; }

    /// <summary>How far a draw from a prior would move the residuals, in sds.</summary>
    public double Signal(double[] sds) =>
        Math.Sqrt(Enumerable.Range(0, count).Sum(j => Enumerable.Range(0, j + 1).Sum(row => Math.Pow(Row(row)[j] * sds[j], 2))));

    /// <summary>−2 log evidence, but for a constant.</summary>
    public double Deviance(double[] sds)
    {
        var (mean, sum) = (Mean(sds), 0.0);
        for (var row = 0; row < count; row++)
        {
            var residual = ParameterCovariance.Dot(Row(row)[row..count], mean.AsSpan(row)) - Row(row)[^1];
            sum += residual * residual + mean[row] * mean[row] / (sds[row] * sds[row]) + 2 * Math.Log(Math.Abs(factor[row][row]));
        }

        return double.IsNaN(sum) ? double.PositiveInfinity : sum;
    }

    /// <summary>The weights' second moment about the point, over equally likely priors, as rows whose products make it.</summary>
    public double[][] Scatter(IReadOnlyList<double[]> priors)
    {
        var (sum, share, column) = (new IncrementalQr(count + 1, RowsPerFold), Math.Sqrt(1.0 / priors.Count), new double[count]);
        foreach (var sds in priors)
        {
            var mean = Mean(sds);
            var shift = sum.Reserve(1);
            for (var j = 0; j < count; j++)
            {
                shift[j] = share * (mean[j] - Weights[j]);
            }

            for (var k = 0; k < count; k++)
            {
                Array.Clear(column);
                column[k] = share;
                Substitute(column.AsSpan(0, k + 1));
                var added = sum.Reserve(1);
                for (var j = 0; j <= k; j++)
                {
                    added[j] = sds[j] * column[j];
                }
            }
        }

        sum.Fold();
        return [.. sum.Corner(0).Chunk(count + 1).Select(row => row[..count])];
    }

    private Span<double> Row(int row) => triangle.AsSpan(row * (count + 1), count + 1);

    /// <summary>The posterior's. It leaves the factor of the curvature, in units of the prior's sds.</summary>
    public double[] Mean(double[] sds)
    {
        factor.Clear();
        for (var row = 0; row < count; row++)
        {
            factor[row][row] = 1;
        }

        for (var row = 0; row < count; row++)
        {
            Span<double> added = factor.Reserve(1),
                given = Row(row);
            for (var j = row; j < count; j++)
            {
                added[j] = given[j] * sds[j];
            }

            added[count] = given[count];
        }

        factor.Fold();
        var mean = new double[count];
        for (var row = 0; row < count; row++)
        {
            mean[row] = factor[row][count];
        }

        Substitute(mean);
        for (var j = 0; j < count; j++)
        {
            mean[j] *= sds[j];
        }

        return mean;
    }

    private void Substitute(Span<double> values)
    {
        for (var row = values.Length - 1; row >= 0; row--)
        {
            values[row] =
                (values[row] - ParameterCovariance.Dot(factor[row][(row + 1)..], values[(row + 1)..])) / factor[row][row];
        }
    }
}
