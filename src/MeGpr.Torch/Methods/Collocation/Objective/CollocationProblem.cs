using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Starting;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>States that are set outright at one time: a known value, or all the states after a break.</summary>
internal sealed record Assignment(double Time, int[] States, JacobianTape Values)
{
    /// <summary>See <see cref="KnownValue.TimeAfter"/>.</summary>
    public double TimeIn(Mesh mesh) => double.IsNaN(Time) ? mesh.Knots[0] : Time;
}

/// <summary>A problem with the tapes that collocation runs.</summary>
internal sealed class CollocationProblem
{
    private readonly JacobianTape continuity;

    public CollocationProblem(Problem problem)
    {
        var (model, guard) = (problem.Model, new PoleGuard(problem));
        (Source, States, Parameters) = (problem, model.States.Count, model.Parameters.Count);
        AllStates = [.. Enumerable.Range(0, States)];
        Expr[] rates = [.. model.States.Select(state => guard.Apply(state.Rate).WithGuardedDomains())];
        (Rates, continuity) = (new(rates), new(AllStates.Select(Expr.State)));
        DecayRates = new([.. rates.Select((rate, d) => -rate.Derivative(Expr.State(d)))]);
        Channels = [.. problem.Channels.Select(channel => JacobianTape.Guarded(channel.Outputs))];
        KnownValues =
        [
            .. model.KnownValues.Select(known => new Assignment(known.Time, [known.State], JacobianTape.Guarded(known.Value))),
        ];
    }

    public Problem Source { get; }

    public ParameterLayout Layout => Source.Layout;

    public NoiseModel Noise => Source.Noise;

    public int States { get; }

    public int[] AllStates { get; }

    /// <summary>The number of parameters that one experiment sees.</summary>
    public int Parameters { get; }

    public int Experiments => Source.Experiments.Count;

    /// <summary>The unknowns at one knot.</summary>
    public int Block => Hermite.PerKnot * States;

    /// <summary>The width of a row of the linearised problem: two knots, the parameters, and the residual.</summary>
    public int Columns => 2 * Block + Parameters + 1;

    public JacobianTape Rates { get; }

    /// <summary>How fast each state forgets an error: minus the derivative of its rate in itself.</summary>
    public Tape DecayRates { get; }

    public JacobianTape[] Channels { get; }

    public Assignment[] KnownValues { get; }

    /// <summary>How the states pass a break in the knots.</summary>
    public Assignment Crossing(int experiment, double time) =>
        new(time, AllStates, Source.Experiments[experiment].Protocol.JumpAt(time)?.Map ?? continuity);

    /// <summary>The place in a row of one of the model's parameters.</summary>
    public int ColumnOf(int parameter) => 2 * Block + Layout.ColumnOf[parameter];

    public double[] InputsAt(int experiment, double time) => Source.Experiments[experiment].Protocol.InputsAt(time);
}
