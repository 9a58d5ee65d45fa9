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
}
