using MeGpr.Torch.Models;

namespace MeGpr.Torch.Simulation;

/// <summary>What can be read off a model's solution.</summary>
internal static class Quantities
{
    /// <summary>The states and then the observables, by name.</summary>
    public static OrderedDictionary<string, Expr> Of(Model model)
    {
        var quantities = new OrderedDictionary<string, Expr>();
        for (var i = 0; i < model.States.Count; i++)
        {
            quantities[model.States[i].Name] = Expr.State(i);
        }

        foreach (var observable in model.Observables)
        {
            quantities[observable.Name] = observable.Value;
        }

        return quantities;
    }

    /// <summary>
    /// The same, each followed by its derivatives in time along the equations. These read the slope of each input
    /// from a second set of inputs after the model's own.
    /// </summary>
    public static OrderedDictionary<string, Expr> WithDerivatives(Model model, int highestOrder)
    {
        var all = new OrderedDictionary<string, Expr>();
        foreach (var (name, value) in Of(model))
        {
            var derivative = value;
            for (var order = 0; order <= highestOrder; order++)
            {
                derivative = order == 0 ? value : derivative.DerivativeAlong(RateOf);
                all.TryAdd(name + new string('\'', order), derivative);
            }
        }

        return all;

        Expr RateOf(Expr variable) => variable.Op switch
        {
            Op.Time => Expr.One,
            Op.State => model.States[variable.Index].Rate.WithGuardedDomains(),
            Op.Input when variable.Index < model.Inputs.Count => Expr.Input(model.Inputs.Count + variable.Index),
            _ => Expr.Zero,
        };
    }
}
