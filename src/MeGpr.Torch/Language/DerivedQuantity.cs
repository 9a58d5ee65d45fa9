using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Language;

/// <summary><c>derive name = value</c>: a number that is reported with its interval, and has no part in the fit.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Value">Of parameters and inputs. In it, state k stands for reading k.</param>
/// <param name="Readings">What it takes from the path, in order of time.</param>
/// <param name="Line">Where it is written.</param>
internal sealed record DerivedQuantity(string Name, Expr Value, IReadOnlyList<Reading> Readings, int Line)
{
    /// <summary>Whether it can differ between experiments.</summary>
    public bool IsPerExperiment(Model model) =>
        Expr.InOrder(Value)
            .Exists(node =>
                node.Op is Op.State or Op.Input || (node.Op == Op.Parameter && model.Parameters[node.Index].PerExperiment)
            );
}

/// <summary>An expression of the states at one time, as in <c>S(100)</c>.</summary>
internal sealed record Reading(Expr Value, double Time);
