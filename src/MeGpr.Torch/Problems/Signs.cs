using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Problems;

/// <summary>The limits that bounds and equations set on what is read from a fitted path, whatever its uncertainty.</summary>
internal sealed class Signs
{
    private readonly Trajectory path;
    private readonly bool[] isPositive;

    public Signs(Trajectory path)
    {
        // A state stays positive if it starts so, and nothing takes from it at zero while the others stay positive.
        this.path = path;
        isPositive = [.. Model.States.Select((_, d) => StartsPositive(d))];
        for (var changed = true; changed; )
        {
            changed = false;
            for (var d = 0; d < isPositive.Length; d++)
            {
                if (isPositive[d] && CanFall(d))
                {
                    (isPositive[d], changed) = (false, true);
                }
            }
        }
    }

    private Model Model => path.Protocol.Model;

    public Bounds Of(Expr value) => Bounds.Of(value, OfVariable);

    public Bounds Of(DerivedQuantity quantity) =>
        Bounds.Of(quantity.Value, node => node.Op == Op.State ? Of(quantity.Readings[node.Index].Value) : OfVariable(node));

    private bool StartsPositive(int state) =>
        path.Anchors[0].States[state] > Reach(state)
        || Model.KnownValues.Any(known =>
            known.State == state && known.TimeAfter(path.Anchors[0].Time) == path.Anchors[0].Time && Of(known.Value).Lower >= 0
        );

    private bool CanFall(int state) =>
        Bounds
            .Of(Model.States[state].Rate, node => node.Op == Op.State && node.Index == state ? new(0, 0) : OfVariable(node))
            .Lower < 0
        || Model
            .Jumps.Concat(Model.Events.SelectMany(each => each.Jumps))
            .Any(jump => jump.State == state && Of(jump.NewValue).Lower < 0);

    private Bounds OfVariable(Expr variable) =>
        variable.Op switch
        {
            Op.State when isPositive[variable.Index] => Bounds.Positive,
            Op.Parameter => OfParameter(variable.Index),
            Op.Input => new(path.Protocol.Inputs[variable.Index].Values.Min(), path.Protocol.Inputs[variable.Index].Values.Max()),
            _ => Bounds.None,
        };

    // Many users declare no bound, so a sign that the data leave in no doubt counts as one.
    private Bounds OfParameter(int p)
    {
        var (parameter, value, reach) = (Model.Parameters[p], path.Parameters[p], Reach(Model.States.Count + p));
        return new(
            value > reach ? Math.Max(parameter.Lower, 0) : parameter.Lower,
            value < -reach ? Math.Min(parameter.Upper, 0) : parameter.Upper
        );
    }

    private double Reach(int entry) =>
        DegreesOfFreedom.NormalQuantile
        * Math.Sqrt(path.Anchors[0].Covariance[entry * (Model.States.Count + path.Parameters.Length + 1)]);
}
