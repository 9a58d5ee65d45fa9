using MeGpr.Torch;
using MeGpr.Torch.Solvers;

namespace MeGpr.Experiments;

/// <summary>A model with one function, which is simulated from a formula and fitted as unknown.</summary>
/// <param name="Name">For tables.</param>
/// <param name="Equations">All but the function.</param>
/// <param name="Function">Its name.</param>
/// <param name="Argument">What it depends on.</param>
/// <param name="Formula">The truth.</param>
/// <param name="Design">The other parameters, the rows and the noise.</param>
internal sealed record PartlyKnownSystem(
    string Name,
    string Equations,
    string Function,
    string Argument,
    string Formula,
    SimulationOptions Design
)
{
    private const int FirstSeed = 1000; // Past the tables that the method was designed on.

    public static PartlyKnownSystem[] All =>
        [
            new(
                "Restoring force",
                "x'' = -f - c*x'",
                "f",
                "x",
                "2*tanh(2*x) + 0.3*x^3",
                Rows(0, 20, 101, 0.05, ["x"], ("c", 0.25)) with
                {
                    Initial = new Dictionary<string, double> { ["x"] = 2, ["x'"] = 0 },
                }
            )
            {
                Bounds = "",
            },
            new(
                "Functional response",
                "N' = N*(1 - N/10) - g*N*P\nP' = e*g*N*P - m*P\nparam e, m > 0\nnoise N, P ~ lognormal",
                "g",
                "N",
                "1/(1 + 0.15*N)",
                Rows(0, 40, 61, 0.08, ["N", "P"], ("e", 0.4), ("m", 0.6)) with
                {
                    Initial = new Dictionary<string, double> { ["N"] = 7, ["P"] = 0.5 },
                }
            )
            {
                Constant = "0.7",
            },
            new(
                "Induced clearance",
                "gut' = -ka*gut\nC' = ka*gut/V - CL*C/V\ngut(0) = 100; C(0) = 0\nat 12 to 84 every 12: gut += 100\nparam ka > 0.5, V > 0\nnoise C ~ lognormal",
                "CL",
                "t",
                "3 + 4/(1 + exp(-(t - 45)/8))",
                Rows(1, 96, 96, 0.08, ["C"], ("ka", 1.2), ("V", 30))
            )
            {
                Constant = "4",
            },
            new(
                "Thermal optimum",
                "X' = r*X*(1 - X/K)\nX(0) = X0\ninput T\nparam K, X0 > 0",
                "r",
                "T",
                "0.1 + 0.7*exp(-((T - 30)/9)^2)",
                Rows(0, 22, 12, 0.04, ["X"], ("K", 1.5), ("X0", 0.05))
            )
            {
                Inputs = [10, 14, 18, 22, 26, 30, 34, 38, 42],
                Constant = "0.4",
            },
            new(
                "Caution in an epidemic",
                "S' = -beta*S*I/1e6\nI' = beta*S*I/1e6 - I/4\nS(0) = 1e6; I(0) = I0\nobserve cases = -increase(S)\nnoise cases ~ poisson\nparam I0 > 0",
                "beta",
                "I",
                "0.2 + 0.3/(1 + I/1500)",
                Rows(1, 60, 60, 1, ["cases"], ("I0", 50))
            )
            {
                Constant = "0.33",
            },
        ];

    public string Bounds { get; init; } = "> 0";

    /// <summary>The argument in each experiment, if it is an input.</summary>
    public double[] Inputs { get; init; } = [];

    /// <summary>A value at which the function could as well be constant; null if the system would then be no system.</summary>
    public string? Constant { get; init; }

    public Model Unknown => Model.Parse($"{Equations}\nunknown {Function}({Argument}) {Bounds}");

    public Model WithParameter => Model.Parse($"{Equations}\nparam {Function} {Bounds}");

    public Func<double, double> Truth()
    {
        var formula = Model.Parse($"{(Argument == "t" ? "x" : Argument)}' = {Formula}").States[0].Rate;
        return at => formula.Evaluate(at, [at], [], []);
    }

    public DataSet Draw(int trial)
    {
        var model = Model.Parse($"{Equations}\n{Function} = {Formula}");
        return Inputs.Length == 0
            ? Simulator.Simulate(model, Design with { Seed = FirstSeed + trial }).ToDataSet()
            : DataSet.Combine(
                Inputs.Select(
                    (input, e) =>
                        KeyValuePair.Create(
                            $"run{e + 1}",
                            Simulator
                                .Simulate(
                                    model,
                                    Design with
                                    {
                                        Seed = FirstSeed + trial * Inputs.Length + e,
                                        Parameters = new Dictionary<string, double>(Design.Parameters) { [Argument] = input },
                                    }
                                )
                                .ToDataSet()
                        )
                )
            );
    }

    private static SimulationOptions Rows(
        double from,
        double to,
        int count,
        double noise,
        string[] observed,
        params (string Name, double Value)[] truth
    ) =>
        new()
        {
            Times = TimeGrid.Between(from, to, count),
            Noise = noise,
            Observe = observed,
            Parameters = truth.ToDictionary(),
        };
}
