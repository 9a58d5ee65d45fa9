namespace MeGpr.Torch.Expressions;

/// <summary>A partial derivative that is not always zero.</summary>
/// <param name="Output">The expression that it belongs to.</param>
/// <param name="Variable">The state or the parameter.</param>
/// <param name="Slot">Its place among the outputs of <see cref="JacobianTape.WithPartials"/>.</param>
internal readonly record struct Partial(int Output, int Variable, int Slot);

/// <summary>Expressions as a tape of their own, and as one with their sparse Jacobians.</summary>
internal sealed class JacobianTape
{
    public JacobianTape(IEnumerable<Expr> expressions)
    {
        List<Expr> outputs = [.. expressions];
        (Count, Values) = (outputs.Count, new(outputs));
        List<Partial> byState = [],
            byParameter = [];
        for (var output = 0; output < Count; output++)
        {
            var variables = Expr.InOrder(outputs[output]).Where(node => node.Op is Op.State or Op.Parameter);
            foreach (var variable in variables.DistinctBy(node => 2 * node.Index + (node.Op == Op.State ? 0 : 1)))
            {
                (variable.Op == Op.State ? byState : byParameter).Add(new(output, variable.Index, outputs.Count));
                outputs.Add(outputs[output].Derivative(variable));
            }
        }

        (ByState, ByParameter, WithPartials) = ([.. byState], [.. byParameter], new(outputs));
    }

    public int Count { get; }

    public Tape Values { get; }

    /// <summary>The values first, then the partial derivatives.</summary>
    public Tape WithPartials { get; }

    public Partial[] ByState { get; }

    public Partial[] ByParameter { get; }

    /// <summary>For equations that a path may stray outside of: see <see cref="Calculus.WithGuardedDomains"/>.</summary>
    public static JacobianTape Guarded(params IEnumerable<Expr> expressions) =>
        new(expressions.Select(Calculus.WithGuardedDomains));

    /// <summary>Fills in the values, and the dense Jacobian row by row: the states' columns, then the parameters'.</summary>
    public void Evaluate(
        double time,
        ReadOnlySpan<double> states,
        ReadOnlySpan<double> parameters,
        ReadOnlySpan<double> inputs,
        Span<double> values,
        Span<double> jacobian
    )
    {
        var (count, columns) = (WithPartials.Outputs.Length, states.Length + parameters.Length);
        var outputs = count <= 1024 ? stackalloc double[count] : new double[count];
        WithPartials.Evaluate(time, states, parameters, inputs, outputs);
        outputs[..Count].CopyTo(values);
        jacobian.Clear();
        foreach (var (row, state, slot) in ByState)
        {
            jacobian[row * columns + state] = outputs[slot];
        }

        foreach (var (row, parameter, slot) in ByParameter)
        {
            jacobian[row * columns + states.Length + parameter] = outputs[slot];
        }
    }
}
