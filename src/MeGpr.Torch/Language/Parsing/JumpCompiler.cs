using System.Globalization;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>Expands <c>at</c> lines into one jump for each state and time.</summary>
internal sealed class JumpCompiler(Statements statements, Resolver resolver)
{
    private readonly Dictionary<(double Time, int State), (Jump Jump, bool Adds)> jumps = [];
    private int count;

    public IReadOnlyList<Jump> Jumps =>
        [.. jumps.Values.Select(entry => entry.Jump).OrderBy(jump => jump.Time).ThenBy(jump => jump.State)];

    public void Add(JumpLine line, Expr state)
    {
        var value = resolver.Resolve(line.Value);
        var adds = line.Op is Op.Add or Op.Subtract;
        var alone = line.Op is { } op ? Expr.Apply(op, state, value) : value;
        var seen = new HashSet<double>();
        foreach (var time in line.Times.SelectMany(range => Times(range, line.Line)))
        {
            // Two doses at one time add up; other pairs would depend on the order of the lines.
            var clashes = jumps.TryGetValue((time, state.Index), out var earlier);
            if (!seen.Add(time) || (clashes && !(adds && earlier.Adds)))
            {
                throw statements.Error(
                    line.Line,
                    FormattableString.Invariant(
                        $"{Spelling.Quote(line.Name)} already jumps at t = {time}, on line {earlier.Jump.Line}."
                    ),
                    "Combine the two jumps into one."
                );
            }

            jumps[(time, state.Index)] = (
                new(time, state.Index, clashes ? Expr.Apply(line.Op!.Value, earlier.Jump.NewValue, value) : alone, line.Line),
                adds
            );
        }
    }

    // 3 × 0.1 must be the 0.3 at which a measurement was taken.
    private static double AsTyped(double time) =>
        double.Parse(time.ToString("G15", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    private IEnumerable<double> Times(TimeRange range, int line)
    {
        const string what = "The time of a jump";
        var first = resolver.Number(range.First, what);
        var (last, step) = range.Last is null
            ? (first, 1)
            : (resolver.Number(range.Last, what), resolver.Number(range.Step!, "The step between jumps"));
        if (step <= 0 || last < first)
        {
            throw statements.Error(
                line,
                "The range of times is empty.",
                "Write it like \"0 to 72 every 12\", with the earlier time first and a positive step."
            );
        }

        var steps = Math.Floor((last - first) / step + 1e-9);
        if (count + steps >= InputLimits.Jumps)
        {
            throw statements.Error(
                line,
                $"The model has more than {InputLimits.Jumps} jumps, which is the limit.",
                "Write so frequent a dose as a rate in the equation."
            );
        }

        count += (int)steps + 1;
        return Enumerable.Range(0, (int)steps + 1).Select(i => i == 0 ? first : AsTyped(first + i * step));
    }
}
