using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

/// <summary>A model, with semicolons between its lines, and how to simulate it.</summary>
internal sealed record Sample(string Text, SimulationOptions Design)
{
    public static readonly Sample Decay = Of("x' = -k*x", 8, 25, 0.05, new() { ["k"] = 0.5 }, new() { ["x"] = 2 });

    public static readonly Sample VanDerPol = Of(
        "u'' = mu*(1 - u^2)*u' - u",
        8,
        40,
        0.05,
        new() { ["mu"] = 0.5 },
        new() { ["u"] = 2, ["u'"] = 0 },
        "u"
    );

    public static readonly Sample Epidemic = Of(
        "S' = -beta*S*I/500; I' = beta*S*I/500 - gamma*I; S(0) = 480; I(0) = 20; param beta, gamma > 0",
        14,
        22,
        6,
        new() { ["beta"] = 1.2, ["gamma"] = 0.4 },
        [],
        "I"
    );

    public static readonly Sample Doses = Of(
        "x' = -k*x; x(0) = 1; at 0, 3, 5: x += d; param k > 0",
        8,
        25,
        0.05,
        new() { ["k"] = 0.5, ["d"] = 2 },
        []
    );

    public Model Model { get; } = Model.Parse(Text.Replace(';', '\n'));

    public static Sample Of(
        string text,
        double end,
        int rows,
        double sd,
        Dictionary<string, double> truth,
        Dictionary<string, double> initial,
        params string[] observed
    ) =>
        new(
            text,
            new()
            {
                Times = TimeGrid.Between(0, end, rows),
                Noise = sd,
                Parameters = truth,
                Initial = initial,
                Observe = observed,
            }
        );

    public DataSet Draw(long seed = 0) => Simulator.Simulate(Model, Design with { Seed = seed }).ToDataSet();

    public SemiAdamFit Fit(SemiAdamOptions? options = null) =>
        SemiAdamFit.Run(Model, Draw(), new() { SemiAdam = options ?? new() });

    /// <summary>A trial as it stands before its first round, on a basis that is faithful to its kernel.</summary>
    public Trial Started(SemiAdamOptions options, long seed = 0, Design? design = null) =>
        Started(ProblemBuilder.Build(Model, Draw(seed)), options, seed, design);

    public static Trial Started(Problem problem, SemiAdamOptions options, long seed = 0, Design? design = null)
    {
        var runner = new RoundRunner(new(), CancellationToken.None);
        var trial = Start.Prepare(runner, [new(design ?? new(problem, options), problem, seed)])[0][0];
        var tuning = new Tuning(trial);
        tuning.SetSlack();
        Sizing.Run(runner, [trial], Fidelity.Faithful);
        tuning.SetConstraintPoints();
        return trial;
    }

    /// <summary>A trial at its end.</summary>
    public Trial Finished(SemiAdamOptions options) =>
        SemiAdamMethod
            .Fit([ProblemBuilder.Build(Model, Draw())], [0], new() { SemiAdam = options }, CancellationToken.None)
            .Single()
            .Trial;
}
