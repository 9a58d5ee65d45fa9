using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>A place from which any method can start.</summary>
/// <param name="Index">How many were drawn before it.</param>
/// <param name="Parameters">In the order of the layout.</param>
/// <param name="ParameterSizes">The size to expect of each, where its value is no guide.</param>
/// <param name="StateSizes">The size of each state; for one that stands for a logarithm, that of its power.</param>
internal sealed record Guess(int Index, double[] Parameters, double[] ParameterSizes, double[] StateSizes);

/// <summary>Draws starting points from the scales of the data. The first is not random; later ones range further.</summary>
internal sealed class StartGenerator
{
    /// <summary>The starts that stay near the balanced sizes and begin at the loosest stage.</summary>
    public const int Plain = 8;

    private readonly DataScales scales;
    private readonly Problem problem;
    private readonly Model model;
    private readonly bool[] isExponent;
    private readonly bool[] isMoment;
    private readonly double[][] peaks;
    private readonly RandomSource noise;
    private int drawn;

    public StartGenerator(DataScales scales, long seed)
    {
        (this.scales, problem, model, noise) = (scales, scales.Problem, scales.Problem.Model, new RandomSource(seed));
        var nodes = Expr.InOrder(
            model.States.Select(state => state.Rate).Concat(problem.Channels.Select(channel => channel.Value))
        );
        var exponents = nodes
            .Where(node => node.Op == Op.Power && !node.Right!.DependsOn(Op.State) && !node.Right.DependsOn(Op.Time))
            .ToList();
        isExponent =
        [
            .. model.Parameters.Select(
                (_, p) =>
                    !scales.Logarithms.Has(Expr.Parameter(p))
                    && exponents.Exists(power => power.Right!.DependsOn(Expr.Parameter(p)))
            ),
        ];
        peaks = Frequencies.ValuesAtPeaks(problem, nodes);
        var delays = nodes
            .Where(node => node.Op == Op.Subtract)
            .Select(node =>
                node.Left!.Op == Op.Time ? node.Right!
                : node.Right!.Op == Op.Time ? node.Left
                : Expr.Zero
            )
            .ToList();
        isMoment = [.. model.Parameters.Select((_, p) => delays.Exists(Expr.Parameter(p).IsSameVariable))];
    }

    public Guess Next()
    {
        var index = drawn++;
        var spread =
            index == 0 ? 0
            : index < Plain ? 1
            : 1 + index % 3 * 0.8;
        var timeScale =
            index < Plain || index % 2 == 0
                ? scales.TimeScale * Math.Exp(0.6 * spread * noise.Next())
                : scales.FinestSpacing * Math.Pow(scales.Span / scales.FinestSpacing, Uniform());
        double[] given = [.. model.Parameters.Select((_, p) => Given(p, index, spread))];
        var (sizes, stateSizes) = TermBalance.Solve(scales, timeScale, given, () =>
            index == 0 ? 1 : Math.Exp(Math.Min(1.2 * noise.Next(), 1.5))
        );
        for (var p = 0; p < given.Length; p++)
        {
            var isLogarithm = scales.Logarithms.Has(Expr.Parameter(p));
            if (double.IsNaN(given[p]) && isLogarithm)
            {
                var (value, parameter) = (
                    scales.Logarithms.ValueFor(Expr.Parameter(p), sizes[p] * Math.Exp(spread * noise.Next())),
                    model.Parameters[p]
                );
                given[p] = Inside(parameter, value, Uniform());
            }
            else if (double.IsNaN(given[p]))
            {
                var sign = index >= Plain / 2 && index % 2 == 1 && Uniform() < 0.3 ? -1 : 1;
                given[p] = Inside(
                    model.Parameters[p],
                    sign * sizes[p] * Math.Exp(spread * noise.Next()),
                    index == 0 ? 0.5 : Uniform()
                );
            }

            sizes[p] =
                isLogarithm ? Math.Max(Math.Abs(given[p]), 3)
                : given[p] == 0 ? sizes[p]
                : Math.Abs(given[p]);
        }

        for (var d = 0; d < stateSizes.Length; d++)
        {
            stateSizes[d] *= problem.ChannelOfState[d] < 0 ? Math.Exp(0.5 * spread * noise.Next()) : 1;
        }

        return new(index, Spread(given), Spread(sizes), stateSizes);
    }

    private double[] Spread(double[] byParameter) =>
        [.. Enumerable.Range(0, problem.Layout.Count).Select(i => byParameter[problem.Layout.ParameterAt(i)])];

    private double Uniform() => 0.5 + 0.5 * Math.Tanh(0.85 * noise.Next());

    /// <summary>A value that does not come from the balance of terms, or NaN.</summary>
    private double Given(int p, int index, double spread)
    {
        var parameter = model.Parameters[p];
        if (parameter.Lower == parameter.Upper)
        {
            return parameter.Lower;
        }

        if (parameter.Start is { } start && (index < Plain / 2 || index % 2 == 0))
        {
            return index == 0 ? start : Inside(parameter, start * Math.Exp(0.2 * spread * noise.Next()), Uniform());
        }

        if (parameter.Prior is { } prior)
        {
            // A vague prior says less about a good start than the data's scales do.
            var draw = prior.At(Math.Min(spread, 1) * noise.Next());
            if (!prior.IsVague || index % 2 == 1)
            {
                return Inside(parameter, draw, Uniform());
            }
        }

        if (peaks[p].Length > 0 && index % 4 < 3)
        {
            return Inside(
                parameter,
                peaks[p][index == 0 ? 0 : (int)(peaks[p].Length * Math.Pow(Math.Min(Uniform(), 0.99), 3))],
                Uniform()
            );
        }

        if (isMoment[p])
        {
            // In t − t₀ the parameter is a time of the record. Drawing by knot favours where the rows are dense.
            var knots = scales.Meshes[0].Knots;
            var place = (index == 0 ? 0.3 : Math.Min(Uniform(), 0.99)) * (knots.Length - 1);
            return Inside(parameter, double.Lerp(knots[(int)place], knots[(int)place + 1], place % 1), 0.5);
        }

        return isExponent[p] ? Inside(parameter, 1.5 * Math.Exp(0.6 * Math.Min(spread, 1) * noise.Next()), 0.5) : double.NaN;
    }

    /// <summary>The value if the bounds allow it, else one of a like size, or at the given share of a finite range.</summary>
    private static double Inside(Parameter parameter, double value, double share)
    {
        var (lower, upper) = (parameter.Lower, parameter.Upper);
        return value > lower && value < upper ? value
            : -value > lower && -value < upper ? -value
            : double.IsInfinity(upper) ? lower + Math.Max(Math.Abs(value), share * Math.Abs(lower))
            : double.IsInfinity(lower) ? upper - Math.Max(Math.Abs(value), share * Math.Abs(upper))
            : lower > 0 && upper > 100 * lower
                ? (Math.Abs(value) <= lower ? lower * Math.Pow(100, share) : upper / Math.Pow(100, share))
            : lower + share * (upper - lower);
    }
}
