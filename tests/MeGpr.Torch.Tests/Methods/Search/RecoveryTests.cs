using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Search;

/// <summary>One system for each kind of trouble that a search from no guess meets.</summary>
public sealed class RecoveryTests
{
    private const string Lorenz = "x' = s*(y - x)\ny' = x*(r - z) - y\nz' = x*y - b*z";
    private const string Cycle = "x' = x*(a - b*y)\ny' = y*(d*x - c)";

    [Theory]
    [InlineData(Lorenz, "s=10 r=28 b=2.6667", "x=-8 y=7 z=27", "x y z", 20, 401, 1)]
    [InlineData(Lorenz, "s=10 r=28 b=2.6667", "x=-8 y=7 z=27", "x", 20, 401, 1)]
    [InlineData("u'' = mu*(1 - u^2)*u' - u", "mu=20", "u=2 u'=0", "u", 80, 401, 0.05)]
    [InlineData("x'' = -k*x - c*x'", "k=4 c=0.005", "x=1 x'=0", "x", 314, 1201, 0.1)]
    [InlineData(Cycle, "a=1.5 b=1 c=3 d=1", "x=1 y=1", "x y", 30, 61, 1)]
    [InlineData("X' = m*S/(K + S)*X\nS' = -2*m*S/(K + S)*X\nparam K > 0", "m=0.4 K=0.3", "X=0.1 S=10", "X S", 20, 41, 0.2)]
    [InlineData("x'' = -k*x - c*x' + F*sin(w*t)\nparam w > 0", "k=4 c=0.4 F=2 w=1.3", "x=1 x'=0", "x", 40, 201, 0.05)]
    [InlineData("u' = r*(1 - exp(u)/K)\nobserve N = exp(u)", "r=0.8 K=1e9", "u=11", "N", 24, 49, 2e7)]
    [InlineData("u'' = mu*(1 - u^2)*u' - w*u\nparam mu, w > 0", "mu=20 w=1", "u=1.8 u'=0", "u", 100, 101, 0.05)]
    public void FindsTheTruthWithinFourStandardErrors(
        string model,
        string truth,
        string initial,
        string observed,
        double span,
        int rows,
        double sd
    )
    {
        var design = new SimulationOptions
        {
            Times = Grid(0, span, rows),
            Parameters = Values(truth),
            Initial = Values(initial),
            Observe = observed.Split(' '),
            Noise = sd,
            Seed = 1,
        };
        var fit = Fit(model, Simulator.Simulate(Model.Parse(model), design).ToDataSet());
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All(design.Parameters, pair =>
            Assert.Equal(pair.Value, fit.Parameters[pair.Key].Value, 4 * fit.Parameters[pair.Key].StandardError!.Value)
        );
        Assert.All(fit.Noise.Values, estimate => Assert.InRange(estimate / sd, 0.7, 1.3));
    }

    private static Dictionary<string, double> Values(string list) =>
        list.Split(' ')
            .Select(pair => pair.Split('='))
            .ToDictionary(pair => pair[0], pair => double.Parse(pair[1], System.Globalization.CultureInfo.InvariantCulture));
}
