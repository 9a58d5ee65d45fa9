using MeGpr.Torch.Simulation;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// The Gaussian posterior at an optimum. The inverse Schur complement is the parameters' covariance, and the rows
/// set aside for each knot carry it back along the path, as a Rauch–Tung–Striebel smoother does.
/// </summary>
internal sealed class Posterior
{
    private const int MostAnchors = 2000;
    private const int MostKnotsBetweenAnchors = 16;

    private readonly CompiledProblem problem;
    private readonly Iterate point;
    private readonly FusedAlgebra algebra;
    private readonly double[][] roots;
    private readonly int[] columnOf;

    public Posterior(Candidate candidate, double[] sds, FusedAlgebra algebra)
    {
        (problem, point, this.algebra) = (candidate.Point.Problem, candidate.Point, algebra);
        var elimination = algebra.Eliminate(point, candidate.Weights with { Sds = sds }, KnotPenalty.Damping(Optimiser.StateDamping(candidate, Optimiser.LeastDamping)));
        var priors = new ParameterPenalty(problem, point.Parameters, candidate.ParameterSizes, 0).Linearised(point.Parameters, Optimiser.LeastDamping);
        roots = new ParameterSystem(problem).CovarianceRoots(elimination, priors);
        columnOf = [.. Enumerable.Range(0, problem.Parameters).Select(p => Array.IndexOf(problem.ParameterInColumn, p))];
        Trajectories = [.. Enumerable.Range(0, problem.Experiments).Select(Trace)];
    }

    public IReadOnlyList<Trajectory> Trajectories { get; }

    public double Covariance(int first, int second)
    {
        var (layout, size) = (problem.Layout, problem.Parameters);
        int a = Math.Max(layout.ExperimentAt(first), 0), b = Math.Max(layout.ExperimentAt(second), 0);
        var from = layout.ExperimentAt(first) == layout.ExperimentAt(second) ? 0 : layout.Local.Length;
        return Dot(roots[a].AsSpan(columnOf[layout.ParameterAt(first)] * size, size)[from..], roots[b].AsSpan(columnOf[layout.ParameterAt(second)] * size, size)[from..]);
    }

    private static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var sum = 0.0;
        for (var i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    private Trajectory Trace(int e)
    {
        var (mesh, block, size) = (point.Meshes[e], problem.Block, problem.Parameters);
        var every = Math.Clamp(point.Intervals / MostAnchors, 1, MostKnotsBetweenAnchors);
        var anchors = new List<Anchor>();

        // Each unknown of a knot as a sum of independent draws: the parameters', the next knot's, and its own.
        var (later, compressor) = (new double[block * (size + block)], new Triangle(block + 1, 2 * block));
        var draws = new double[block * (size + 2 * block)];
        for (var knot = mesh.Intervals; knot >= 0; knot--)
        {
            SolveKnot(algebra.RowsOf(e, knot), later, roots[e], draws);
            Compress(draws, later, compressor);
            if (!mesh.FollowsBreak(knot) && (knot % every == 0 || knot == mesh.Intervals))
            {
                anchors.Add(new(mesh.Knots[knot], point.StatesAtKnot(e, knot), JointCovariance(later, roots[e])));
            }
        }

        anchors.Reverse();
        var experiment = problem.Source.Experiments[e];
        return new(experiment.Name, point.ParametersIn(e), experiment.Inputs, anchors);
    }

    private void SolveKnot(ReadOnlySpan<double> rows, double[] later, double[] root, double[] draws)
    {
        int block = problem.Block, size = problem.Parameters, width = size + 2 * block;
        for (var j = block - 1; j >= 0; j--)
        {
            var row = rows.Slice(j * problem.Columns, problem.Columns);
            var mix = draws.AsSpan(j * width, width);
            mix.Clear();
            mix[size + block + j] = 1 / row[j];
            for (var c = j + 1; c < 2 * block + size; c++)
            {
                var source = c < block ? draws.AsSpan(c * width, width)
                    : c < 2 * block ? later.AsSpan((c - block) * (size + block), size + block)
                    : root.AsSpan((c - 2 * block) * size, size);
                var factor = -row[c] / row[j];
                for (var k = 0; k < source.Length; k++)
                {
                    mix[k] += factor * source[k];
                }
            }
        }
    }

    /// <summary>Replaces the draws that are not the parameters' by half as many with the same covariance.</summary>
    private void Compress(double[] draws, double[] compressed, Triangle triangle)
    {
        int block = problem.Block, size = problem.Parameters, width = size + 2 * block;
        triangle.Clear();
        for (var k = size; k < width; k++)
        {
            var row = triangle.Reserve(1);
            for (var j = 0; j < block; j++)
            {
                row[j] = draws[j * width + k];
            }
        }

        triangle.Fold();
        for (var j = 0; j < block; j++)
        {
            draws.AsSpan(j * width, size).CopyTo(compressed.AsSpan(j * (size + block)));
            for (var k = 0; k < block; k++)
            {
                compressed[j * (size + block) + size + k] = k <= j ? triangle[k][j] : 0;
            }
        }
    }

    private double[] JointCovariance(double[] knot, double[] root)
    {
        int states = problem.States, size = problem.Parameters, count = states + size, width = size + problem.Block;
        var covariance = new double[count * count];
        for (var a = 0; a < count; a++)
        {
            for (var b = a; b < count; b++)
            {
                covariance[a * count + b] = covariance[b * count + a] = Dot(Draws(b), Draws(a));
            }
        }

        return covariance;

        ReadOnlySpan<double> Draws(int i) => i < states ? knot.AsSpan(i * Hermite.PerKnot * width, width) : root.AsSpan(columnOf[i - states] * size, size);
    }
}
