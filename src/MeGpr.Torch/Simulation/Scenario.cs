using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Simulation;

/// <summary>A column of a simulated table.</summary>
internal sealed record SimulatedColumn(string Name, Expr Value, double Sd, NoiseFamily Family);

/// <summary>A model with a truth and a plan of measurements, checked and solved once. Many noisy tables can then be drawn, from any thread.</summary>
internal sealed class Scenario
{
    private readonly int[] rows;

    public Scenario(Model model, SimulationOptions options, CancellationToken cancellation = default)
    {
        Model = model;
        (Times, rows) = TimeGrid.Sort(options.Times);
        var values = new ScenarioValues(model, options);
        (Parameters, Protocol, Columns) = (values.Parameters(), new(model, values.Inputs()), values.Columns());
        (Start, StartStates) = StartingPoint.Find(Protocol, Parameters, options.Initial, Times[0]);
        var solution = Solve(Times, sensitivities: false, cancellation);
        var path = Times.Select((time, i) => (time, solution.StatesAt(i).ToArray())).Append((Start, StartStates));
        Exact = DomainCheck.Fault(Protocol, Parameters, path) is { } fault
            ? throw new InputException($"The model cannot be simulated: {fault}.", DomainCheck.Remedy, model.File)
            : Measure(solution);
    }

    public Model Model { get; }

    /// <summary>Ascending.</summary>
    public double[] Times { get; }

    public double[] Parameters { get; }

    public Protocol Protocol { get; }

    public IReadOnlyList<SimulatedColumn> Columns { get; }

    public double Start { get; }

    public double[] StartStates { get; }

    /// <summary>Each column without noise, at <see cref="Times"/>.</summary>
    public double[][] Exact { get; }

    public OdeSolution Solve(double[] times, bool sensitivities, CancellationToken cancellation = default)
    {
        var solution = SelfScalingSolver.Solve(Protocol, Parameters, Start, StartStates, times, sensitivities, cancellation);
        return solution.Failure is null
            ? solution
            : throw new InputException(
                $"The model cannot be simulated: {solution.FailureText}.",
                "Check the parameters and initial values, or ask for a shorter span of time.",
                Model.File
            );
    }

    /// <summary>A table with its rows in the order in which the times were given.</summary>
    public SimulatedData Draw(long seed)
    {
        var noise = new RandomSource(seed);
        var table = new OrderedDictionary<string, double[]>();
        foreach (var (column, exact) in Columns.Zip(Exact))
        {
            table[column.Name] = InGivenOrder(i => column.Family.Draw(exact[i], column.Sd, noise));
        }

        foreach (var (name, signal) in Model.Inputs.Zip(Protocol.Inputs))
        {
            table[name] = InGivenOrder(i => signal.At(Times[i]));
        }

        return new SimulatedData(InGivenOrder(i => Times[i]), table);
    }

    private double[] InGivenOrder(Func<int, double> valueAt)
    {
        var values = new double[rows.Length];
        for (var i = 0; i < rows.Length; i++)
        {
            values[rows[i]] = valueAt(i);
        }

        return values;
    }

    private double[][] Measure(OdeSolution solution)
    {
        var tape = new Tape([.. Columns.Select(column => column.Value)]);
        var row = new double[Columns.Count];
        var exact = Array.ConvertAll(row, _ => new double[Times.Length]);
        for (var i = 0; i < Times.Length; i++)
        {
            tape.Evaluate(Times[i], solution.StatesAt(i), Parameters, Protocol.InputsAt(Times[i]), row);
            for (var c = 0; c < row.Length; c++)
            {
                exact[c][i] = row[c];
            }
        }

        return exact;
    }
}
