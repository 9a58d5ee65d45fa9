using MeGpr.Torch.Models;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>A partial derivative that is not always zero.</summary>
/// <param name="Output">The expression that it belongs to.</param>
/// <param name="Variable">The state, or the parameter's column.</param>
/// <param name="Slot">Its place among the outputs of <see cref="Linearisation.WithPartials"/>.</param>
internal readonly record struct Partial(int Output, int Variable, int Slot);

/// <summary>Expressions compiled alone, and together with their sparse Jacobians.</summary>
internal sealed class Linearisation
{
    /// <param name="expressions">The outputs.</param>
    /// <param name="columnOf">The Jacobian column of each of the model's parameters.</param>
    public Linearisation(IEnumerable<Expr> expressions, int[] columnOf)
    {
        List<Expr> outputs = [.. expressions.Select(expression => expression.WithGuardedDomains())];
        Count = outputs.Count;
        Values = new Tape(outputs);
        List<Partial> byState = [],
            byParameter = [];
        for (var output = 0; output < Count; output++)
        {
            var variables = Expr.InOrder(outputs[output]).Where(node => node.Op is Op.State or Op.Parameter);
            foreach (var variable in variables.DistinctBy(node => $"{(int)node.Op} {node.Index}"))
            {
                var isState = variable.Op == Op.State;
                (isState ? byState : byParameter).Add(
                    new(output, isState ? variable.Index : columnOf[variable.Index], outputs.Count)
                );
                outputs.Add(outputs[output].Derivative(variable));
            }
        }

        (ByState, ByParameter, WithPartials) = ([.. byState], [.. byParameter], new Tape(outputs));
    }

    public int Count { get; }

    public Tape Values { get; }

    /// <summary>The values first, then the partial derivatives.</summary>
    public Tape WithPartials { get; }

    public Partial[] ByState { get; }

    public Partial[] ByParameter { get; }
}
