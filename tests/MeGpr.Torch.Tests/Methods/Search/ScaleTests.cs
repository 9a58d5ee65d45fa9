using MeGpr.Torch.Data;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Search;

/// <summary>Parameters of any size and sign, large models, and fits that must not pass for answers.</summary>
public sealed class ScaleTests
{
    private static readonly double[] Times = Grid(0, 10, 21);

    [Theory]
    [InlineData(FitEngine.Auto)]
    [InlineData(FitEngine.Shooting)]
    public void FindsAnArrheniusPrefactorFromSingleRows(FitEngine engine)
    {
        var temperatures = Grid(330, 375, 12);
        IEnumerable<double> Left(double[] p) =>
            temperatures.Select(kelvin => Math.Exp(-600 * Math.Exp(p[0] - p[1] / (8.314 * kelvin))));
        var left = Left([Math.Log(4e12), 1.05e5]).Noisy(0.01);
        var table =
            "experiment,t,T,c\n"
            + string.Join('\n', temperatures.Select((kelvin, i) => FormattableString.Invariant($"{i},600,{kelvin},{left[i]}")));

        var fit = Fit("c' = -A*exp(-Ea/(8.314*T))*c; c(0) = 1; input T", DataSet.Parse(table), new() { Engine = engine });

        var reference = Reference.Minimise(p => Left(p).Less(left), Math.Log(4e12), 1.05e5);
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.Equal(reference.Estimates[0], Math.Log(fit.Parameters["A"].Value), 0.05 * reference.Errors[0]);
        Assert.Equal(reference.Estimates[1], fit.Parameters["Ea"].Value, 0.05 * reference.Errors[1]);
    }

    [Theory]
    [InlineData(FitEngine.Auto, -4)]
    [InlineData(FitEngine.Shooting, -4)]
    [InlineData(FitEngine.Shooting, 4)]
    public void ADivisorTakesEitherSign(FitEngine engine, double tau)
    {
        IEnumerable<double> Path(double[] p) => Times.Select(t => p[1] * Math.Exp(-t / p[0]));
        var x = Path([tau, 2]).Noisy(0.05);
        Reference
            .Minimise(p => Path(p).Less(x), tau, 2)
            .AssertMatches(Fit("x' = -x/tau", Table(Times, ("x", x)), new() { Engine = engine }), "tau", "x");
    }

    [Theory]
    [InlineData(FitEngine.Auto)]
    [InlineData(FitEngine.Shooting)]
    public void TheLikelihoodIsThatOfTheEquationsWhereTheyMagnifyTheSolversError(FitEngine engine)
    {
        var times = Grid(0, 13, 60);
        var path = Reference.Integrate(
            (_, s) => [10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8.0 / 3 * s[2]],
            [-8, 7, 27],
            times,
            steps: 2000
        );
        var u = path.Select(s => 2 * s[0]).Noisy(0.5);

        var fit = Fit(
            "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z; x(0) = -8; y(0) = 7; z(0) = 27; observe u = g*x; noise u ~ normal(0.5)",
            Table(times, ("u", u)),
            new() { Engine = engine }
        );

        var g = fit.Parameters["g"].Value;
        Assert.Equal(
            path.Zip(u, (s, value) => MathNet.Numerics.Distributions.Normal.PDFLn(g * s[0], 0.5, value)).Sum(),
            fit.LogLikelihood,
            0.1
        );
    }

    [Fact]
    public void ShootingFoldsTheRowsOfALongRecordAndLosesNothing()
    {
        var times = Grid(0, 10, 400_000);
        IEnumerable<double> Path(double[] p) => times.Select(t => p[1] * Math.Exp(-p[0] * t));
        var x = Path([0.3, 2]).Noisy(0.05);
        Reference
            .Minimise(p => Path(p).Less(x), 0.3, 2)
            .AssertMatches(Fit("x' = -k*x", Table(times, ("x", x)), new() { Engine = FitEngine.Shooting }), "k", "x");
    }

    [Fact]
    public void TheCorrelationThatFittingManyShortExperimentsLeavesCallsForNoFurtherStarts()
    {
        var times = Grid(0, 2, 20);
        var tables = Enumerable
            .Range(0, 1000)
            .Select(e =>
                KeyValuePair.Create(
                    $"run{e}",
                    Table(times, ("x", times.Select(t => 2 * Math.Exp(-0.3 * t)).Noisy(0.02, e * 7919)))
                )
            );

        var fit = Fit("x' = -k*x", DataSet.Combine(tables));

        Assert.Equal(0.3, fit.Parameters["k"].Value, 0.002);
        Assert.Empty(fit.Starts);
    }

    [Fact]
    public void FitsARodOfFortySlices()
    {
        const int slices = 40;
        var model = string.Join(
            '\n',
            Enumerable
                .Range(0, slices)
                .Select(i =>
                    $"u{i}' = D*({(i == 0 ? "1" : $"u{i - 1}")} - 2*u{i} + u{Math.Min(i + 1, slices - 1)}) - h*u{i}; u{i}(0) = 0"
                )
        );
        IEnumerable<double> Path(double[] p) =>
            Reference
                .Integrate(
                    (_, u) =>
                        [
                            .. u.Select(
                                (here, i) =>
                                    p[0] * ((i == 0 ? 1 : u[i - 1]) - 2 * here + u[Math.Min(i + 1, slices - 1)]) - p[1] * here
                            ),
                        ],
                    new double[slices],
                    Times,
                    20
                )
                .Select(u => u[8]);
        var measured = Path([12, 0.1]).Noisy(0.004);
        Reference.Minimise(p => Path(p).Less(measured), 12, 0.1).AssertMatches(Fit(model, Times, ("u8", measured)), "D", "h");
    }

    [Fact]
    public void AFitNoBetterThanAConstantHasNotConverged()
    {
        var fit = Fit("x' = -k*x; param k > 0", Times, ("x", Times.Select(t => 1 + t).Noisy(0.1)));

        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains(fit.Warnings, warning => warning.Code == "flat-fit");
    }

    [Theory]
    [InlineData(FitEngine.Auto)]
    [InlineData(FitEngine.Shooting)]
    public void AStartThatHasNoSlopeIsLeft(FitEngine engine)
    {
        IEnumerable<double> Path(double[] p) => Times.Select(t => 3 * Math.Exp(-p[0] * t));
        var x = Path([0.4]).Noisy(0.05);
        var fit = Fit("x' = -k*x; x(0) = 3; param k > 0 start 1e-18", Table(Times, ("x", x)), new() { Engine = engine });
        Reference.Minimise(p => Path(p).Less(x), 0.4).AssertMatches(fit, "k");
    }

    [Fact]
    public void ATimeLimitGivesNoWorseThanTheUsersStart()
    {
        var (times, v, _) = NoisyNeuron(3, rows: 81);
        var model = FitzHughNagumo + "V(0) = -1; R(0) = 1; param a start 0.2; param b start 0.5; param c start 3";

        var fit = Fit(model, Table(times, ("V", v)), new() { TimeLimit = TimeSpan.FromTicks(1) });

        Assert.Contains(fit.Warnings, warning => warning.Code == "time-limit");
        Assert.InRange(fit.Rss, 0, 1.01 * Neuron([0.2, 0.5, 3, -1, 1], times).Select(x => x[0]).Less(v).Sum(miss => miss * miss));
    }

    [Fact]
    public void AnInterruptedSearchGivesItsBestSoFar()
    {
        var fit = Fit(
            "x' = -k*x",
            Table(Times, ("x", Times.Select(t => Math.Exp(-t / 3)).Noisy(0.02))),
            new() { Interruption = new(true) }
        );

        Assert.Contains(fit.Warnings, warning =>
            warning.Code == "time-limit" && warning.Message.Contains("stopped early", StringComparison.Ordinal)
        );
        Assert.True(double.IsFinite(fit.Parameters["k"].Value));
    }

    [Fact]
    public void TheNumberOfThreadsChangesNoDigit()
    {
        var (times, v, _) = NoisyNeuron(4);
        var estimates = Array.ConvertAll([1, 3], (int threads) =>
            Fit(FitzHughNagumo, Table(times, ("V", v)), new() { Engine = FitEngine.Shooting, Threads = threads }).Parameters
        );

        Assert.Equal(estimates[0], estimates[1]);
    }

    [Fact]
    public void InATieShootingReportsTheFasterUpstreamRate()
    {
        var c = Times.Select(t => 5 * (Math.Exp(-0.2 * t) - Math.Exp(-1.3 * t))).Noisy(0.05);

        var fit = Fit(
            "gut' = -ka*gut; c' = ka*gut/V - ke*c; gut(0) = 100; c(0) = 0; param ka, ke, V > 0",
            Table(Times, ("c", c)),
            new() { Engine = FitEngine.Shooting }
        );

        Assert.Equal(1.3, fit.Parameters["ka"].Value, 0.15);
        Assert.Contains(fit.Warnings, warning => warning.Code == "second-optimum");
    }
}
