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
internal sealed class StartGenerator(DataScales scales, long seed)
{
    /// <summary>The starts that stay near the balanced sizes and begin at the loosest stage.</summary>
    public const int Plain = 8;

    private const double FlippedShare = 0.3; // People write a model so that most of its parameters are positive.

    private readonly Problem problem = scales.Problem;
    private readonly Model model = scales.Problem.Model;
    private readonly double[][] peaks = scales.Peaks;
    private int drawn;

    public Guess Next() => At(drawn++);

    /// <summary>A guess depends on its index and the seed alone, so threads may draw them in any order.</summary>
    public Guess At(int index)
    {
        if (model.IsExpanded)
        {
            return WithFlatFunctions(index);
        }

        var noise = new RandomSource((long)RandomSource.Mix((ulong)seed) + index);
        var spread =
            index == 0 ? 0
            : index < Plain ? 1
            : 1 + index % 3 * 0.8;
        var timeScale =
            index < Plain || index % 2 == 0
                ? scales.TimeScale * Math.Exp(0.6 * spread * noise.Next())
                : scales.FinestSpacing * Math.Pow(scales.Span / scales.FinestSpacing, Uniform(noise));
        double[] given = [.. model.Parameters.Select((_, p) => Given(p, index, spread, noise))];
        if (index % 8 != 5)
        {
            // A threshold may also lie beyond the data, as a cap that is never met does.
            scales.Thresholds.Fill(given, noise);
            given = [.. given.Select((value, p) => double.IsNaN(value) ? value : Within(model.Parameters[p], value))];
        }

        var (sizes, stateSizes) = Balance();

        // The parameters inside exponentials come first, since those before them must make up for any choice.
        if (Array.FindAll(scales.Exponentials.Inner, p => double.IsNaN(given[p])) is [_, ..] inner)
        {
            double[] values = [.. given.Select((value, p) => double.IsNaN(value) ? sizes[p] : value)];
            if (index % 4 < 3)
            {
                scales.Exponentials.MakeTelling(values, inner.Contains);
            }

            Array.ForEach(inner, p => given[p] = Scatter(p, values[p], index, spread, noise));
            (sizes, stateSizes) = Balance();
        }

        for (var p = 0; p < given.Length; p++)
        {
            given[p] = double.IsNaN(given[p]) ? Scatter(p, sizes[p], index, spread, noise) : given[p];
            sizes[p] =
                scales.Logarithms.Has(Expr.Parameter(p)) ? Math.Max(Math.Abs(given[p]), 3)
                : given[p] == 0 ? sizes[p]
                : Math.Abs(given[p]);
        }

        for (var d = 0; d < stateSizes.Length; d++)
        {
            stateSizes[d] *= problem.ChannelOfState[d] < 0 ? Math.Exp(0.5 * spread * noise.Next()) : 1;
        }

        return new(index, Spread(given), Spread(sizes), stateSizes);

        (double[], double[]) Balance() =>
            TermBalance.Solve(scales, timeScale, given, () => index == 0 ? 1 : Math.Exp(Math.Min(1.2 * noise.Next(), 1.5)));
    }

    private Guess WithFlatFunctions(int index)
    {
        var guess = new StartGenerator(scales.Flat, seed).At(index);
        foreach (
            var i in Enumerable
                .Range(0, problem.Layout.Count)
                .Where(i => problem.Layout[i] is { IsWeight: true, Prior: not null })
        )
        {
            (guess.Parameters[i], guess.ParameterSizes[i]) = (0, 3 * problem.Layout[i].Prior!.At(1));
        }

        return guess;
    }

    /// <summary>A value of about a size, of either sign if the bounds allow.</summary>
    private double Scatter(int p, double size, int index, double spread, RandomSource noise)
    {
        if (scales.Logarithms.Has(Expr.Parameter(p)))
        {
            return Inside(
                model.Parameters[p],
                scales.Logarithms.ValueFor(Expr.Parameter(p), size * Math.Exp(spread * noise.Next())),
                Uniform(noise)
            );
        }

        var sign = index >= Plain / 2 && index % 2 == 1 && Uniform(noise) < FlippedShare ? -1 : 1;
        return Inside(model.Parameters[p], sign * size * Math.Exp(spread * noise.Next()), index == 0 ? 0.5 : Uniform(noise));
    }

    private double[] Spread(double[] byParameter) =>
        [.. Enumerable.Range(0, problem.Layout.Count).Select(i => byParameter[problem.Layout.ParameterAt(i)])];

    private static double Uniform(RandomSource noise) => 0.5 + 0.5 * Math.Tanh(0.85 * noise.Next());

    /// <summary>A value that does not come from the balance of terms, or NaN.</summary>
    private double Given(int p, int index, double spread, RandomSource noise)
    {
        var parameter = model.Parameters[p];
        if (parameter.Lower == parameter.Upper)
        {
            return parameter.Lower;
        }

        if (parameter.Start is { } start && (index < Plain / 2 || index % 2 == 0))
        {
            return index == 0 ? start : Inside(parameter, start * Math.Exp(0.2 * spread * noise.Next()), Uniform(noise));
        }

        if (parameter.Prior is { } prior)
        {
            // A vague prior says less about a good start than the data's scales do.
            var draw = prior.At(Math.Min(spread, 1) * noise.Next());
            if (!prior.IsVague || index % 2 == 1)
            {
                return Inside(parameter, draw, Uniform(noise));
            }
        }

        if (peaks[p].Length > 0 && index % 4 < 3)
        {
            return Inside(
                parameter,
                peaks[p][index == 0 ? 0 : (int)(peaks[p].Length * Math.Pow(Math.Min(Uniform(noise), 0.99), 3))],
                Uniform(noise)
            );
        }

        if (scales.Roles.IsMoment[p])
        {
            // In t − t₀ the parameter is a time of the record. Drawing by knot favours where the rows are dense.
            var knots = scales.Meshes[0].Knots;
            var place = (index == 0 ? 0.3 : Math.Min(Uniform(noise), 0.99)) * (knots.Length - 1);
            return Inside(parameter, double.Lerp(knots[(int)place], knots[(int)place + 1], place % 1), 0.5);
        }

        return scales.Roles.IsExponent[p]
            ? Inside(parameter, 1.5 * Math.Exp(0.6 * Math.Min(spread, 1) * noise.Next()), 0.5)
            : double.NaN;
    }

    private static double Within(Parameter parameter, double value) =>
        value >= parameter.Lower && value <= parameter.Upper ? value : Inside(parameter, value, 0.5);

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
