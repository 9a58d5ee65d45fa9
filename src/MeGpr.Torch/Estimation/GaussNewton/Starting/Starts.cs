using MeGpr.Torch.Models;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>Draws starting points from the scales of the data. The first is not random; later ones range further.</summary>
internal sealed class Starts
{
    /// <summary>The starts that stay near the balanced sizes and begin at the loosest stage.</summary>
    public const int Plain = 8;

    private static readonly int[] LaterLevels = [0, 1, 2, 3, -2];

    private readonly Survey survey;
    private readonly CompiledProblem problem;
    private readonly Model model;
    private readonly bool[] isExponent;
    private readonly bool[] isMoment;
    private readonly double[][] peaks;
    private readonly NoiseSource noise;
    private int drawn;

    public Starts(Survey survey, long seed)
    {
        (this.survey, problem, model, noise) = (survey, survey.Problem, survey.Problem.Source.Model, new NoiseSource(seed));
        var nodes = Expr.InOrder(
            model.States.Select(state => state.Rate).Concat(problem.Source.Channels.Select(channel => channel.Value))
        );
        var exponents = nodes
            .Where(node => node.Op == Op.Power && !node.Right!.DependsOn(Op.State) && !node.Right.DependsOn(Op.Time))
            .ToList();
        isExponent =
        [
            .. model.Parameters.Select(
                (_, p) =>
                    !survey.Logarithms.Has(Expr.Parameter(p))
                    && exponents.Exists(power => power.Right!.DependsOn(Expr.Parameter(p)))
            ),
        ];
        peaks = Frequencies.ValuesAtPeaks(problem.Source, nodes);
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

    public Candidate Next()
    {
        var index = drawn++;
        var spread =
            index == 0 ? 0
            : index < Plain ? 1
            : 1 + index % 3 * 0.8;
        var timeScale =
            index < Plain || index % 2 == 0
                ? survey.TimeScale * Math.Exp(0.6 * spread * noise.Next())
                : survey.FinestSpacing * Math.Pow(survey.Span / survey.FinestSpacing, Uniform());
        double[] given = [.. model.Parameters.Select((_, p) => Given(p, index, spread))];
        var (sizes, stateSizes) = TermBalance.Solve(survey, timeScale, given, () =>
            index == 0 ? 1 : Math.Exp(Math.Min(1.2 * noise.Next(), 1.5))
        );
        for (var p = 0; p < given.Length; p++)
        {
            var isLogarithm = survey.Logarithms.Has(Expr.Parameter(p));
            if (double.IsNaN(given[p]) && isLogarithm)
            {
                var (value, parameter) = (
                    survey.Logarithms.ValueFor(Expr.Parameter(p), sizes[p] * Math.Exp(spread * noise.Next())),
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

        var point = new Iterate(problem, survey.Meshes, new double[problem.Experiments][], Spread(given));
        for (var e = 0; e < problem.Experiments; e++)
        {
            FillPath(point, e, stateSizes, useKnown: index % 2 == 0);
        }

        stateSizes = [.. stateSizes.Select((size, d) => survey.Logarithms.Has(Expr.State(d)) ? 1 : size)];

        // A loose stage can lead every start to one poor optimum, so some later starts keep close to their own parameters, and some to the data.
        var level = index < Plain ? 0 : LaterLevels[index / 2 % LaterLevels.Length];
        return new Candidate(point.Imposed(), Spread(sizes), stateSizes, survey.FirstSds) { Level = level };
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
            var vague = prior.OnLog ? prior.Sd > 2 : prior.Sd > Math.Abs(prior.Mean);
            var draw = prior.Mean + Math.Min(spread, 1) * prior.Sd * noise.Next();
            if (!vague || index % 2 == 1)
            {
                return Inside(parameter, prior.OnLog ? Math.Exp(draw) : draw, Uniform());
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
            var knots = survey.Meshes[0].Knots;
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

    private void FillPath(Iterate point, int e, double[] stateSizes, bool useKnown)
    {
        var knots = survey.Meshes[e].Knots;
        point.Knots[e] = new double[knots.Length * problem.Block];
        for (var d = 0; d < problem.States; d++)
        {
            var channel = problem.ChannelOfState[d];
            var values = channel >= 0 ? survey.Sketch(e, channel) : null;
            var known = KnownValue(point, e, d);
            var level = useKnown && Math.Abs(known) > stateSizes[d] ? known : Math.CopySign(stateSizes[d], known);
            if (survey.Logarithms.Has(Expr.State(d)))
            {
                (level, values) = (survey.Logarithms.ValueFor(Expr.State(d), stateSizes[d]), SketchOfLogarithm(e, Expr.State(d)));
            }

            for (var k = 0; k < knots.Length; k++)
            {
                int low = Math.Max(k - 1, 0),
                    high = Math.Min(k + 1, knots.Length - 1);
                point.At(e, k, d)[0] = values?[k] ?? level;
                point.At(e, k, d)[1] =
                    values is null || knots[high] == knots[low] ? 0 : (values[high] - values[low]) / (knots[high] - knots[low]);
            }
        }
    }

    /// <summary>The path of a state whose power is measured, or null. Rows near zero say only that it is low.</summary>
    private double[]? SketchOfLogarithm(int e, Expr state)
    {
        var channel = problem
            .Source.Channels.ToList()
            .FindIndex(one => Logarithms.ExponentOf(one.Value)?.IsSameVariable(state) is true);
        var floor = channel < 0 || problem.Source.Channels[channel].LogNormal ? 0 : 0.02 * survey.Channels[channel].Size;
        return channel < 0
            ? null
            : Array.ConvertAll(survey.Sketch(e, channel), power => survey.Logarithms.ValueFor(state, Math.Max(power, floor)));
    }

    private double KnownValue(Iterate point, int e, int state)
    {
        double[] value = [0];
        if (Array.Find(problem.KnownValues, known => known.States[0] == state) is { } assignment)
        {
            assignment.Values.Values.Evaluate(
                assignment.Time,
                [],
                point.ParametersIn(e),
                problem.InputsAt(e, assignment.Time),
                value
            );
        }

        return value[0];
    }
}
