using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Language;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>The values at which paths take an unknown function. It is empty, and not finite, if they have none.</summary>
internal readonly record struct ArgumentRange(double From, double To)
{
    private const int EvenTimes = 400; // A peak between two of them is missed by a small share of its height.
    private const double Overhang = 0.2,
        LeastUse = 0.5; // Of a basis's range: how far a path may pass it, and how much of it it must use.

    public double Span => To - From;

    /// <summary>This, if sines can be laid on it.</summary>
    public ArgumentRange Or(ArgumentRange other) => Span > 1e-10 * Math.Abs(To) && Span is > 1e-100 and < 1e100 ? this : other;

    /// <summary>Whether a basis on this range serves a path that takes another.</summary>
    public bool Suits(ArgumentRange taken) =>
        taken.From > From - Overhang * Span && taken.To < To + Overhang * Span && taken.Span > LeastUse * Span;

    public static ArgumentRange Of(FunctionBasis basis) => new(basis.From, basis.To);

    public static ArgumentRange Of(IEnumerable<double> values) =>
        values
            .Where(double.IsFinite)
            .Aggregate(new ArgumentRange(double.PositiveInfinity, double.NegativeInfinity), (range, value) =>
                new(Math.Min(range.From, value), Math.Max(range.To, value))
            );

    public static ArgumentRange Of(UnknownFunction function, IEnumerable<Trajectory> paths) => Of(Values(function, paths));

    /// <summary>At the anchors.</summary>
    public static List<double> Values(UnknownFunction function, IEnumerable<Trajectory> paths)
    {
        var (tape, values, all) = (new Tape(function.Arguments), new double[function.Arguments.Count], new List<double>());
        foreach (var path in paths)
        {
            foreach (var anchor in path.Anchors)
            {
                tape.Evaluate(anchor.Time, anchor.States, path.Parameters, path.Protocol.InputsAt(anchor.Time), values);
                all.AddRange(values);
            }
        }

        return all;
    }

    /// <summary>The path between two times with anchors close enough to show its extremes, those after jumps included.</summary>
    public static Trajectory Followed(Trajectory path, double from, double to, CancellationToken cancellation)
    {
        double[] marks =
        [
            .. path.Anchors.Select(anchor => anchor.Time),
            .. path.Protocol.Breaks.SelectMany(each => new[] { each.Time, Math.BitIncrement(each.Time) }),
        ];
        double[] times =
        [
            .. marks
                .Concat(from < to ? TimeGrid.Between(from, to, EvenTimes) : [from])
                .Where(time => time >= from && time <= to)
                .Distinct()
                .Order(),
        ];
        return At(path, times, cancellation);
    }

    /// <summary>The path with anchors at given times, ascending.</summary>
    public static Trajectory At(Trajectory path, double[] times, CancellationToken cancellation)
    {
        var first = path.Anchors[0];
        var solved = new OdeSolver(
            path.Protocol,
            path.Parameters,
            path.Settings(cancellation) with
            {
                Sensitivities = false,
            }
        ).Solve(first.Time, first.States, times);
        return path with { Anchors = [.. times.Select((time, k) => new Anchor(time, solved.StatesAt(k).ToArray(), []))] };
    }
}
