using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Simulation;

/// <summary>Works out the states from which a simulation starts.</summary>
internal static class StartingPoint
{
    private const int ShootingSteps = 40; // Newton's method has converged by then, or will not.

    public static (double Time, double[] States) Find(
        Protocol protocol,
        double[] parameters,
        IReadOnlyDictionary<string, double> initial,
        double firstRow,
        double lastRow
    )
    {
        var model = protocol.Model;
        ScenarioValues.Check(initial, model.StateNames, "state");
        var start = model.KnownValues.Select(known => known.Time).Where(double.IsFinite).DefaultIfEmpty(firstRow).Min();
        start = initial.Count > 0 && !model.KnownValues.Any(known => known.Settles) ? Math.Min(start, firstRow) : start;
        var states = model
            .States.Select(
                (state, i) =>
                    initial.TryGetValue(state.Name, out var given) ? given
                    : model.KnownValues.FirstOrDefault(known => known.State == i && known.TimeAfter(start) == start) is { } known
                        ? protocol.ValueOf(known, parameters)
                    : (double?)null
            )
            .ToArray();
        int[] open = [.. Enumerable.Range(0, states.Length).Where(i => states[i] is null)];
        KnownValue[] later = [.. model.KnownValues.Where(known => known.Time > start).OrderBy(known => known.Time)];
        var values = Array.ConvertAll(states, state => state ?? 0);
        if (open.Length > later.Length || (open.Length > 0 && !Shoot(protocol, parameters, start, values, open, later)))
        {
            var names = Array.ConvertAll(open, i => model.States[i].Name);
            throw new InputException(
                FormattableString.Invariant($"The model does not settle the value of {Spelling.List(names)} at t = {start}."),
                $"Give initial values, as in --initial \"{string.Join(",", names.Select(name => name + "=1"))}\"."
            );
        }

        if (model.KnownValues.FirstOrDefault(known => known.Settles) is { } rest)
        {
            values = initial.Keys.FirstOrDefault(name =>
                model.KnownValues.Any(known => known.Settles && model.States[known.State].Name == name)
            )
                is { } name
                ? throw new InputException(
                    $"{Spelling.Quote(name)} starts at rest, so it takes no initial value.",
                    "Leave it out, or remove the line that sets it at rest.",
                    model.File,
                    rest.Line
                )
                : Settled(protocol, parameters, values, lastRow - start);
        }

        CheckRates(protocol, start, values, parameters);
        return (start, values);
    }

    private static double[] Settled(Protocol protocol, double[] parameters, double[] states, double span)
    {
        var smallest = states.Where(state => state != 0).Select(Math.Abs).DefaultIfEmpty(1).Min();
        var solution = RestRows.Settle(protocol, parameters, states, new(Array.ConvertAll(states, _ => 1e-12 * smallest)), span);
        return solution.Failure is null
            ? solution.StatesAt(0).ToArray()
            : throw new InputException(
                $"The model cannot be simulated: {solution.FailureText}.",
                solution.Remedy,
                protocol.Model.File,
                solution.FailureLine
            );
    }

    // The solver holds roots and logarithms inside their domains, which would hide a start that lies outside.
    private static void CheckRates(Protocol protocol, double start, double[] states, double[] parameters)
    {
        var (model, rates) = (protocol.Model, new double[states.Length]);
        new Tape(
            Expr.Rewrite([.. model.States.Select(state => state.Rate)], node => node.Op == Op.Delay ? node.Left : null)
        ).Evaluate(start, states, parameters, protocol.InputsAt(start), rates);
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
        Protocol protocol,
        double[] parameters,
        double start,
        double[] states,
        int[] open,
        KnownValue[] later
    )
    {
        var targets = Array.ConvertAll(later, known => protocol.ValueOf(known, parameters));
        foreach (var i in open)
        {
            states[i] = Array.FindIndex(later, known => known.State == i) is >= 0 and var k ? targets[k] : 0;
        }

        for (var step = 0; step < ShootingSteps; step++)
        {
            var solution = SelfScalingSolver.Solve(
                protocol,
                parameters,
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
                .Build.Dense(later.Length, open.Length, (k, j) => solution.SensitivitiesAt(k, later[k].State)[open[j]])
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
