using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// The Gaussian posterior of the path. The rows that the last elimination set aside for each knot carry the parameters'
/// covariance back along it, as a Rauch–Tung–Striebel smoother does.
/// </summary>
internal sealed class PathCovariance(Iterate point, ParameterCovariance curvature, FusedAlgebra algebra)
{
    private const int MostAnchors = 2000; // Keeps a saved fit to a few megabytes.
    private const int MostKnotsBetweenAnchors = 16; // Few enough that a chaotic path cannot stray between them.

    private readonly CollocationProblem problem = point.Problem;

    public Trajectory[] Trajectories() => [.. Enumerable.Range(0, problem.Experiments).Select(Trace)];

    private Trajectory Trace(int e)
    {
        var (mesh, block, size) = (point.Meshes[e], problem.Block, problem.Parameters);
        var every = Math.Clamp(point.Intervals / MostAnchors, 1, MostKnotsBetweenAnchors);
        var anchors = new List<Anchor>();

        // Each unknown of a knot as a sum of independent draws: the parameters', the next knot's, and its own.
        var (later, compressor) = (new double[block * (size + block)], new IncrementalQr(block + 1, 2 * block));
        var draws = new double[block * (size + 2 * block)];
        for (var knot = mesh.Intervals; knot >= 0; knot--)
        {
            SolveKnot(algebra.RowsOf(e, knot), later, e, draws);
            Compress(draws, later, compressor);
            if (!mesh.FollowsBreak(knot) && (knot % every == 0 || knot == mesh.Intervals))
            {
                anchors.Add(new(mesh.Knots[knot], point.StatesAtKnot(e, knot), JointCovariance(later, e)));
            }
        }

        anchors.Reverse();
        var experiment = problem.Source.Experiments[e];
        return new(experiment.Name, point.ParametersIn(e), experiment.Protocol, anchors);
    }

    private void SolveKnot(ReadOnlySpan<double> rows, double[] later, int e, double[] draws)
    {
        int block = problem.Block,
            size = problem.Parameters,
            width = size + 2 * block;
        for (var j = block - 1; j >= 0; j--)
        {
            var row = rows.Slice(j * problem.Columns, problem.Columns);
            var mix = draws.AsSpan(j * width, width);
            mix.Clear();
            mix[size + block + j] = 1 / row[j];
            for (var c = j + 1; c < 2 * block + size; c++)
            {
                ReadOnlySpan<double> source =
                    c < block ? draws.AsSpan(c * width, width)
                    : c < 2 * block ? later.AsSpan((c - block) * (size + block), size + block)
                    : curvature.MixInColumn(e, c - 2 * block);
                ParameterCovariance.AddTo(mix, -row[c] / row[j], source);
            }
        }
    }

    /// <summary>Replaces the draws that are not the parameters' by half as many with the same covariance.</summary>
    private void Compress(double[] draws, double[] compressed, IncrementalQr triangle)
    {
        int block = problem.Block,
            size = problem.Parameters,
            width = size + 2 * block;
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

    private double[] JointCovariance(double[] knot, int e)
    {
        var (states, width) = (problem.States, problem.Parameters + problem.Block);
        return ParameterCovariance.CovarianceOf(states + problem.Parameters, i =>
            i < states ? knot.AsSpan(i * Hermite.PerKnot * width, width) : curvature.Mix(e, i - states)
        );
    }
}
