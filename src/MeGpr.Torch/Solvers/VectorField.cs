using System.Numerics;
using System.Runtime.CompilerServices;
using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Solvers;

/// <summary>The rates of the states and their sensitivities in one regime, on a stretch's clock.</summary>
internal sealed class VectorField
{
    private readonly JacobianTape tape;
    private readonly BoundTape values,
        withPartials;
    private readonly Stretch stretch;
    private readonly double[] outputs;

    // Where each carried parameter's partial derivative goes in a vector, and where it comes from in the outputs.
    private readonly (int Place, int Slot)[] forcing;
    private readonly int[] diagonal;
    private readonly int firstDelayed;
    private double[]? bound;

    public VectorField(Regime regime, VectorLayout layout, Stretch stretch, int firstDelayed)
    {
        (Regime, Layout, this.stretch, this.firstDelayed, tape) = (regime, layout, stretch, firstDelayed, regime.Rates);
        (values, withPartials, outputs) = (
            new(tape.Values),
            new(tape.WithPartials),
            new double[tape.WithPartials.Outputs.Length]
        );
        forcing = Array.ConvertAll(
            Array.FindAll(tape.ByParameter, partial => layout.ColumnOfParameter(partial.Variable) >= 0),
            partial => (layout.RowOf(partial.Output) + layout.ColumnOfParameter(partial.Variable), partial.Slot)
        );
        diagonal = Array.ConvertAll(Array.FindAll(tape.ByState, partial => partial.Output == partial.Variable), partial =>
            partial.Slot
        );
    }

    public Regime Regime { get; }

    public VectorLayout Layout { get; }

    /// <summary>The rates at the last linearisation.</summary>
    public ReadOnlySpan<double> LinearisedRates => outputs.AsSpan(0, tape.Count);

    /// <summary>The Jacobian's entries there.</summary>
    public ReadOnlySpan<double> Jacobian => outputs.AsSpan(tape.Count, tape.ByState.Length);

    public void Bind(double[] parameters)
    {
        if (bound != parameters)
        {
            values.Bind(bound = parameters);
            withPartials.Bind(parameters);
        }
    }

    /// <summary>The rates of the states alone.</summary>
    public void StateRates(double elapsed, ReadOnlySpan<double> y, Span<double> rates) =>
        Run(values, elapsed, y, rates[..tape.Count]);

    public void Linearise(double elapsed, ReadOnlySpan<double> y) => Run(withPartials, elapsed, y, outputs);

    /// <summary>The rates of a whole vector: f, and J S + ∂f/∂p.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Rates(double elapsed, ReadOnlySpan<double> y, Span<double> rates)
    {
        nint head = Layout.Head,
            stride = Layout.Stride;
        if (stride == 0)
        {
            StateRates(elapsed, y, rates);
            return;
        }

        Linearise(elapsed, y);
        var (partials, slopes) = (tape.ByState, outputs);
        for (int state = 0, first = 0, end = 0; state < tape.Count; state++, first = end)
        {
            rates[state] = slopes[state];
            for (var lane = head; lane < head + stride; lane += Vector<double>.Count)
            {
                var sum = Vector<double>.Zero;
                for (end = first; end < partials.Length && partials[end].Output == state; end++)
                {
                    sum = Vector.MultiplyAddEstimate(
                        new(slopes[partials[end].Slot]),
                        Lanes.At(y, lane + partials[end].Variable * stride),
                        sum
                    );
                }

                Lanes.At(rates, lane + state * stride) = sum;
            }
        }

        AddForcing(rates);
    }

    /// <summary>Adds ∂f/∂p, and what comes through delays, at the last linearisation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddForcing(Span<double> vector)
    {
        foreach (var (place, slot) in forcing)
        {
            vector[place] += outputs[slot];
        }

        foreach (var (state, input, slot) in tape.ByInput)
        {
            stretch.History!.AddSensitivities(input - firstDelayed, outputs[slot], vector[Layout.RowOf(state)..]);
        }
    }

    /// <summary>The fastest rate at which a state decays by itself, at the last linearisation.</summary>
    public double FastestDecay()
    {
        var fastest = 0.0;
        foreach (var slot in diagonal)
        {
            fastest = -outputs[slot] > fastest ? -outputs[slot] : fastest;
        }

        return fastest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Run(BoundTape program, double elapsed, ReadOnlySpan<double> y, Span<double> results)
    {
        program.Evaluate(stretch.MoveTo(elapsed), y, stretch.Inputs, results);
        for (var i = 0; stretch.Direction < 0 && i < results.Length; i++)
        {
            results[i] = -results[i];
        }
    }
}
