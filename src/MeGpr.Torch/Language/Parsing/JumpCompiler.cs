using System.Globalization;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary>Expands <c>at</c> lines into one jump for each state and time.</summary>
internal sealed class JumpCompiler(Statements statements, Resolver resolver)
{
    private readonly Dictionary<(double Time, int State), (Jump Jump, bool Adds)> jumps = [];
    private readonly OrderedDictionary<(IReadOnlyList<TimeRange> Line, int Index), (Expr Time, List<Jump> Jumps)> estimated = [];
    private int count;

    public IReadOnlyList<Jump> Jumps =>
        [.. jumps.Values.Select(entry => entry.Jump).OrderBy(jump => jump.Time).ThenBy(jump => jump.State)];

    /// <summary>The jumps whose times depend on parameters or inputs.</summary>
    public IEnumerable<Event> Events =>
        estimated.Values.Select(each => new Event(Expr.Exceeds(Expr.Time, each.Time), each.Jumps, each.Jumps[0].Line));

    public void Add(JumpLine line, Expr state)
    {
        var value = resolver.Resolve(line.Value);
        var adds = line.Op is Op.Add or Op.Subtract;
        var alone = line.Op is { } op ? Expr.Apply(op, state, value) : value;
        var seen = new HashSet<double>();
        foreach (var (index, moment) in line.Times.SelectMany(range => Times(range, line.Line)).Index())
        {
            if (!moment.IsConstant)
            {
                estimated.TryAdd((line.Times, index), (moment, []));
                estimated[(line.Times, index)].Jumps.Add(new(double.NaN, state.Index, alone, line.Line));
                continue;
            }

            var time = moment.Value;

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

    /// <summary>A range may be shifted by parameters, as in <c>lag to lag + 72 every 12</c>, if its count stays known.</summary>
    private IEnumerable<Expr> Times(TimeRange range, int line)
    {
        var (start, end) = (resolver.Resolve(range.First), resolver.Resolve(range.Last ?? range.First));
        if (Expr.InOrder(start, end).Exists(node => node.Op is Op.State or Op.Time))
        {
            throw statements.Error(
                line,
                "The time of a jump depends on a state or on t.",
                "Use numbers, parameters and inputs, or write \"when condition: …\"."
            );
        }

        double Spread(double at) =>
            (end - start).Rewrite(node => node.Op is Op.Parameter or Op.Input ? at / (node.Index + 2) : null).Value;
        if (range.Last is not null && !(Math.Abs(Spread(0) - Spread(1)) < 1e-9))
        {
            throw statements.Error(
                line,
                "The number of jumps must be known, and the length of this range is not.",
                "Write it like \"lag to lag + 72 every 12\"."
            );
        }

        var (first, last) = start.IsConstant ? (start.Value, end.Value) : (0, range.Last is null ? 0 : Spread(0));
        var step = range.Last is null ? 1 : resolver.Number(range.Step!, "The step between jumps");
        if (step <= 0 || last < first)
        {
            throw statements.Error(
                line,
                "The range of times is empty.",
                "Write it like \"0 to 72 every 12\", with the earlier time first and a positive step."
            );
        }

        var steps = Math.Floor((last - first) / step + 1e-9);
        if (count + steps * (start.IsConstant ? 1 : InputLimits.Jumps / InputLimits.Events) >= InputLimits.Jumps)
        {
            throw statements.Error(
                line,
                $"The model has more than {InputLimits.Jumps} jumps, or {InputLimits.Events} at estimated times, which is the limit.",
                "Write so frequent a dose as a rate in the equation."
            );
        }

        count += ((int)steps + 1) * (start.IsConstant ? 1 : InputLimits.Jumps / InputLimits.Events);
        return Enumerable
            .Range(0, (int)steps + 1)
            .Select(i =>
                i == 0 ? start
                : start.IsConstant ? AsTyped(first + i * step)
                : start + AsTyped(i * step)
            );
    }
}
