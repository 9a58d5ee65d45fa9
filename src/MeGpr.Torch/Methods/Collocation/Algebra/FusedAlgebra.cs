using System.Runtime.CompilerServices;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The block algebra on the CPU, in one sweep that builds each interval's rows and eliminates its left knot while
/// they are in cache. The blocks are too small for tensor operations, whose overhead exceeds their arithmetic.
/// </summary>
internal sealed class FusedAlgebra : IBlockAlgebra
{
    private readonly CollocationProblem problem;
    private readonly EquationRows equation;
    private readonly EquationRows linearEquation;
    private readonly DataRows[] data;
    private readonly DataRows[] linearData;
    private readonly IncrementalQr triangle;

    // By experiment, in pages of knots, so that a growing mesh leaves no large arrays behind.
    private readonly List<double[]>[] eliminated;
    private readonly int knotsPerPage;
    private Mesh[] meshes = [];

    public FusedAlgebra(CollocationProblem problem)
    {
        this.problem = problem;
        (equation, linearEquation) = (new(problem, false), new(problem, true));
        data = Array.ConvertAll(problem.Channels, channel => new DataRows(problem, channel, false));
        linearData = Array.ConvertAll(problem.Channels, channel => new DataRows(problem, channel, true));
        triangle = new(problem.Columns, (Hermite.ConstraintPoints + Hermite.RoughnessPoints + 2) * problem.States + 32);
        eliminated = Array.ConvertAll(problem.Source.Data, _ => new List<double[]>());
        knotsPerPage = Math.Clamp(8192 / (problem.Block * problem.Columns), 1, 32);
    }

    /// <summary>The rows that the last elimination set aside for a knot: they give it from the next knot and the parameters.</summary>
    public Span<double> RowsOf(int experiment, int knot) =>
        eliminated[experiment]
            [knot / knotsPerPage]
            .AsSpan(knot % knotsPerPage * problem.Block * problem.Columns, problem.Block * problem.Columns);

    /// <summary>That of the knots' part of the normal matrix, at the last elimination.</summary>
    public double LogDeterminant()
    {
        var sum = 0.0;
        for (var e = 0; e < meshes.Length; e++)
        {
            for (var knot = 0; knot < meshes[e].Knots.Length; knot++)
            {
                var rows = RowsOf(e, knot);
                for (var j = 0; j < problem.Block; j++)
                {
                    sum += 2 * Math.Log(Math.Abs(rows[j * problem.Columns + j]));
                }
            }
        }

        return sum;
    }

    public Misfit Evaluate(Iterate at, Weights weights)
    {
        var misfit = Misfit.Empty(at);
        for (var e = 0; e < problem.Experiments; e++)
        {
            var (mesh, parameters) = (at.Meshes[e], at.ParametersIn(e));
            misfit.Unresolved[e] = new double[mesh.Intervals];
            equation.Begin(at, e, parameters, weights);
            for (var i = 0; i < mesh.Intervals; i++)
            {
                if (mesh.Length(i) > 0)
                {
                    misfit.Unresolved[e][i] = equation.Constraint(i, misfit.Constraints);
                    equation.Roughness(i, misfit.Roughnesses, null);
                }
            }

            foreach (var series in problem.Source.Data[e])
            {
                data[series.Channel].Begin(at, e, parameters, series);
                data[series.Channel].AddTo(misfit);
            }
        }

        return misfit.Weighted(weights.Sds);
    }

    public Elimination Eliminate(Iterate at, Weights weights, KnotPenalty penalty)
    {
        meshes = at.Meshes;
        var (triangles, gain) = (new double[problem.Experiments][], 0.0);
        for (var e = 0; e < problem.Experiments; e++)
        {
            gain += Sweep(at, e, weights, penalty);
            triangles[e] = triangle.Corner(2 * problem.Block);
        }

        return new(triangles, gain);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[][] BackSubstitute(double[] parameterStep)
    {
        var (steps, block, columns) = (new double[problem.Experiments][], problem.Block, problem.Columns);
        Span<double> known = new double[columns];
        for (var e = 0; e < steps.Length; e++)
        {
            known.Clear();
            known[^1] = 1;
            for (var p = 0; p < problem.Parameters; p++)
            {
                known[2 * block + p] = parameterStep[problem.Layout.IndexOf(problem.Layout.ParameterInColumn[p], e)];
            }

            steps[e] = new double[meshes[e].Knots.Length * block];
            for (var knot = meshes[e].Intervals; knot >= 0; knot--)
            {
                var rows = RowsOf(e, knot);
                for (var j = block - 1; j >= 0; j--)
                {
                    var row = rows.Slice(j * columns, columns);
                    var sum = 0.0;
                    for (var c = row.Length - 1; c > j; c--)
                    {
                        sum += row[c] * known[c];
                    }

                    known[j] = -sum / row[j];
                }

                known[..block].CopyTo(steps[e].AsSpan(knot * block));
                known[..block].CopyTo(known[block..]);
            }
        }

        return steps;
    }

    public void Dispose()
    {
        // Nothing here is native; the tensor algebra is why the interface is disposable.
    }

    private double Sweep(Iterate at, int e, Weights weights, KnotPenalty penalty)
    {
        var (mesh, parameters, gain) = (at.Meshes[e], at.ParametersIn(e), 0.0);
        while (eliminated[e].Count * knotsPerPage < mesh.Knots.Length)
        {
            eliminated[e].Add(GC.AllocateUninitializedArray<double>(knotsPerPage * problem.Block * problem.Columns));
        }

        linearEquation.Begin(at, e, parameters, weights);
        foreach (var series in problem.Source.Data[e])
        {
            linearData[series.Channel].Begin(at, e, parameters, series);
        }

        var (assignments, next) = (AssignmentRows.Of(at, e, weights), 0);
        triangle.Clear();
        Enter(0, penalty, at, e, 0);
        for (var i = 0; i < mesh.Intervals; i++)
        {
            Enter(problem.Block, penalty, at, e, i + 1);
            for (; next < assignments.Count && assignments[next].Interval == i; next++)
            {
                assignments[next].Row.CopyTo(triangle.Reserve(1));
            }

            if (mesh.Length(i) > 0)
            {
                linearEquation.AddConstraint(i, triangle);
                linearEquation.Roughness(i, null, triangle);
            }

            foreach (var series in problem.Source.Data[e])
            {
                linearData[series.Channel].AddUpTo(mesh.Knots[i + 1], weights, triangle);
            }

            triangle.Fold();
            gain += SetAside(e, i);
        }

        return gain + SetAside(e, mesh.Intervals);
    }

    /// <summary>A knot's rows of the triangle are empty when it enters, so its penalty costs no reflections.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Enter(int first, KnotPenalty penalty, Iterate at, int e, int knot)
    {
        var reach = at.Meshes[e].Reach(knot);
        for (int d = 0, row = first; d < problem.States; d++)
        {
            triangle[row][^1] = penalty.Pushes[d] * (at.At(e, knot, d)[0] - penalty.Centres[d]);
            for (var (order, weight) = (0, penalty.Weights[d]); order < Hermite.PerKnot; order++, row++, weight *= reach)
            {
                triangle[row][row] = weight;
            }
        }
    }

    /// <summary>Keeps the left knot's rows for the way back, and moves the right knot into its place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double SetAside(int experiment, int knot)
    {
        var (block, columns, gain) = (problem.Block, problem.Columns, 0.0);
        var kept = RowsOf(experiment, knot);
        for (var j = 0; j < block; j++)
        {
            Span<double> left = triangle[j],
                right = triangle[block + j];
            left.CopyTo(kept[(j * columns)..]);
            gain += left[^1] * left[^1];
            right.CopyTo(left);
            for (var c = 0; c < block; c++)
            {
                left[c] = c < j ? 0 : right[block + c];
                left[block + c] = 0;
            }

            right.Clear();
        }

        return gain;
    }
}
