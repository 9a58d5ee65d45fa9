using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Problems;

/// <summary>
/// A problem with a derived quantity as one more parameter, so that it can be held like any other. A made-up measurement
/// ties the two: their difference is zero, with an sd far below the quantity's own.
/// </summary>
internal sealed class TiedProblem
{
    private const double Slack = 0.05; // Of the quantity's sd, which it widens by an eighth of a percent.
    private const double AtBound = 2; // An sd of this many distances to a bound is too wide for logarithms.

    private readonly Problem original;
    private readonly int experiment;
    private readonly List<double> added = [];

    /// <param name="problem">What was fitted.</param>
    /// <param name="experiment">Where the quantity is taken.</param>
    /// <param name="quantity">The quantity.</param>
    /// <param name="found">Its value at the optimum.</param>
    /// <param name="bounds">What it must lie within.</param>
    /// <param name="sd">About how far it may move.</param>
    public TiedProblem(Problem problem, int experiment, DerivedQuantity quantity, DerivedValue found, Bounds bounds, double sd)
    {
        (original, Problem, this.experiment) = (problem, problem, experiment);
        var time = quantity.Readings is [.., var last] ? last.Time : problem.Experiments[experiment].Start;

        // A measurement has one time, so each earlier reading gets a tied parameter of its own.
        Expr[] readings = [.. quantity.Readings.Zip(found.Readings, (reading, at) => reading.Time == time ? reading.Value
                : at.Slope == 0 ? at.Value
                : Tie(reading.Value, reading.Time, at.Value, Bounds.None, sd / Math.Abs(at.Slope)))];
        var own = Tie(
            quantity.Value.Rewrite(node => node.Op == Op.State ? readings[node.Index] : null),
            time,
            found.Value,
            bounds,
            sd
        );
        Index = Problem.Layout.IndexOf(own.Index, 0);
    }

    public Problem Problem { get; private set; }

    /// <summary>The quantity's place among the parameters.</summary>
    public int Index { get; }

    /// <summary>Numbers for the original parameters, with those that the added ones have at the optimum put in their places.</summary>
    public double[] Extend(double[] given, Func<double, double> ofAdded) =>
        [.. given[..original.Layout.Shared.Length], .. added.Select(ofAdded), .. given[original.Layout.Shared.Length..]];

    private Expr Tie(Expr value, double time, double at, Bounds bounds, double sd)
    {
        var (model, distance) = (Problem.Model, Math.Min(at - bounds.Lower, bounds.Upper - at));
        var (parameter, isRelative) = (
            Expr.Parameter(model.Parameters.Count),
            double.IsFinite(distance) && sd < AtBound * distance
        );
        var tie = new Series([time], [0], [Slack * (isRelative ? Math.Min(sd / distance, 0.5) : sd)]);
        added.Add(at);
        Problem = Problem with
        {
            Model = model.With([.. model.Parameters, new("", bounds.Lower, bounds.Upper, null, null, false, 0)]),
            Channels = [.. Problem.Channels, new("", Link(value) - Link(parameter), 0, NoiseFamily.Default)],
            Experiments =
            [
                .. Problem.Experiments.Select(
                    (each, e) =>
                        e == experiment
                            ? each with
                            {
                                End = Math.Max(each.End, time),
                                Series = [.. each.Series, tie],
                            }
                            : each with
                            {
                                Series = [.. each.Series, new([], [], [])],
                            }
                ),
            ],
        };
        return parameter;

        // On this scale the tie stays as tight near a bound.
        Expr Link(Expr x) => isRelative ? Log(x - bounds.Lower, bounds.Lower) - Log(bounds.Upper - x, bounds.Upper) : x;
        static Expr Log(Expr gap, double bound) => double.IsFinite(bound) ? Expr.Apply(Op.Log, gap) : Expr.Zero;
    }
}
