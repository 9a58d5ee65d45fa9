using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Methods.Starting;

/// <summary>
/// Sizes exponentials by working them out on the data. One such as exp(−E/RT) may be 1e-15, which the factor before it
/// must make up for, and no rule of thumb says so.
/// </summary>
internal sealed class Exponentials
{
    private const int MostExperiments = 32,
        KnotsEach = 12; // A size needs no more.
    private const double TellingRange = 2; // An exponent that varies by this much over the data shows in them, and swamps nothing.
    private const double LargestExponent = 100; // Keeps the prefactor's square finite.

    private readonly List<(Expr Node, Tape Tape)> powers;

    // By experiment: times, with the measured states and the inputs there. A hidden state is NaN.
    private readonly (double Time, double[] States, double[] Inputs)[][] samples = [];

    public Exponentials(DataScales scales)
    {
        var problem = scales.Problem;
        powers =
        [
            .. from node in scales.Roles.Nodes
            where
                (node.Op == Op.Exp || (node.Op == Op.Power && !node.Right!.IsConstant))
                && !scales.Logarithms.Has(Logarithms.ExponentOf(node))
            select (node, new Tape([node.Op == Op.Exp ? node.Left! : node.Right! * Expr.Apply(Op.Log, node.Left!)])),
        ];
        Inner =
        [
            .. powers
                .SelectMany(power => Expr.InOrder(Logarithms.ExponentOf(power.Node) ?? Expr.Zero))
                .Where(node => node.Op == Op.Parameter)
                .Select(node => node.Index)
                .Distinct(),
        ];
        if (powers.Count > 0)
        {
            samples =
            [
                .. Enumerable
                    .Range(0, problem.Experiments.Count)
                    .Where(e => e % (1 + problem.Experiments.Count / MostExperiments) == 0)
                    .Select(e => Sample(scales, e)),
            ];
        }
    }

    /// <summary>The parameters that stand in an exponent.</summary>
    public int[] Inner { get; }

    /// <summary>The logarithm of the typical size of each exponential that the data and the given parameters decide.</summary>
    public Dictionary<Expr, double> LogSizes(double[] given) =>
        powers
            .Select(power => (power.Node, Size: Exponents(power.Tape, given).Average(LogRms)))
            .Where(power => double.IsFinite(power.Size))
            .ToDictionary(power => power.Node, power => power.Size);

    /// <summary>Scales one open parameter of each exponent that hardly varies over the data, so that it does.</summary>
    public void MakeTelling(double[] values, Predicate<int> isOpen)
    {
        foreach (var (node, tape) in powers)
        {
            var (range, size) = Extent(tape, values);
            if (
                range is > 0 and < TellingRange / 4
                && Expr.InOrder(Logarithms.ExponentOf(node) ?? Expr.Zero)
                    .Find(leaf => leaf.Op == Op.Parameter && isOpen(leaf.Index))
                    is { } open
            )
            {
                double[] doubled = [.. values.Select((value, p) => p == open.Index ? 2 * value : value)];
                var power = Math.Log2(Extent(tape, doubled).Range / range);
                values[open.Index] *=
                    Math.Abs(power) > 0.5 ? Math.Pow(Math.Min(TellingRange / range, LargestExponent / size), 1 / power) : 1;
            }
        }
    }

    private static double LogRms(double[] logs)
    {
        var largest = logs.Max();
        return largest + Math.Log(logs.Average(log => Math.Exp(2 * (log - largest)))) / 2;
    }

    private static (double, double[], double[])[] Sample(DataScales scales, int e)
    {
        var (problem, knots) = (scales.Problem, scales.Meshes[e].Knots);
        var sketches = Array.ConvertAll(problem.ChannelOfState, channel => channel < 0 ? null : scales.Sketch(e, channel));
        return
        [
            .. from k in Enumerable.Range(0, knots.Length)
            where k % (1 + knots.Length / KnotsEach) == 0
            select (
                knots[k],
                Array.ConvertAll(sketches, sketch => sketch?[k] ?? double.NaN),
                problem.Experiments[e].Protocol.InputsAt(knots[k])
            ),
        ];
    }

    private (double Range, double Size) Extent(Tape tape, double[] parameters)
    {
        double[] all = [.. Exponents(tape, parameters).SelectMany(each => each)];
        return (all.Max() - all.Min(), all.Max(Math.Abs));
    }

    private double[][] Exponents(Tape tape, double[] parameters) =>
        Array.ConvertAll(samples, experiment => Array.ConvertAll(experiment, sample =>
            {
                var value = 0.0;
                tape.Evaluate(sample.Time, sample.States, parameters, sample.Inputs, new(ref value));
                return value;
            }));
}
