using MeGpr.Torch.Data;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Search;

/// <summary>Switches, events, delays, reactions and rest, fitted from no guess, against least squares on closed forms.</summary>
public sealed class DynamicsTests
{
    private static readonly double[] Times = Grid(0, 10, 51);

    private static readonly Dictionary<
        string,
        (string Model, string[] Names, double[] Truth, Func<double[], double, double> X)
    > Cases = new()
    {
        ["switch"] = ("x' = -if(t < tb, a, b)*x; x(0) = 3", ["tb", "a", "b"], [3.3, 0.3, 0.05], (p, t) =>
            3 * Math.Exp(-p[1] * Math.Min(t, p[0]) - p[2] * Math.Max(t - p[0], 0))
        ),
        ["threshold"] = ("x' = if(x > level, -a, -b); x(0) = -40", ["level", "a", "b"], [-42.15, 0.5, 0.1], (p, t) =>
            Math.Max(-40 - p[1] * t, p[0] - p[2] * (t - (-40 - p[0]) / p[1]))
        ),
        ["lag"] = ("gut' = -k*gut; x' = k*gut; gut(0) = 0; x(0) = 0; at lag: gut += 2", ["lag", "k"], [2.7, 0.6], (p, t) =>
            2 * (1 - Math.Exp(-p[1] * Math.Max(t - p[0], 0)))
        ),
        ["reset"] = ("x' = (-65 - x)/tau; x(0) = -70; when x > top: x = -70", ["tau", "top"], [1.5, -66], (p, t) =>
            -65 - 5 * Math.Exp(-(t % (p[0] * Math.Log(5 / (-65 - p[1])))) / p[0])
        ),
        ["delay"] = ("u' = -k*u; x' = k*u(t - tau); u(0) = 2; x(0) = 0", ["k", "tau"], [0.4, 2.5], (p, t) =>
            2 * p[0] * Math.Min(t, p[1]) + 2 * (1 - Math.Exp(-p[0] * Math.Max(t - p[1], 0)))
        ),
        ["reaction"] = ("2 x -> D : k; x(0) = 3; D(0) = 0", ["k"], [0.1], (p, t) => 3 / (1 + 6 * p[0] * t)),
        ["rest"] = ("x' = make*if(t < 2, 1, 3) - k*x; x'(0) = 0", ["make", "k"], [0.5, 0.6], (p, t) =>
            p[0] / p[1] * (3 - 2 * Math.Exp(-p[1] * Math.Max(t - 2, 0)))
        ),
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void FitsSavesAndForecasts(string name)
    {
        var (model, names, truth, x) = Cases[name];
        var measured = Times.Select(t => x(truth, t)).Noisy(0.02);
        var reference = Reference.Minimise(p => Times.Select(t => x(p, t)).Less(measured), truth);
        var path = Path.GetTempFileName();

        var fit = Fit(model, Times, ("x", measured));
        fit.Save(path);
        var forecast = FitResult.Load(path).Predict([1.01, 12.5])["x"].Values;
        File.Delete(path);

        reference.AssertMatches(fit, names);
        Assert.Empty(fit.Warnings);
        Assert.Equal(x(reference.Estimates, 1.01), forecast[0], 0.003);
        Assert.Equal(x(reference.Estimates, 12.5), forecast[1], 0.003);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void SimulatesTheClosedForm(string name)
    {
        var (model, names, truth, x) = Cases[name];

        var simulated = Simulator.Simulate(
            Model.Parse(model),
            new() { Times = Times, Parameters = names.Zip(truth).ToDictionary() }
        );

        Assert.All(Times.Zip(simulated.Columns["x"]), row => Assert.Equal(x(truth, row.First), row.Second, 1e-5));
    }

    [Fact]
    public void AThresholdWithNoSlopeIsHemmedInByItsJumps()
    {
        static double Mass(double t) => Math.Pow(2, (Math.Log2(1.3 / 2.1) + 0.4 * t / Math.Log(2) + 1) % 1) * 2.1 / 2;

        var fit = Fit("m' = growth*m; when m > size: m = m/2", Times, ("m", Times.Select(Mass).Noisy(0.02)));

        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Empty(fit.Warnings);
        Assert.InRange(fit.Parameters["size"].Lower!.Value, 2, 2.1);
        Assert.InRange(fit.Parameters["size"].Upper!.Value, 2.1, 2.2);
    }

    [Theory]
    [InlineData("switch", "switches")]
    [InlineData("lag", "events")]
    [InlineData("delay", "delays")]
    [InlineData("rest", "at rest")]
    public void CollocationRefusesByName(string name, string feature)
    {
        var table = Table(Times, ("x", Times));

        var error = Assert.Throws<InputException>(() => Fit(Cases[name].Model, table, new() { Engine = FitEngine.Collocation }));

        Assert.Contains(feature, error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("x' = 1 + k^2\nx'(0) = 0", "no steady state")]
    [InlineData("x' = 1 + k^2; x(0) = 0\nwhen x > 1: x = -2\nwhen x < -1: x = 2", "again and again")]
    public void AModelThatCannotBeFollowedFailsWithItsLine(string model, string cause)
    {
        var fit = Fit(model, Times, ("x", Times.Noisy(0.1)));

        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains(fit.Warnings, warning =>
            warning.Message.Contains(cause, StringComparison.Ordinal)
            && warning.Message.Contains("line ", StringComparison.Ordinal)
        );
    }

    [Theory]
    [InlineData("when")]
    [InlineData("derive")]
    [InlineData("unknown")]
    [InlineData("sign")]
    [InlineData("increase")]
    [InlineData("floor")]
    [InlineData("mod")]
    [InlineData("if")]
    [InlineData("and")]
    [InlineData("or")]
    [InlineData("not")]
    public void AKeywordStillServesAsAName(string word)
    {
        string[] models =
        [
            $"x' = -{word}*x; x(0) = 2; {word} = 0.5",
            $"x' = {word}; {word} = -0.5*x; x(0) = 2",
            $"{word}' = -0.5*{word}(t); {word}(0) = 2; x' = -{word}/2; x(0) = {word}(0)",
            $"{word} + 2*{word}' = 0; {word}(0) = 2; observe x = {word}",
        ];

        Assert.All(models, model =>
            Assert.Equal(
                2 / Math.E,
                Simulator.Simulate(Model.Parse(model), new() { Times = [0, 2], Observe = ["x"] }).Columns["x"][1],
                1e-6
            )
        );
    }
}
