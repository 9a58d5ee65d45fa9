using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Decides at a stop which side of each switch the path goes on to. On a surface that is for the rates to say, and
/// where they point at it from both sides the path slides along it.
/// </summary>
internal sealed class Modes(CompiledModel model, Stretch stretch, Integrator integrator)
{
    private readonly BoundTape surfaces = new(model.Surfaces.WithPartials);
    private readonly double[] partials = new double[model.Surfaces.WithPartials.Outputs.Length],
        rates = new double[integrator.Current.Length];

    // How near its surface a switch's argument was when it last counted as on it.
    private readonly double[] bands = new double[model.Switches.Count];

    public List<Constraint> Constraints { get; } = [];

    public Span<double> Values => stretch.Inputs.AsSpan(model.FirstMode);

    /// <summary>The arguments and their derivatives, as last read.</summary>
    public ReadOnlySpan<double> Partials => partials;

    /// <summary>Takes each switch at its face value, as holds at the very start.</summary>
    public void Begin(double[] parameters)
    {
        surfaces.Bind(parameters);
        Array.Clear(bands);
        Constraints.Clear();
        Read(0);
        for (var k = 0; k < bands.Length; k++)
        {
            Set(k, FaceValue(k));
        }
    }

    public void Read(double elapsed) => surfaces.Evaluate(stretch.MoveTo(elapsed), integrator.Current, stretch.Inputs, partials);

    /// <summary>The argument less its value on the nearest surface.</summary>
    public double Distance(int k) => partials[k] - (model.Switches[k].IsFloor ? Math.Round(partials[k]) : 0);

    public bool IsOnSurface(int k) => Math.Abs(Distance(k)) <= bands[k];

    /// <summary>Notes that the path is on a surface, to within what the root and the rounding of the time leave.</summary>
    public void Touch(int k, double speed, double time) =>
        bands[k] = 2 * Math.Abs(Distance(k)) + 1e-15 * (Math.Abs(speed * time) + Math.Abs(partials[k] - Distance(k)));

    /// <summary>How fast a switch's argument changes on the clock, under the present modes and as last read.</summary>
    public double Speed(int k, double elapsed)
    {
        integrator.Field.StateRates(elapsed, integrator.Current, rates);
        var speed = stretch.Direction * partials[bands.Length + k];
        foreach (var (output, state, slot) in model.Surfaces.ByState)
        {
            speed += output == k ? partials[slot] * rates[state] : 0;
        }

        return speed;
    }

    /// <summary>Settles every switch at the start of the stretch.</summary>
    /// <param name="ended">A switch whose constraint has just given way, or −1.</param>
    public void Resolve(int ended)
    {
        Read(0);
        for (var k = 0; k < bands.Length; k++)
        {
            var held = Constraints.FindIndex(constraint => constraint.Switch == k);
            var rest = held >= 0 && Constraints[held].State >= 0 ? Constraints[held] : (Constraint?)null;
            if (held >= 0)
            {
                Constraints.RemoveAt(held);
                integrator.Follow(model.Under(Constraints));
            }

            if (rest is { } resting && IsOnSurface(k))
            {
                Set(k, -resting.Side);
                _ = k != ended && TryHold(resting);
            }
            else
            {
                var before = Values[k];
                var mode = IsOnSurface(k) ? Onward(k, k != ended) : FaceValue(k);
                Values[k] = before;
                Set(k, mode);
            }
        }
    }

    /// <summary>Adds a constraint if its guards are positive.</summary>
    public bool TryHold(Constraint constraint)
    {
        Constraints.Add(constraint);
        var (regime, guards) = (model.Under(Constraints), new double[2 * Constraints.Count]);
        regime.Guards.Evaluate(stretch.MoveTo(0), integrator.Current, integrator.Parameters, stretch.Inputs, guards);
        if (guards[^1] > 0 && guards[^2] > 0 && stretch.Direction > 0)
        {
            integrator.Follow(regime);
            return true;
        }

        Constraints.RemoveAt(Constraints.Count - 1);
        return false;
    }

    private double FaceValue(int k) => Expr.Compute(model.Switches[k].IsFloor ? Op.Floor : Op.Sign, partials[k], 0);

    // The arguments of outer switches change with an inner one.
    private void Set(int k, double mode)
    {
        if (Values[k] != mode)
        {
            Values[k] = mode;
            Read(0);
        }
    }

    private double Onward(int k, bool maySlide)
    {
        var isFloor = model.Switches[k].IsFloor;
        var (upper, lower) = isFloor ? (Math.Round(partials[k]), Math.Round(partials[k]) - 1) : (1, -1);
        var (above, below) = (SpeedIn(upper), SpeedIn(lower));
        return (Math.Sign(above), Math.Sign(below)) switch
        {
            (1, 1) or (0, 1) => upper,
            (-1, -1) or (-1, 0) => lower,

            // A constraint that has given way did so on the side whose rate has come to nothing.
            (-1, 1) => !isFloor && maySlide && TryHold(new(k)) ? 0
            : -above < below ? upper
            : lower,
            _ => isFloor || partials[k] != 0 ? FaceValue(k) : Math.Sign(SpeedIn(0)),
        };

        double SpeedIn(double mode)
        {
            Values[k] = mode;
            return Speed(k, 0) is var speed && double.IsNaN(speed) ? 0 : speed;
        }
    }
}
