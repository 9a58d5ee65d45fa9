using MeGpr.Torch;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Solvers;

namespace MeGpr.Experiments;

/// <summary>A model with a truth and a plan of measurements. A fit sees the model and the drawn tables, and nothing else.</summary>
/// <param name="Name">For tables, and for <c>--only</c>.</param>
/// <param name="Text">The model.</param>
/// <param name="Times">When it is measured.</param>
/// <param name="Sd">The noise of each measured column.</param>
internal sealed record SimulatedSystem(string Name, string Text, double[] Times, double Sd)
{
    /// <summary>Every parameter, and any constant input.</summary>
    public required Dictionary<string, double> Truth { get; init; }

    /// <summary>The initial values that the model does not give.</summary>
    public Dictionary<string, double> Initial { get; init; } = [];

    /// <summary>The measured states and observables; all of them if empty.</summary>
    public string[] Observed { get; init; } = [];

    /// <summary>The columns whose noise is not <see cref="Sd"/>.</summary>
    public Dictionary<string, double> Sds { get; init; } = [];

    /// <summary>Whether a solver cannot retrace the fitted path from its first point alone.</summary>
    public bool IsChaotic { get; init; }

    /// <summary>For <see cref="Simulator"/> and <see cref="CramerRao"/>.</summary>
    public SimulationOptions Design =>
        new()
        {
            Times = Times,
            Parameters = Truth,
            Initial = Initial,
            Observe = Observed,
            Noise = Sd,
            NoiseByColumn = Sds,
        };

    /// <summary>The same system, with lines such as bounds before its equations.</summary>
    public SimulatedSystem Declaring(string lines) => this with { Text = $"{lines}\n{Text}" };

    /// <summary>The same span of time, measured at so many even times.</summary>
    public SimulatedSystem Measured(int rows, double sd) =>
        this with
        {
            Times = TimeGrid.Between(Times[0], Times[^1], rows),
            Sd = sd,
        };

    /// <summary>Solves the system once. <c>Draw(seed).ToDataSet()</c> then gives each noisy table.</summary>
    public Scenario Solve() => new(Model.Parse(Text), Design);
}
