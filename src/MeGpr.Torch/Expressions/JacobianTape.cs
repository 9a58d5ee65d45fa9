namespace MeGpr.Torch.Expressions;

/// <summary>A partial derivative that is not always zero.</summary>
/// <param name="Output">The expression that it belongs to.</param>
/// <param name="Variable">The state or the parameter.</param>
/// <param name="Slot">Its place among the outputs of <see cref="JacobianTape.WithPartials"/>.</param>
internal readonly record struct Partial(int Output, int Variable, int Slot);

/// <summary>Expressions as a tape of their own, and as one with their sparse Jacobians.</summary>
internal sealed class JacobianTape
{
    /// <param name="expressions">The outputs.</param>
    /// <param name="isVariable">Which inputs to differentiate in; none if it is null.</param>
    public JacobianTape(IEnumerable<Expr> expressions, Predicate<int>? isVariable = null)
    {
        List<Expr> outputs = [.. expressions];
        (Count, Values) = (outputs.Count, new(outputs));
        var variables = outputs.ConvertAll(output =>
            Expr.InOrder(output)
                .FindAll(node =>
                    node.Op is Op.State or Op.Parameter || (node.Op == Op.Input && isVariable?.Invoke(node.Index) is true)
                )
        );
        (ByState, ByParameter, ByInput, WithPartials) = (
            Differentiate(Op.State),
            Differentiate(Op.Parameter),
            Differentiate(Op.Input),
            new(outputs)
        );

        Partial[] Differentiate(Op kind)
        {
            var partials = new List<Partial>();
            for (var output = 0; output < Count; output++)
            {
                foreach (var variable in variables[output].Where(node => node.Op == kind).DistinctBy(node => node.Index))
                {
                    partials.Add(new(output, variable.Index, outputs.Count));
                    outputs.Add(outputs[output].Derivative(variable));
                }
            }

            return [.. partials];
        }
    }

    public int Count { get; }

    public Tape Values { get; }

    /// <summary>The values, then the partial derivatives in the states, then those in the parameters, each in order of output.</summary>
    public Tape WithPartials { get; }

    public Partial[] ByState { get; }

    public Partial[] ByParameter { get; }

    public Partial[] ByInput { get; }

    /// <summary>For equations that a path may stray outside of: see <see cref="Calculus.WithGuardedDomains"/>.</summary>
    public static JacobianTape Guarded(params IEnumerable<Expr> expressions) =>
        new(expressions.Select(Calculus.WithGuardedDomains));
}
