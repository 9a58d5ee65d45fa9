using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>An expression in the latents, compiled with its slopes.</summary>
internal sealed class Linearisable
{
    public Linearisable(Expr expression, int parameters)
    {
        var guarded = expression.WithGuardedDomains();
        Variables = [.. Expr.InOrder(guarded).Where(node => node.Op == Op.State).Select(node => node.Index).Distinct().Order()];
        Expr[] slopes = [.. Variables.Select(variable => guarded.Derivative(Expr.State(variable)))];
        IsLinear = !slopes.Any(slope => slope.DependsOn(Op.State));
        Value = new([guarded]);
        ValueAndSlopes = new([guarded, .. slopes]);
        ParameterSlopes = new([
            .. Enumerable.Range(0, parameters).Select(parameter => guarded.Derivative(Expr.Parameter(parameter))),
        ]);
    }

    /// <summary>The variables that it uses, numbered by <see cref="LatentForm.Variable"/>.</summary>
    public int[] Variables { get; }

    public bool IsLinear { get; }

    public Tape Value { get; }

    /// <summary>The value, then the slope in each of <see cref="Variables"/>.</summary>
    public Tape ValueAndSlopes { get; }

    public Tape ParameterSlopes { get; }
}
