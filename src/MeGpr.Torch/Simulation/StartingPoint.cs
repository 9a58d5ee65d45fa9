using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Data;
using MeGpr.Torch.Models;

namespace MeGpr.Torch.Simulation;

/// <summary>Works out the states from which a simulation starts.</summary>
internal static class StartingPoint
{
    private const int ShootingSteps = 40;

    public static (double Time, double[] States) Find(
        Model model,
        double[] parameters,
        IReadOnlyList<InputSignal> inputs,
        IReadOnlyDictionary<string, double> initial,
        double firstRow
    )
    {
        ScenarioValues.Check(initial, model.StateNames, "state");
        var start = model.KnownValues.Select(known => known.Time).DefaultIfEmpty(firstRow).Min();
        start = initial.Count > 0 ? Math.Min(start, firstRow) : start;
        var states = model
            .States.Select(
                (state, i) =>
                    initial.TryGetValue(state.Name, out var given) ? given
                    : model.KnownValues.FirstOrDefault(known => known.State == i && known.Time == start) is { } known
                        ? ValueOf(known, parameters, inputs)
                    : (double?)null
            )
            .ToArray();
        int[] open = [.. Enumerable.Range(0, states.Length).Where(i => states[i] is null)];
        KnownValue[] later = [.. model.KnownValues.Where(known => known.Time > start).OrderBy(known => known.Time)];
        var values = Array.ConvertAll(states, state => state ?? 0);
        if (open.Length > later.Length || (open.Length > 0 && !Shoot(model, parameters, inputs, start, values, open, later)))
        {
            var names = Array.ConvertAll(open, i => model.States[i].Name);
            throw new InputException(
                FormattableString.Invariant($"The model does not settle the value of {Spelling.List(names)} at t = {start}."),
                $"Give initial values, as in --initial \"{string.Join(",", names.Select(name => name + "=1"))}\"."
            );
        }

        CheckRates(model, start, values, parameters, inputs);
        return (start, values);
    }

    private static double ValueOf(KnownValue known, double[] parameters, IReadOnlyList<InputSignal> inputs)
    {
        Span<double> value = stackalloc double[1];
        new Tape([known.Value]).Evaluate(known.Time, [], parameters, OdeSolver.InputsAt(inputs, known.Time), value);
        return value[0];
    }

    // The solver holds roots and logarithms inside their domains, which would hide a start that lies outside.
    private static void CheckRates(
        Model model,
        double start,
        double[] states,
        double[] parameters,
        IReadOnlyList<InputSignal> inputs
    )
    {
        var rates = new double[states.Length];
        new Tape([.. model.States.Select(state => state.Rate)]).Evaluate(
            start,
            states,
            parameters,
            OdeSolver.InputsAt(inputs, start),
            rates
        );
        foreach (var state in model.States.Where((_, i) => !double.IsFinite(states[i]) || !double.IsFinite(rates[i])))
        {
            throw new InputException(
                $"{Spelling.Quote(state.Name)} or its rate is not a finite number at the start.",
                "Look for a division by zero, or a root or logarithm of a negative number.",
                model.File,
                state.Line
            );
        }
    }

    // Newton's method on the open starting values, until the solution passes through the values known at later times.
    private static bool Shoot(
        Model model,
        double[] parameters,
        IReadOnlyList<InputSignal> inputs,
        double start,
        double[] states,
        int[] open,
        KnownValue[] later
    )
    {
        var targets = Array.ConvertAll(later, known => ValueOf(known, parameters, inputs));
        foreach (var i in open)
        {
            states[i] = Array.FindIndex(later, known => known.State == i) is >= 0 and var k ? targets[k] : 0;
        }

        for (var step = 0; step < ShootingSteps; step++)
        {
            var solution = SelfScalingSolver.Solve(
                model,
                parameters,
                inputs,
                start,
                states,
                Array.ConvertAll(later, known => known.Time),
                sensitivities: true
            );
            var miss = Vector<double>.Build.Dense(later.Length, k => solution.StatesAt(k)[later[k].State] - targets[k]);
            if (
                solution.Failure is not null
                || Enumerable.Range(0, later.Length).All(k => Math.Abs(miss[k]) <= 1e-9 * solution.Peaks[later[k].State])
            )
            {
                return solution.Failure is null;
            }

            var change = Matrix<double>
                .Build.Dense(later.Length, open.Length, (k, j) => solution.SensitivityAt(k, open[j])[later[k].State])
                .QR()
                .Solve(miss);
            for (var j = 0; j < open.Length; j++)
            {
                states[open[j]] -= change[j];
            }
        }

        return false;
    }
}
