using MeGpr.Torch;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Trials;

namespace MeGpr.Experiments;

/// <summary>A system, solved once, as the subject of a study.</summary>
/// <param name="name">Names its files.</param>
/// <param name="system">The model, the truth, the times and the noise.</param>
internal sealed class Setup(string name, SimulatedSystem system)
{
    private readonly Scenario scenario = system.Solve();

    public string Name => name;

    public Model Model => scenario.Model;

    public SimulationOptions Design => system.Design;

    /// <summary>Whether the errors in the first state, of a second-order equation, and in its two derivatives are recorded too.</summary>
    public bool TracksPath { get; init; }

    public IReadOnlyList<double> Truth => scenario.Parameters;

    /// <summary>Where paths are compared and drawn.</summary>
    public double[] Grid => TimeGrid.Between(scenario.Times[0], scenario.Times[^1], 201);

    public IReadOnlyDictionary<string, double> Bounds => CramerRao.Bounds(Model, Design);

    /// <summary>The same table for every method.</summary>
    public SimulatedData Draw(int trial) => scenario.Draw(TrialRunner.SeedOf(0, trial));

    /// <summary>Each state on the grid, solved from the true initial values.</summary>
    public double[][] Solve(IEnumerable<double> parameters) =>
        [
            .. Simulator
                .Simulate(
                    Model,
                    Design with
                    {
                        Times = Grid,
                        Noise = 0,
                        Observe = Model.StateNames,
                        Parameters = Model.ParameterNames.Zip(parameters).ToDictionary(),
                    }
                )
                .Columns.Values,
        ];

    /// <summary>u, u′ and u″ of a second-order equation, likewise.</summary>
    public double[][] SolveWithCurvature(IReadOnlyList<double> parameters)
    {
        var states = Solve(parameters);
        var rate = new Tape([Model.States[1].Rate]);
        return
        [
            .. states,
            [
                .. Grid.Select(
                    (time, i) =>
                    {
                        var value = new double[1];
                        rate.Evaluate(time, [states[0][i], states[1][i]], [.. parameters], [], value);
                        return value[0];
                    }
                ),
            ],
        ];
    }

    /// <summary>The mean squared error of each of u, u′ and u″.</summary>
    public double[] PathErrors(IEnumerable<IReadOnlyList<double>> curves) =>
        [.. SolveWithCurvature(Truth).Zip(curves, (truth, curve) => truth.Zip(curve, (a, b) => (a - b) * (a - b)).Average())];
}
