using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Brings the states that start at rest to rest, by following them with the clock stopped. That finds the steady state to
/// which they really tend, and keeps every conservation law. The implicit method's last steps are Newton's, for the
/// states and for their sensitivities.
/// </summary>
internal sealed class SteadyState
{
    private const int Legs = 6; // Each a hundred times as long: a state may be 1e10 times slower than the record.
    private const double Still = 1e-9; // The relative change over the last nine tenths of a leg.
    private const double Tolerance = 1e-6; // The way there matters only to which steady state is reached.
    private const int StepBudget = 5000; // A leg that takes more is oscillating.

    private readonly OdeSolver solver;
    private readonly OdeSolution leg;
    private readonly KnownValue first;

    private SteadyState(Protocol protocol, VectorLayout layout, KnownValue first)
    {
        InputSignal[] held = [.. protocol.InputsAt(first.Time).Select(value => new InputSignal([0], [value]))];
        (solver, leg, this.first) = (new(new(protocol.Compiled.Settling, held), layout), new(2, layout), first);
    }

    /// <summary>Null if nothing starts at rest.</summary>
    public static SteadyState? Of(Protocol protocol, VectorLayout layout) =>
        protocol.Model.KnownValues.FirstOrDefault(known => known.Settles) is { } first ? new(protocol, layout, first) : null;

    public static Model Frozen(Model model)
    {
        var resting = model.KnownValues.Where(known => known.Settles).ToDictionary(known => known.State, known => known.Time);
        var time = resting.Values.First();
        var rates = Expr.Rewrite([.. model.States.Select((state, d) => resting.ContainsKey(d) ? state.Rate : Expr.Zero)], node =>
            node.Op == Op.Time ? time
            : node.Op == Op.Delay ? node.Left
            : null
        );
        return new()
        {
            States = [.. model.States.Zip(rates, (state, rate) => state with { Rate = rate })],
            Inputs = model.Inputs,
        };
    }

    /// <summary>Moves a vector to rest. False if there is none, which the solution is then told.</summary>
    /// <param name="vector">The states to settle from, with any sensitivities.</param>
    /// <param name="parameters">The model's.</param>
    /// <param name="settings">Their scales.</param>
    /// <param name="span">That of the record, as a first guess of the time that it takes.</param>
    /// <param name="solution">Told of the steps too.</param>
    public bool Settle(Span<double> vector, double[] parameters, OdeSettings settings, double span, OdeSolution solution)
    {
        solver.Bind(parameters, settings with { Tolerance = Tolerance, SensitivityTolerance = 1e-4, StepBudget = StepBudget });
        for (var (count, length) = (0, 100 * (span > 0 ? span : 1)); count < Legs; count++, length *= 100)
        {
            solver.Solve(0, vector, [length / 10, length], leg);
            solution.Steps += leg.Steps;
            if (leg.Failure is not null)
            {
                break;
            }

            leg.Row(1).CopyTo(vector);
            if (
                Enumerable
                    .Range(0, solver.Layout.States)
                    .All(d =>
                        Math.Abs(leg.Row(1)[d] - leg.Row(0)[d])
                        <= Still * (Math.Abs(leg.Row(1)[d]) + Math.Min(settings.Scales[d], leg.Peaks[d]))
                    )
            )
            {
                return true;
            }
        }

        return solution.Fail(OdeFailure.NoSteadyState, first.Time, first.Line);
    }
}
