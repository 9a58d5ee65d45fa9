using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>
/// Gives each state that starts at rest a value to settle from. That matters only where states turn into each other,
/// since their total is then what it was, or where there are several steady states.
/// </summary>
internal static class RestCompiler
{
    private const double Null = 1e-10; // A singular value of unit rows that only rounding makes.
    private const double Member = 1e-6; // A state's least weight in a conserved sum.

    public static List<KnownValue> Settle(
        List<KnownValue> known,
        List<KnownValue> resting,
        List<StateEquation> states,
        Statements statements
    )
    {
        if (resting.Count == 0)
        {
            return known;
        }

        var time = resting[0].Time;
        if (
            resting.Concat(known).FirstOrDefault(each => each.Time < time || (each.Time > time && resting.Contains(each))) is
            { } odd
        )
        {
            throw statements.Error(
                odd.Line,
                FormattableString.Invariant(
                    $"The model starts at rest at t = {time}, on line {resting[0].Line}, and this line has another start."
                ),
                "Use one time for the start."
            );
        }

        resting = [.. resting.DistinctBy(each => each.State)];
        var given = resting.ConvertAll(each => known.Find(other => other.State == each.State && other.Time == time));
        var laws = ConservedSums(
            [.. resting.Select(each => states[each.State].Rate)],
            resting.ConvertAll(each => each.State),
            states.Count
        );
        bool Shares(int a, int b) => Math.Abs(laws[a, b]) > Member;
        var all = Enumerable.Range(0, resting.Count).ToList();
        if (
            all.FindIndex(i => Shares(i, i) && !all.Exists(other => Shares(i, other) && given[other] is not null))
            is >= 0
                and var open
        )
        {
            var names = all.Where(other => Shares(open, other)).Select(other => states[resting[other].State].Name).ToList();
            throw statements.Error(
                resting[open].Line,
                $"Being at rest does not decide {List(names)}: the equations keep {(names.Count == 1 ? "it" : "their total")} constant.",
                FormattableString.Invariant(
                    $"Add {Quote(FormattableString.Invariant($"{names[0]}({time}) = total"))}, with a number or a parameter. It then settles from there."
                )
            );
        }

        // From 1 and not 0, at which a population would stay.
        return
        [
            .. known.Except(given.OfType<KnownValue>()),
            .. all.Select(i => resting[i] with { Value = given[i]?.Value ?? (Shares(i, i) ? 0 : 1), Settles = true }),
        ];
    }

    /// <summary>The projector on the sums of states whose rates cancel at any states, found at arbitrary parameters.</summary>
    private static Matrix<double> ConservedSums(Expr[] rates, List<int> resting, int states)
    {
        var (random, nodes) = (new RandomSource(0), Expr.InOrder(rates));
        double[] Draw(int count) => [.. Enumerable.Range(0, count).Select(_ => 0.5 + random.Uniform())];
        int Count(Op kind) => nodes.Where(node => node.Op == kind).Select(node => node.Index + 1).DefaultIfEmpty().Max();
        var (tape, parameters, inputs) = (new Tape(Expr.Rewrite(rates, node => node.Op is Op.Delay ? node.Left
                    : node.Op is Op.When ? node.Right
                    : null)), Draw(Count(Op.Parameter)), Draw(Count(Op.Input)));
        var samples = Matrix<double>.Build.DenseOfRowArrays(
            Enumerable
                .Range(0, resting.Count + 4)
                .Select(_ =>
                {
                    var values = new double[rates.Length];
                    tape.Evaluate(0, Draw(states), parameters, inputs, values);
                    return values;
                })
        );
        if (!samples.ForAll(double.IsFinite))
        {
            return Matrix<double>.Build.Dense(rates.Length, rates.Length);
        }

        var svd = (
            samples * Matrix<double>.Build.DiagonalOfDiagonalVector(samples.ColumnNorms(2).Map(norm => norm > 0 ? 1 / norm : 0))
        ).Svd();
        return svd.VT.TransposeThisAndMultiply(
            Matrix<double>.Build.DiagonalOfDiagonalVector(svd.S.Map(value => value < Null ? 1.0 : 0, Zeros.Include)) * svd.VT
        );
    }
}
