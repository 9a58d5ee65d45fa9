using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using TorchSharp;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>The block algebra as tensor operations, batched over intervals, on any device.</summary>
internal sealed class TensorAlgebra(CollocationProblem problem, Device device) : IBlockAlgebra
{
    private readonly List<CyclicReduction> reductions = [];

    // Owns the last elimination's tensors until the next one.
    private DisposeScope? kept;

    public static IBlockAlgebra On(ComputeDevice device, CollocationProblem problem) =>
        new TensorAlgebra(problem, Devices.Resolve(device));

    public Misfit Evaluate(Iterate at, Weights weights)
    {
        var misfit = Misfit.Empty(at);
        for (var e = 0; e < problem.Experiments; e++)
        {
            using var scope = NewDisposeScope();
            var rows = new TensorRows(at, e, weights, device);
            var equation = rows.Equation(asRows: false);
            var modes = Float64.From(Hermite.HighestModes, device, 2, Hermite.ConstraintPoints);
            misfit.Unresolved[e] = equation.matmul(modes.t()).Squared().sum([1, 2]).ToDoubles();
            AddByState(misfit.Constraints, equation);
            if (weights.Smoothness is { } smoothness)
            {
                AddByState(misfit.Roughnesses, rows.Roughness(smoothness, asRows: false));
            }

            foreach (var data in problem.Source.Data[e])
            {
                misfit.Squares[data.NoiseSlot] += rows.Data(data, IntervalsOf(data, at.Meshes[e]), asRows: false)
                    .Squared()
                    .sum()
                    .ToDoubles()[0];
            }
        }

        return misfit.Weighted(weights.Sds);
    }

    public Elimination Eliminate(Iterate at, Weights weights, KnotPenalty penalty)
    {
        Dispose();
        kept = NewDisposeScope();
        var (triangles, gain) = (new double[problem.Experiments][], 0.0);
        for (var e = 0; e < problem.Experiments; e++)
        {
            reductions.Add(new(Rows(at, e, weights, penalty), problem.Block));
            triangles[e] = reductions[e].Reduced.ToDoubles();
            gain += reductions[e].Gain.ToDoubles()[0];
        }

        return new(triangles, gain);
    }

    public double[][] BackSubstitute(double[] parameterStep)
    {
        using var scope = NewDisposeScope();
        return
        [
            .. reductions.Select(
                (reduction, e) =>
                    reduction
                        .BackSubstitute(
                            Float64.From(
                                Array.ConvertAll(problem.Layout.ParameterInColumn, p =>
                                    parameterStep[problem.Layout.IndexOf(p, e)]
                                ),
                                device
                            )
                        )
                        .ToDoubles()
            ),
        ];
    }

    public void Dispose()
    {
        reductions.Clear();
        kept?.Dispose();
        kept = null;
    }

    private static int[] IntervalsOf(Measurements data, Mesh mesh) => Array.ConvertAll(data.Series.Times, mesh.IntervalOf);

    private static void AddByState(double[] sums, Tensor residuals)
    {
        foreach (var (d, sum) in residuals.Squared().sum([0, 2]).ToDoubles().Index())
        {
            sums[d] += sum;
        }
    }

    /// <summary>All rows of an experiment, [intervals, rows, columns].</summary>
    private Tensor Rows(Iterate at, int e, Weights weights, KnotPenalty penalty)
    {
        using var scope = NewDisposeScope();
        var (rows, mesh) = (new TensorRows(at, e, weights, device), at.Meshes[e]);
        List<Tensor> parts = [rows.Equation(asRows: true), PenaltyRows(at, e, penalty)];
        if (weights.Smoothness is { } smoothness)
        {
            parts.Add(rows.Roughness(smoothness, asRows: true));
        }

        foreach (var data in problem.Source.Data[e])
        {
            var intervals = IntervalsOf(data, mesh);
            parts.Add(ByInterval(rows.Data(data, intervals, asRows: true), intervals, mesh));
        }

        if (AssignmentRows.Of(at, e, weights) is { Count: > 0 } assignments)
        {
            parts.Add(
                ByInterval(
                    Float64.FromRows(assignments.Select(row => row.Row), device),
                    [.. assignments.Select(row => row.Interval)],
                    mesh
                )
            );
        }

        return cat(parts, 1).MoveToOuterDisposeScope();
    }

    /// <summary>Each interval carries its right knot's rows, and the first its left knot's too.</summary>
    private Tensor PenaltyRows(Iterate at, int e, KnotPenalty penalty)
    {
        var (mesh, block) = (at.Meshes[e], problem.Block);
        var reach = Float64.From([.. Enumerable.Range(0, mesh.Knots.Length).Select(mesh.Reach)], device, mesh.Knots.Length, 1, 1);
        var diagonal = (PerState(penalty.Weights) * reach.pow(Float64.From([0, 1, 2], device))).flatten(1);
        var values = Float64.From(at.Knots[e], device, mesh.Knots.Length, problem.States, Hermite.PerKnot);
        var residuals = (
            PerState(penalty.Pushes) * (values - PerState(penalty.Centres)) * Float64.From([1, 0, 0], device)
        ).flatten(1);
        var noParameters = Float64.Zeros(device, mesh.Intervals, 2 * block, problem.Parameters);
        return cat([BothKnots(diagonal).diag_embed(), noParameters, BothKnots(residuals).unsqueeze(2)], 2);

        Tensor PerState(double[] numbers) => Float64.From(numbers, device, problem.States, 1);

        Tensor BothKnots(Tensor byKnot) =>
            cat(
                [
                    cat([byKnot.narrow(0, 0, 1), Float64.Zeros(device, mesh.Intervals - 1, block)], 0),
                    byKnot.narrow(0, 1, mesh.Intervals),
                ],
                1
            );
    }

    /// <summary>Deals rows, which come in order of interval, out to their intervals, padding with zeros.</summary>
    private Tensor ByInterval(Tensor rows, int[] intervals, Mesh mesh)
    {
        var ranks = new long[intervals.Length];
        for (var row = 1; row < ranks.Length; row++)
        {
            ranks[row] = intervals[row] == intervals[row - 1] ? ranks[row - 1] + 1 : 0;
        }

        var most = ranks.Max() + 1;
        var places = Float64.Indices([.. ranks.Select((rank, row) => intervals[row] * most + rank)], device);
        return Float64
            .Zeros(device, mesh.Intervals * most, problem.Columns)
            .index_copy_(0, places, rows)
            .reshape(mesh.Intervals, most, problem.Columns);
    }
}
