using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// The solver and the fits take the root or logarithm of a negative number as that of almost zero, so that a path may
/// touch zero. This finds a path that relies on it, and so solves an equation that the user did not write.
/// </summary>
internal static class DomainCheck
{
    public const string Remedy = "Check the signs and bounds, or write max(…, 0) or abs(…) where that is meant.";

    /// <summary>An argument may dip below zero by this share of its largest size.</summary>
    private const double Slack = 0.05;

    /// <summary>What goes wrong and when, or null if nothing does.</summary>
    public static string? Fault(Protocol protocol, double[] parameters, IEnumerable<(double Time, double[] States)> path)
    {
        // A branch that is not taken may well be undefined, so those under a condition are let be.
        var calls = Expr.InOrder(
                Expr.Rewrite([.. protocol.Model.States.Select(state => state.Rate)], node =>
                    node.Op is Op.When or Op.Delay ? node.Left : null
                )
            )
            .FindAll(Calculus.NeedsPositiveArgument);
        if (calls.Count == 0)
        {
            return null;
        }

        var tape = new Tape(calls.ConvertAll(call => call.Left!));
        double[] values = new double[calls.Count],
            sizes = new double[calls.Count];
        var lowest = new (double Value, double Time)[calls.Count];
        foreach (var (time, states) in path)
        {
            tape.Evaluate(time, states, parameters, protocol.InputsAt(time), values);
            for (var i = 0; i < values.Length; i++)
            {
                sizes[i] = Math.Max(sizes[i], Math.Abs(values[i]));
                lowest[i] = values[i] < lowest[i].Value ? (values[i], time) : lowest[i];
            }
        }

        var at = Enumerable.Range(0, calls.Count).FirstOrDefault(i => lowest[i].Value < -Slack * sizes[i], -1);
        return at < 0
            ? null
            : FormattableString.Invariant(
                $"the equations take {NameOf(calls[at].Op)} of {lowest[at].Value:G3} at t = {lowest[at].Time:G6}"
            );
    }

    private static string NameOf(Op op) =>
        op switch
        {
            Op.Sqrt => "the square root",
            Op.Log => "the logarithm",
            _ => "a fractional power",
        };
}
