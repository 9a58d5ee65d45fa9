using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Simulation;

/// <summary>What can be read off a model's solution.</summary>
internal static class Quantities
{
    /// <summary>The name of the curve that a data column measures. An observable named as a state leaves that name to the state.</summary>
    public static string CurveOf(Model model, string column) =>
        model.StateNames.Contains(column) && model.Observables.Any(observable => observable.Name == column)
            ? column + "_observed"
            : column;

    /// <summary>
    /// The states and observables, each followed by its derivatives in time along the equations. These read the
    /// slope of each input from a second set of inputs after the model's own.
    /// </summary>
    public static OrderedDictionary<string, Expr> WithDerivatives(Model model, int highestOrder)
    {
        var all = new OrderedDictionary<string, Expr>();
        var states = model.States.Select((state, i) => (state.Name, Expr.State(i)));
        foreach (
            var (name, value) in states.Concat(
                model.Observables.Select(observable => (CurveOf(model, observable.Name), observable.Value))
            )
        )
        {
            var derivative = value;
            for (var order = 0; order <= highestOrder; order++)
            {
                derivative = order == 0 ? value : derivative.DerivativeAlong(RateOf);

                // An increase of a delayed rate would need the past of the past, so that slope is left out.
                if (order > 0 && Expr.InOrder(derivative).Exists(node => node.Op == Op.Increase && node.DependsOn(Op.Delay)))
                {
                    break;
                }

                all.TryAdd(name + new string('\'', order), derivative);
            }
        }

        foreach (var function in model.Functions.Where(_ => model.IsExpanded))
        {
            all.TryAdd(function.Name, function.Value);
        }

        return all;

        Expr RateOf(Expr variable) =>
            variable.Op switch
            {
                Op.Time => Expr.One,
                Op.State => model.States[variable.Index].Rate.WithGuardedDomains(),
                Op.Input when variable.Index < model.Inputs.Count => Expr.Input(model.Inputs.Count + variable.Index),
                _ => Expr.Zero,
            };
    }
}
