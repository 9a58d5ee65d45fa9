using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// Solves a block-tridiagonal least-squares problem with a border in log₂(intervals) batched steps. Each step joins
/// neighbouring intervals in pairs and eliminates the knot that they share by QR. Columns are the left knot, the right
/// knot, the parameters and the residual. It holds tensors of the dispose scope in which it was made.
/// </summary>
internal sealed class CyclicReduction
{
    private readonly long block;
    private readonly long border;

    // By step, for each pair: rows over [shared knot, left, right, parameters, residual].
    private readonly List<Tensor> setAside = [];
    private readonly Tensor ends;

    /// <param name="rows">[intervals, any number of rows, columns].</param>
    /// <param name="block">The unknowns at a knot.</param>
    public CyclicReduction(Tensor rows, long block)
    {
        (this.block, border) = (block, rows.shape[2] - 2 * block);
        var intervals = Triangulate(rows);
        while (intervals.shape[0] > 1)
        {
            var (count, pairs) = (intervals.shape[0], intervals.shape[0] / 2);
            Tensor first = intervals.slice(0, 0, 2 * pairs, 2),
                second = intervals.slice(0, 1, 2 * pairs, 2);
            var none = zeros_like(first.narrow(2, 0, block));
            var joined = Triangulate(
                cat(
                    [
                        cat([Right(first), Left(first), none, Border(first)], 2),
                        cat([Left(second), none, Right(second), Border(second)], 2),
                    ],
                    1
                )
            );
            setAside.Add(joined.narrow(1, 0, block));
            var rest = joined.narrow(1, block, 2 * block + border).narrow(2, block, 2 * block + border);
            intervals = cat([rest, intervals.narrow(0, 2 * pairs, count - 2 * pairs)], 0);
        }

        ends = intervals[0].narrow(0, 0, 2 * block);
        Reduced = intervals[0].narrow(0, 2 * block, border - 1).narrow(1, 2 * block, border);
        Gain = setAside.Append(ends).Select(kept => kept.select(-1, -1).Squared().sum()).Total();
    }

    /// <summary>[parameters, parameters + 1]: the square root of the Schur complement, and its residual.</summary>
    public Tensor Reduced { get; }

    /// <summary>The fall in the sum of squares from moving the knots alone.</summary>
    public Tensor Gain { get; }

    /// <summary>The step [knots, block] that goes with a step of the parameters.</summary>
    public Tensor BackSubstitute(Tensor parameterStep)
    {
        var known = cat([parameterStep, Float64.Full(1, parameterStep.device, 1)], 0);
        var knots = Solve(ends, 2 * block, known.unsqueeze(1)).reshape(2, block);
        foreach (var rows in Enumerable.Reverse(setAside))
        {
            var (count, pairs) = (knots.shape[0], rows.shape[0]);
            var left = knots.narrow(0, 0, pairs);
            var shared = Solve(rows, block, cat([left, knots.narrow(0, 1, pairs), known.expand(pairs, border)], 1).unsqueeze(2))
                .squeeze(2);
            knots = cat([stack([left, shared], 1).flatten(0, 1), knots.narrow(0, pairs, count - pairs)], 0);
        }

        return knots;
    }

    private static Tensor Solve(Tensor rows, long unknowns, Tensor known) =>
        linalg.solve_triangular(
            rows.narrow(-1, 0, unknowns),
            -rows.narrow(-1, unknowns, rows.shape[^1] - unknowns).matmul(known),
            upper: true
        );

    /// <summary>
    /// The square R of each matrix. Rows of zeros go on top: they are then the pivots, and no light row's digits are
    /// lost by being reflected with a heavy one.
    /// </summary>
    private static Tensor Triangulate(Tensor rows)
    {
        var columns = rows.shape[2];
        return linalg.qr(cat([Float64.Zeros(rows.device, rows.shape[0], columns, columns), rows], 1), linalg.QRMode.R).R;
    }

    private Tensor Left(Tensor rows) => rows.narrow(2, 0, block);

    private Tensor Right(Tensor rows) => rows.narrow(2, block, block);

    private Tensor Border(Tensor rows) => rows.narrow(2, 2 * block, border);
}
