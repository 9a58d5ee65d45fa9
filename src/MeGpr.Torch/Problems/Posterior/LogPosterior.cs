using System.Collections.Concurrent;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Problems;

/// <summary>
/// A problem as a function of its unknowns alone, with the solver supplying the path. A state with no value at the start
/// becomes one more parameter of each experiment. Immutable: each thread evaluates it through its own <see cref="PosteriorEvaluator"/>.
/// </summary>
internal sealed class LogPosterior
{
    private const double MostNumbers = 6e7; // Of states and sensitivities at the times asked for: half a gigabyte.

    private readonly Lazy<Influence> influence;
    private readonly ConcurrentDictionary<VectorLayout, Packing?> packings = [];

    public LogPosterior(Problem problem)
    {
        var (model, known) = (problem.Model, problem.Model.KnownValues);
        (Problem, Parameters) = (problem, model.Parameters.Count);
        var starts = problem.Experiments.Select(experiment => experiment.Start).Distinct().ToList();
        var given = model
            .States.Select(
                (_, d) =>
                    known.FirstOrDefault(each =>
                        each.State == d && (each.Settles || starts.TrueForAll(start => each.TimeAfter(start) == start))
                    )
            )
            .ToList();
        FreeStates = [.. Enumerable.Range(0, given.Count).Where(d => given[d] is null)];
        var initials = FreeStates.Select(d => new Parameter(
            model.States[d].Name,
            double.NegativeInfinity,
            double.PositiveInfinity,
            null,
            null,
            PerExperiment: true,
            model.States[d].Line
        ));
        Layout = new(model.With([.. model.Parameters, .. initials]), problem.Experiments);
        Expr[] initial = [.. given.Select((each, d) => each?.Value ?? Expr.Parameter(Parameters + Array.IndexOf(FreeStates, d)))];
        Initial = JacobianTape.Guarded(initial);
        Channels = [.. problem.Channels.Select(channel => JacobianTape.Guarded(channel.Outputs))];
        Conditions = [.. known.Except(given).Select(each => (each!, JacobianTape.Guarded(Expr.State(each!.State) - each.Value)))];
        Entries =
        [
            .. Enumerable
                .Range(0, problem.Layout.Count)
                .Select(i => Layout.IndexOf(problem.Layout.ParameterAt(i), Math.Max(problem.Layout.ExperimentAt(i), 0))),
        ];
        Expr[] dynamics = [.. initial, .. model.Dynamics];
        dynamics =
        [
            .. dynamics,
            .. model.Settlings.SelectMany(settling =>
                Expr.Rewrite(dynamics, node => node.Op == Op.Input ? settling.Held.GetValueOrDefault(node.Index) : null)
            ),
        ];
        influence = new(() => new(model, initial));
        var paths = new Dictionary<string, int>();
        Leaders =
        [
            .. problem.Experiments.Select(
                (experiment, e) => PathKey(experiment) is { } key && !paths.TryAdd(key, e) ? paths[key] : e
            ),
        ];
        var layouts = new Dictionary<string, VectorLayout>();
        Sensitivities =
        [
            .. problem.Experiments.Select(experiment =>
            {
                var idle = string.Concat(
                    experiment.Protocol.Inputs.Select(input => Array.TrueForAll(input.Values, value => value == 0) ? '0' : '1')
                );
                return layouts.TryGetValue(idle, out var layout) ? layout : layouts[idle] = Carried(dynamics, idle);
            }),
        ];
    }

    public Problem Problem { get; }

    /// <summary>Of the unknowns: in each experiment, the model's parameters and then the free initial values.</summary>
    public ParameterLayout Layout { get; }

    /// <summary>How many parameters the model itself has.</summary>
    public int Parameters { get; }

    public int[] FreeStates { get; }

    /// <summary>The unknown that stands for each entry of the problem's own layout.</summary>
    public int[] Entries { get; }

    public JacobianTape Initial { get; }

    public JacobianTape[] Channels { get; }

    /// <summary>The known values that the start does not settle, and the state's distance from each.</summary>
    public (KnownValue Known, JacobianTape Gap)[] Conditions { get; }

    /// <summary>For each experiment, the unknowns that reach its dynamics.</summary>
    public VectorLayout[] Sensitivities { get; }

    /// <summary>For each experiment, the first that follows the same path. Conditions often differ only in what is measured.</summary>
    public int[] Leaders { get; }

    public Influence Influence => influence.Value;

    public bool FitsInMemory =>
        Problem
            .Experiments.Zip(Sensitivities, (experiment, layout) =>
                (double)experiment.Series.Sum(series => series.Times.Length) * (layout.Width + Layout.ColumnOf.Length)
            )
            .Sum() < MostNumbers;

    /// <summary>The unknowns for given parameters, in the problem's layout, and given states at each experiment's start.</summary>
    public double[] Pack(double[] parameters, Func<int, int, double> stateOfExperiment)
    {
        var unknowns = new double[Layout.Count];
        for (var i = 0; i < Entries.Length; i++)
        {
            unknowns[Entries[i]] = parameters[i];
        }

        for (var e = 0; e < Layout.Experiments; e++)
        {
            for (var k = 0; k < FreeStates.Length; k++)
            {
                unknowns[Layout.IndexOf(Parameters + k, e)] = stateOfExperiment(e, FreeStates[k]);
            }
        }

        return unknowns;
    }

    public Packing? PackingOf(VectorLayout layout) =>
        packings.GetOrAdd(layout, full => Packing.Of(CompiledModel.Of(Problem.Model), full, influence));

    public double[] ParametersOf(double[] unknowns) => Array.ConvertAll(Entries, i => unknowns[i]);

    /// <summary>All that decides an experiment's path, or null if it has unknowns, counters or changing inputs of its own.</summary>
    private string? PathKey(Experiment experiment) =>
        Layout.Local.Length == 0
        && Problem.Model.Counters == 0
        && experiment.Protocol.Inputs.All(input => Array.TrueForAll(input.Values, value => value == input.Values[0]))
            ? string.Join(
                ' ',
                experiment.Protocol.InputsAt(experiment.Start).Append(experiment.Start).Select(BitConverter.DoubleToInt64Bits)
            )
            : null;

    /// <summary>The inverse of <see cref="Pack"/>. A state whose start is no unknown is NaN.</summary>
    public (double[] Parameters, double[][] States) Unpack(double[] unknowns) =>
        (
            ParametersOf(unknowns),
            [
                .. Problem.Experiments.Select(
                    (_, e) =>
                        Problem
                            .Model.States.Select(
                                (_, d) =>
                                    Array.IndexOf(FreeStates, d) is >= 0 and var k
                                        ? unknowns[Layout.IndexOf(Parameters + k, e)]
                                        : double.NaN
                            )
                            .ToArray()
                ),
            ]
        );

    /// <summary>An input that is zero throughout takes with it the parameters that only multiply it.</summary>
    private VectorLayout Carried(Expr[] dynamics, string idle)
    {
        var live = idle.Contains('0')
            ? dynamics.Select(each => each.Rewrite(node => node.Op == Op.Input && idle[node.Index] == '0' ? Expr.Zero : null))
            : dynamics;
        var states = Initial.Count;
        return new(
            states,
            Layout.ColumnOf.Length,
            [.. Expr.InOrder(live).Where(node => node.Op == Op.Parameter).Select(node => states + node.Index).Distinct().Order()]
        );
    }
}
