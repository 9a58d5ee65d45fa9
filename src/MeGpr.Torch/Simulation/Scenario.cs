using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Simulation;

/// <summary>A column of a simulated table.</summary>
/// <param name="Name">As in the model.</param>
/// <param name="Value">What it measures.</param>
/// <param name="Sd">The family's argument as the options give it; NaN where the model gives it, or there is none.</param>
/// <param name="Family">Its noise.</param>
/// <param name="Argument">The family's argument at each row; zero for exact values.</param>
/// <param name="Limits">Between which values are reported.</param>
internal sealed record SimulatedColumn(
    string Name,
    Expr Value,
    double Sd,
    NoiseFamily Family,
    Expr Argument,
    (double Lower, double Upper) Limits
)
{
    /// <summary>Whether it reports the model's value itself. Zero is then no argument of the family.</summary>
    public bool IsExact => Sd == 0;
}

/// <summary>A model with a truth and a plan of measurements, checked and solved once. Many noisy tables can then be drawn, from any thread.</summary>
internal sealed class Scenario
{
    private readonly int[] rows;
    private readonly double[][] arguments;

    public Scenario(Model model, SimulationOptions options, CancellationToken cancellation = default)
    {
        Model = model = model.Plain;
        (Times, rows) = TimeGrid.Sort(options.Times);
        var values = new ScenarioValues(model.Counted, options);
        (Parameters, Protocol, Columns) = (
            values.Parameters(),
            new(model.Counted, values.Inputs()) { Rows = model.Counted.Counters > 0 ? Sorted.Union(Times) : [] },
            values.Columns()
        );
        (Start, StartStates) = StartingPoint.Find(Protocol, Parameters, options.Initial, Times[0], Times[^1]);
        var solution = Solve(Times, sensitivities: false, cancellation);
        var path = Times.Select((time, i) => (time, solution.StatesAt(i).ToArray())).Append((Start, StartStates));
        (Exact, arguments) = DomainCheck.Fault(Protocol, Parameters, path) is { } fault
            ? throw new InputException($"The model cannot be simulated: {fault}.", DomainCheck.Remedy, model.File)
            : (Measure(solution, column => column.Value), Measure(solution, column => column.Argument));
        RequireDrawable();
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
                solution.Remedy,
                Model.File,
                solution.FailureLine
            );
    }

    /// <summary>A table with its rows in the order in which the times were given.</summary>
    public SimulatedData Draw(long seed)
    {
        var noise = new RandomSource(seed);
        var table = new OrderedDictionary<string, double[]>();
        var censoring = new Dictionary<string, Censoring[]>();
        foreach (var (column, exact, argument) in Columns.Zip(Exact, arguments))
        {
            var (lower, upper) = column.Limits;
            var values = InGivenOrder(i => double.IsNaN(exact[i]) ? exact[i] : Cell(column, exact[i], argument[i], noise));
            table[column.Name] = Array.ConvertAll(values, value => Math.Clamp(value, lower, upper));
            if (double.IsFinite(lower) || double.IsFinite(upper))
            {
                censoring[column.Name] = Array.ConvertAll(values, value => value < lower ? Censoring.Below
                    : value > upper ? Censoring.Above
                    : Censoring.None);
            }
        }

        foreach (var (name, signal) in Model.Inputs.Zip(Protocol.Inputs))
        {
            table[name] = InGivenOrder(i => signal.At(Times[i]));
        }

        return new SimulatedData(InGivenOrder(i => Times[i]), table, censoring);
    }

    // An exact column still takes its draws, so that the other columns do not depend on its noise.
    private static double Cell(SimulatedColumn column, double exact, double argument, RandomSource noise)
    {
        var (drawn, unit) = (
            column.IsExact && column.Family is not LeastSquaresFamily ? exact : column.Family.Draw(exact, argument, noise),
            column.Family.TableUnit(argument)
        );
        return column.Family.IsDiscrete && !column.IsExact ? Math.Round(drawn * unit) : drawn * unit;
    }

    private void RequireDrawable()
    {
        foreach (var (column, exact, argument) in Columns.Zip(Exact, arguments).Where(each => !each.First.IsExact))
        {
            var (family, largest) = (column.Family, exact.Max(value => double.IsFinite(value) ? Math.Abs(value) : 0));
            for (var i = 0; i < exact.Length; i++)
            {
                var isOutside =
                    family.IsDiscrete && (exact[i] < -1e-6 * largest || (family.NeedsKnownArgument && exact[i] > 1 + 1e-6));
                if (
                    !double.IsNaN(exact[i])
                    && (
                        isOutside
                        || !(argument[i] > 0 || (argument[i] == 0 && !family.IsDiscrete))
                        || (family.IsDiscrete && family.Objection(0, argument[i]) is not null)
                    )
                )
                {
                    throw new InputException(
                        FormattableString.Invariant(
                            $"{Spelling.Quote(column.Name)} cannot have {family.Name} noise at t = {Times[i]}: its {(isOutside ? "value" : family.ArgumentName)} is {(isOutside ? exact[i] : argument[i]):G4}."
                        ),
                        "Check the parameters and the inputs.",
                        Model.File
                    );
                }
            }
        }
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

    private double[][] Measure(OdeSolution solution, Func<SimulatedColumn, Expr> quantity)
    {
        var tape = new Tape([.. Columns.Select(quantity)]);
        bool[] isIncrease =
        [
            .. Columns.Select(column =>
                Expr.InOrder(quantity(column)).Exists(node => node.Op == Op.State && node.Index >= Model.States.Count)
            ),
        ];
        var row = new double[Columns.Count];
        var exact = Array.ConvertAll(row, _ => new double[Times.Length]);
        for (var i = 0; i < Times.Length; i++)
        {
            tape.Evaluate(Times[i], solution.StatesAt(i), Parameters, Protocol.InputsAt(Times[i]), row);
            for (var c = 0; c < row.Length; c++)
            {
                exact[c][i] = isIncrease[c] && Times[i] <= Start ? double.NaN : row[c];
            }
        }

        return exact;
    }
}
