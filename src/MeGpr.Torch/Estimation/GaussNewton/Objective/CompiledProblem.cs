using MeGpr.Torch.Models;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>States that are set outright at one time: a known value, or all the states after a jump.</summary>
internal sealed record Assignment(double Time, int[] States, Linearisation Values);

/// <summary>A problem with its expressions compiled and its unknowns laid out.</summary>
internal sealed class CompiledProblem
{
    private readonly Dictionary<double, Assignment> jumps = [];
    private readonly Assignment continuity;

    public CompiledProblem(Problem problem)
    {
        (Source, Layout) = (problem, problem.Layout);
        var model = problem.Model;
        (States, Parameters) = (model.States.Count, model.Parameters.Count);
        ParameterInColumn = [.. Layout.Local, .. Layout.Shared];
        ColumnOf = new int[Parameters];
        for (var column = 0; column < Parameters; column++)
        {
            ColumnOf[ParameterInColumn[column]] = column;
        }

        var guard = new PoleGuard(problem);
        Expr[] rates = [.. model.States.Select(state => guard.Apply(state.Rate))];
        Rates = new(rates, ColumnOf);
        DecayRates = new([.. rates.Select((rate, d) => -rate.WithGuardedDomains().Derivative(Expr.State(d)))]);
        Channels = [.. problem.Channels.Select(channel => new Linearisation([channel.Value], ColumnOf))];
        KnownValues =
        [
            .. model.KnownValues.Select(known => new Assignment(known.Time, [known.State], new([known.Value], ColumnOf))),
        ];
        int[] all = [.. Enumerable.Range(0, States)];
        continuity = new(double.NaN, all, new(all.Select(Expr.State), ColumnOf));
        foreach (var jump in model.Jumps.Where(jump => !jumps.ContainsKey(jump.Time)))
        {
            var together = model.Jumps.Where(other => other.Time == jump.Time).ToList();
            var after = all.Select(d => together.Find(other => other.State == d)?.NewValue ?? Expr.State(d));
            jumps[jump.Time] = new(jump.Time, all, new(after, ColumnOf));
        }

        Noise = new NoiseModel(problem);
        Data =
        [
            .. problem.Experiments.Select(experiment =>
                experiment
                    .Series.Select(
                        (series, c) => new Measurements(c, Noise.SlotOf(c, series), problem.Channels[c].LogNormal, series)
                    )
                    .Where(measurements => measurements.Series.Times.Length > 0)
                    .ToArray()
            ),
        ];
        ChannelOfState = Array.ConvertAll(all, d =>
            problem.Channels.ToList().FindIndex(channel => channel.Value.IsSameVariable(Expr.State(d)))
        );
        HasRemoteStates = Array.Exists(all, d =>
            ChannelOfState[d] < 0 && !Array.Exists(all, e => ChannelOfState[e] >= 0 && rates[e].IsSameVariable(Expr.State(d)))
        );
        IsHiddenDriver = Array.ConvertAll(all, d => ChannelOfState[d] < 0 && problem.UsersOf(d).Any());
    }

    public Problem Source { get; }

    public ParameterLayout Layout { get; }

    public NoiseModel Noise { get; }

    public int States { get; }

    /// <summary>The number of parameters that one experiment sees.</summary>
    public int Parameters { get; }

    public int Experiments => Data.Length;

    /// <summary>The unknowns at one knot.</summary>
    public int Block => Hermite.PerKnot * States;

    /// <summary>The width of a row of the linearised problem: two knots, the parameters, and the residual.</summary>
    public int Columns => 2 * Block + Parameters + 1;

    /// <summary>An experiment's own parameters come first, so that they are eliminated before the shared ones.</summary>
    public int[] ParameterInColumn { get; }

    /// <summary>The column of each of the model's parameters.</summary>
    public int[] ColumnOf { get; }

    public Linearisation Rates { get; }

    /// <summary>How fast each state forgets an error: minus the derivative of its rate in itself.</summary>
    public Tape DecayRates { get; }

    public Linearisation[] Channels { get; }

    public Assignment[] KnownValues { get; }

    /// <summary>The series of each experiment that have values.</summary>
    public Measurements[][] Data { get; }

    /// <summary>The channel that measures each state directly, or −1.</summary>
    public int[] ChannelOfState { get; }

    /// <summary>Whether each state is hidden and acts on another state or on a channel.</summary>
    public bool[] IsHiddenDriver { get; }

    public bool HasHiddenStates => Array.IndexOf(ChannelOfState, -1) >= 0;

    /// <summary>Whether some state is neither measured nor the slope of one that is. False optima are then far more common.</summary>
    public bool HasRemoteStates { get; }

    /// <summary>How the states pass a break in the knots.</summary>
    public Assignment Crossing(double time) => jumps.GetValueOrDefault(time, continuity);

    public Parameter ParameterAt(int index) => Source.Model.Parameters[Layout.ParameterAt(index)];

    public double[] InputsAt(int experiment, double time) => OdeSolver.InputsAt(Source.Experiments[experiment].Inputs, time);
}
