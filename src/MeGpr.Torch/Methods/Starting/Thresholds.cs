using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// Starts for parameters that a measured state or an input is compared with, or reset to. A threshold that the path
/// never reaches has no slope, so a start must already put it among the values that the data take.
/// </summary>
internal sealed class Thresholds
{
    private const int Sweeps = 8; // Of Kaczmarz's method. Gaps share few parameters, as in set + band and set - band.

    private readonly DataScales scales;
    private readonly List<(Expr Gap, int Direction, (int Parameter, double Slope)[] Terms)> gaps = [];
    private readonly double[][][] sketches = [];

    public Thresholds(DataScales scales)
    {
        (this.scales, var problem) = (scales, scales.Problem);
        var compared = scales
            .Roles.Nodes.Where(node => node.Op is Op.Sign or Op.Min or Op.Max)
            .Select(node => node.Op == Op.Sign ? node.Left! : node.Left! - node.Right!);
        var resets = problem
            .Model.Events.Where(each => each.Condition.DependsOn(Op.State))
            .SelectMany(each => each.Jumps)
            .Select(jump => Expr.State(jump.State) - jump.NewValue);
        foreach (var gap in compared.Concat(resets))
        {
            var leaves = Expr.InOrder(gap);
            var terms = leaves
                .Where(leaf => leaf.Op == Op.Parameter)
                .DistinctBy(leaf => leaf.Index)
                .Select(leaf => (leaf.Index, Slope: gap.Derivative(leaf)))
                .ToList();
            if (
                terms.Count > 0
                && terms.TrueForAll(term => term.Slope is { IsConstant: true, IsZero: false })
                && leaves.Exists(leaf => leaf.Op == Op.Input || (leaf.Op == Op.State && !gap.Derivative(leaf).IsZero))
                && !leaves.Exists(leaf => leaf.Op == Op.Delay || (leaf.Op == Op.State && problem.ChannelOfState[leaf.Index] < 0))
            )
            {
                gaps.Add(
                    (
                        gap,
                        problem.Model.Events.Sum(each => DirectionOf(each.Condition, gap)),
                        [.. terms.Select(term => (term.Index, term.Slope.Value))]
                    )
                );
            }
        }

        if (gaps.Count > 0)
        {
            sketches =
            [
                .. problem.Experiments.Select(
                    (_, e) => problem.ChannelOfState.Select(c => c < 0 ? [] : scales.Sketch(e, c)).ToArray()
                ),
            ];
        }
    }

    /// <summary>Gives values to those of its parameters that are still NaN, so that each gap closes somewhere in the record.</summary>
    public void Fill(double[] given, RandomSource random)
    {
        if (gaps.Count == 0)
        {
            return;
        }

        var values = Array.ConvertAll(given, value => double.IsNaN(value) ? 0 : value);
        var targets = gaps.ConvertAll(each => Draw(each.Gap, each.Direction, given.Length, random));
        for (var sweep = 0; sweep < Sweeps; sweep++)
        {
            foreach (var ((_, _, terms), target) in gaps.Zip(targets).Where(pair => double.IsFinite(pair.Second)))
            {
                var free = Array.FindAll(terms, term => double.IsNaN(given[term.Parameter]));
                var step =
                    (target + terms.Sum(term => term.Slope * values[term.Parameter])) / free.Sum(term => term.Slope * term.Slope);
                Array.ForEach(free, term => values[term.Parameter] -= step * term.Slope);
            }
        }

        for (var p = 0; p < given.Length; p++)
        {
            given[p] = values[p] == 0 ? given[p] : values[p];
        }
    }

    /// <summary>Positive if the condition turns true as the gap rises through zero, and negative if as it falls.</summary>
    private static int DirectionOf(Expr condition, Expr gap)
    {
        return Math.Sign(Truth(1, 1) + Truth(1, -1) - Truth(-1, 1) - Truth(-1, -1));

        double Truth(double own, double others) =>
            condition.Rewrite(node => node.Op != Op.Sign ? null : (Expr)(node.Left == gap ? own : others)).Value;
    }

    /// <summary>A value that the gap takes without its parameters: often near an extreme, and mostly the one at which an event turns it back.</summary>
    private double Draw(Expr gap, int direction, int parameters, RandomSource random)
    {
        var e = (int)(sketches.Length * random.Uniform());
        var (protocol, none) = (scales.Problem.Experiments[e].Protocol, new double[parameters]);
        var taken = scales
            .Meshes[e]
            .Knots.Select(
                (time, k) =>
                    gap.Evaluate(
                        time,
                        Array.ConvertAll(sketches[e], path => path.ElementAtOrDefault(k)),
                        none,
                        protocol.InputsAt(time)
                    )
            )
            .Order()
            .ToArray();
        var share =
            direction != 0 && random.Uniform() < 0.6
                ? 0.5 + Math.CopySign(0.5 - 0.06 * random.Uniform(), direction)
                : 0.5 - 0.49 * Math.Cos(Math.PI * random.Uniform());
        return taken[(int)((taken.Length - 1) * share)];
    }
}
