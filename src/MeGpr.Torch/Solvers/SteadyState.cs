using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Solvers;

/// <summary>
/// Brings states to rest by following them. That finds the steady state to
/// which they really tend, and keeps every conservation law. The implicit method's last steps are Newton's, for the
/// states and for their sensitivities.
/// </summary>
internal sealed class SteadyState : ISettler
{
    private const int Legs = 6; // Each a hundred times as long: a state may be 1e10 times slower than the record.
    private const double Still = 1e-9; // The relative change over the last nine tenths of a leg.
    private const double Tolerance = 1e-6; // The way there matters only to which steady state is reached.
    private const int StepBudget = 5000; // A leg that takes more is oscillating.

    private readonly OdeSolver solver;
    private readonly OdeSolution leg;
    private readonly double time;
    private readonly int line;

    /// <param name="model">The equations to follow.</param>
    /// <param name="inputs">Their values throughout.</param>
    /// <param name="layout">Of the vectors.</param>
    /// <param name="time">From which the clock runs, if the equations read it.</param>
    /// <param name="line">To blame if there is no rest.</param>
    public SteadyState(Model model, double[] inputs, VectorLayout layout, double time, int line)
    {
        InputSignal[] held = [.. inputs.Select(value => new InputSignal([0], [value]))];
        (solver, leg, this.time, this.line) = (new(new(model, held), layout), new(2, layout), time, line);
    }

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

    public bool Settle(
        double[] vector,
        double[] parameters,
        OdeSettings settings,
        double span,
        OdeSolution solution,
        SettledStates? shared = null
    )
    {
        settings = settings with { Tolerance = Tolerance, SensitivityTolerance = 1e-4, StepBudget = StepBudget };
        for (
            var (count, from, length) = (0, time, 100 * (span > 0 ? span : 1));
            count < Legs;
            count++, from += length, length *= 100
        )
        {
            solver.Bind(parameters, settings with { LongestForcedStep = length });
            solver.Solve(from, vector, [from + length / 10, from + length], leg);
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

        return solution.Fail(OdeFailure.NoSteadyState, time, line);
    }
}
