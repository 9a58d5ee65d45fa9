namespace MeGpr.Torch.Problems;

/// <summary>
/// The least-squares problem for the parameters' step once the knots are gone. Each experiment's own parameters are
/// eliminated in turn, so the cost is linear in the number of experiments.
/// </summary>
internal sealed class ParameterSystem
{
    private const int MostBoundChanges = 12; // After these, limits are only added, which must end.

    private readonly ParameterLayout layout;
    private readonly IncrementalQr triangle;
    private readonly int width;
    private readonly int local;
    private readonly int[][] indexOf;

    // For each experiment, the rows that give its own parameters from the shared ones; the shared rows stay in the triangle.
    private readonly double[][] localRows;

    public ParameterSystem(ParameterLayout layout)
    {
        (this.layout, width, local) = (layout, layout.ColumnOf.Length + 1, layout.Local.Length);
        triangle = new(width, 2 * width);
        (indexOf, localRows) = (new int[layout.Experiments][], new double[layout.Experiments][]);
        for (var e = 0; e < indexOf.Length; e++)
        {
            indexOf[e] = Array.ConvertAll(layout.ParameterInColumn, p => layout.IndexOf(p, e));
            localRows[e] = new double[local * width];
        }
    }

    /// <summary>Minimises over steps between the limits, by guessing which limits are met until the guess holds.</summary>
    public double[] Solve(Elimination system, DiagonalTerm extra, double[] least, double[] most, out double gain)
    {
        var (held, step) = (new bool[least.Length], new double[least.Length]);
        for (var i = 0; i < step.Length; i++)
        {
            held[i] = least[i] == most[i];
            step[i] = held[i] ? least[i] : 0;
        }

        for (var (round, changed) = (0, true); changed; round++)
        {
            Factor(system, extra, held, step);
            Substitute(held, step);
            var gradient = Gradient(system, extra, step, out _);
            changed = false;
            for (var i = 0; i < step.Length; i++)
            {
                var pullsInward = least[i] < most[i] && (step[i] == least[i] ? gradient[i] < 0 : gradient[i] > 0);
                if (held[i] ? pullsInward && round < MostBoundChanges : step[i] < least[i] || step[i] > most[i])
                {
                    (held[i], step[i], changed) = (!held[i], Math.Clamp(step[i], least[i], most[i]), true);
                }
            }
        }

        Gradient(system, extra, step, out gain);
        return step;
    }

    /// <summary>For each parameter, how far a unit step of it alone moves the residuals.</summary>
    public double[] ColumnNorms(Elimination system)
    {
        var squares = new double[layout.Count];
        for (var e = 0; e < system.Triangles.Length; e++)
        {
            for (var row = 0; row < width - 1; row++)
            {
                for (var column = row; column < width - 1; column++)
                {
                    squares[indexOf[e][column]] +=
                        system.Triangles[e][row * width + column] * system.Triangles[e][row * width + column];
                }
            }
        }

        return Array.ConvertAll(squares, Math.Sqrt);
    }

    /// <summary>
    /// The parameters that stand on a plateau: a change by their whole size moves the residuals by under one sd. Each has
    /// its score, the sds by which the data ask for it to move within its bounds, and the highest comes first.
    /// </summary>
    public List<(int Index, double Score)> Idle(
        Elimination system,
        DiagonalTerm priors,
        double[] values,
        Func<int, double> sizeOf
    )
    {
        var (norms, gradient) = (ColumnNorms(system), Gradient(system, priors, new double[layout.Count], out _));
        return
        [
            .. from i in Enumerable.Range(0, norms.Length)
            where layout[i].Prior is null && layout[i].Lower < layout[i].Upper && norms[i] * sizeOf(i) < 1
            let room = Math.Abs((gradient[i] > 0 ? layout[i].Lower : layout[i].Upper) - values[i])
            let score = norms[i] > 0 ? Math.Min(Math.Abs(gradient[i]) / norms[i], room * norms[i]) : 0
            orderby score descending
            select (i, score),
        ];
    }

    /// <summary>The squared length of a change of the parameters, in standard errors.</summary>
    public double Distance(Elimination system, double[] change)
    {
        var sum = 0.0;
        for (var e = 0; e < system.Triangles.Length; e++)
        {
            for (var row = 0; row < width - 1; row++)
            {
                var product = Product(system.Triangles[e].AsSpan(row * width, width), row, e, change);
                sum += product * product;
            }
        }

        return sum;
    }

    /// <summary>
    /// For each experiment, an upper triangle L over its columns with L Lᵀ the covariance of its parameters.
    /// The shared columns of L refer to the same draws in every experiment.
    /// </summary>
    public double[][] CovarianceRoots(Elimination system, DiagonalTerm extra)
    {
        Factor(system, extra, new bool[layout.Count], new double[layout.Count]);
        var (size, roots) = (width - 1, new double[indexOf.Length][]);
        for (var e = 0; e < roots.Length; e++)
        {
            if (e > 0 && local == 0)
            {
                roots[e] = roots[0];
                continue;
            }

            var root = roots[e] = new double[size * size];
            for (var row = size - 1; row >= 0; row--)
            {
                var factor = RowOf(e, row);
                for (var column = row; column < size; column++)
                {
                    var sum = row == column ? 1.0 : 0;
                    for (var k = row + 1; k <= column; k++)
                    {
                        sum -= factor[k] * root[k * size + column];
                    }

                    root[row * size + column] = sum / factor[row];
                }
            }
        }

        return roots;
    }

    private Span<double> RowOf(int experiment, int row) =>
        row < local ? localRows[experiment].AsSpan(row * width, width) : triangle[row];

    private void Factor(Elimination system, DiagonalTerm extra, bool[] held, double[] step)
    {
        triangle.Clear();
        for (var e = 0; e < system.Triangles.Length; e++)
        {
            for (var row = 0; row < width - 1; row++)
            {
                var index = indexOf[e][row];
                if (row < local || e == 0)
                {
                    triangle[row].Clear();
                    triangle[row][row] = held[index] ? 1 : Math.Sqrt(extra.Curvature[index]);
                    triangle[row][^1] = held[index] ? 0 : extra.Gradient[index] / triangle[row][row];
                }

                var added = triangle.Reserve(1);
                system.Triangles[e].AsSpan(row * width, width).CopyTo(added);
                for (var column = row; column < width - 1; column++)
                {
                    if (held[indexOf[e][column]])
                    {
                        (added[width - 1], added[column]) = (added[width - 1] + added[column] * step[indexOf[e][column]], 0);
                    }
                }
            }

            triangle.Fold();
            for (var row = 0; row < local; row++)
            {
                triangle[row].CopyTo(localRows[e].AsSpan(row * width));
            }
        }
    }

    private void Substitute(bool[] held, double[] step)
    {
        for (var e = 0; e < indexOf.Length; e++)
        {
            for (var row = (e == 0 ? width - 1 : local) - 1; row >= 0; row--)
            {
                var factor = RowOf(e, row);
                if (!held[indexOf[e][row]])
                {
                    step[indexOf[e][row]] = -(factor[^1] + Product(factor, row + 1, e, step)) / factor[row];
                }
            }
        }
    }

    /// <summary>Half the gradient of the quadratic model at a step, and the model's fall from no step.</summary>
    private double[] Gradient(Elimination system, DiagonalTerm extra, double[] step, out double gain)
    {
        var gradient = new double[step.Length];
        gain = 0;
        for (var i = 0; i < step.Length; i++)
        {
            gradient[i] = extra.Gradient[i] + extra.Curvature[i] * step[i];
            gain -= step[i] * (gradient[i] + extra.Gradient[i]);
        }

        for (var e = 0; e < system.Triangles.Length; e++)
        {
            for (var row = 0; row < width - 1; row++)
            {
                var factor = system.Triangles[e].AsSpan(row * width, width);
                var change = Product(factor, row, e, step);
                gain -= change * (change + 2 * factor[^1]);
                for (var column = row; column < width - 1; column++)
                {
                    gradient[indexOf[e][column]] += factor[column] * (change + factor[^1]);
                }
            }
        }

        return gradient;
    }

    private double Product(ReadOnlySpan<double> row, int firstColumn, int experiment, double[] step)
    {
        var sum = 0.0;
        for (var column = firstColumn; column < width - 1; column++)
        {
            sum += row[column] * step[indexOf[experiment][column]];
        }

        return sum;
    }
}

/// <summary>Adds <c>Σ Curvature δ² + 2 Gradient δ</c> to a step's model: priors, the pull and damping. Curvatures are positive.</summary>
internal sealed record DiagonalTerm(double[] Curvature, double[] Gradient);

/// <summary>What is left of a step's rows when the path is eliminated.</summary>
/// <param name="Triangles">For each experiment, the square root of its Schur complement with the residual as a last column, row by row. If none has parameters of its own, one may stand for all.</param>
/// <param name="Gain">The fall in the objective that moving the path alone promises.</param>
internal sealed record Elimination(double[][] Triangles, double Gain);
