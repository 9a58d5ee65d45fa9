using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// Finds where a path passes a corner of <c>abs</c>, <c>min</c> or <c>max</c>. A corner between the last
/// constraint point and a knot leaves no residual, so only shorter intervals keep it from being a hidden slack.
/// </summary>
internal sealed class KinkRefinement
{
    private const int Pieces = 4; // Four rounds then reach the finest share.
    private const double FinestShare = 1.0 / 200; // A corner's error falls as the square of this.

    private readonly Tape switches;

    private KinkRefinement(List<Expr> switches) => this.switches = new(switches);

    public static KinkRefinement? Of(Model model)
    {
        List<Expr> switches =
        [
            .. Expr.InOrder(model.States.Select(state => state.Rate))
                .Where(node => node.Op is Op.Abs or Op.Min or Op.Max)
                .Select(node => node.Right is null ? node.Left! : node.Left! - node.Right)
                .Where(argument => argument.DependsOn(Op.State) || argument.DependsOn(Op.Time) || argument.DependsOn(Op.Input)),
        ];
        return switches.Count == 0 ? null : new(switches);
    }

    /// <summary>The same path with short intervals around each corner.</summary>
    public Iterate Resolve(Iterate point, long mostIntervals)
    {
        while (true)
        {
            int[][] pieces = [.. point.Meshes.Select((_, e) => PiecesOf(point, e))];
            var intervals = pieces.Sum(counts => counts.Sum());
            if (intervals == point.Intervals || intervals > mostIntervals)
            {
                return point;
            }

            point = point.Split(pieces);
        }
    }

    private int[] PiecesOf(Iterate point, int e)
    {
        var (mesh, parameters) = (point.Meshes[e], point.ParametersIn(e));
        var (pieces, left, right) = (
            new int[mesh.Intervals],
            new double[switches.Outputs.Length],
            new double[switches.Outputs.Length]
        );
        for (var knot = 0; knot < mesh.Knots.Length; knot++)
        {
            (left, right) = (right, left);
            switches.Evaluate(
                mesh.Knots[knot],
                point.StatesAtKnot(e, knot),
                parameters,
                point.Problem.InputsAt(e, mesh.Knots[knot]),
                right
            );
            if (knot > 0)
            {
                var crosses = left.Zip(right).Any(ends => ends.First * ends.Second < 0);
                pieces[knot - 1] = crosses && mesh.Length(knot - 1) > FinestShare * mesh.Spacing[knot - 1] ? Pieces : 1;
            }
        }

        return pieces;
    }
}
