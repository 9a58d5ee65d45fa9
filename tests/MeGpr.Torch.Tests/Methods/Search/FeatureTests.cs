using MathNet.Numerics.Distributions;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Search;

/// <summary>Each part of the model language, against least squares on a closed form or on Runge–Kutta.</summary>
public sealed class FeatureTests
{
    private static readonly double[] Times = Grid(0, 10, 31);

    [Fact]
    public void FitsTwoMeasuredStatesWithSharedNoise()
    {
        var (times, v, r) = NoisyNeuron(1);
        var reference = Reference.Minimise(
            p => Neuron(p, times).SelectMany((x, i) => new[] { x[0] - v[i], x[1] - r[i] }),
            0.2,
            0.5,
            3,
            -1,
            1
        );
        var fit = Fit(FitzHughNagumo + "noise V, R ~ normal", times, ("V", v), ("R", r));
        reference.AssertMatches(fit, "a", "b", "c", "V", "R");
        Assert.Equal(reference.Squares, fit.Rss, 0.003 * reference.Squares);

        var logLikelihood = -41 * (Math.Log(2 * Math.PI * reference.Squares / 82) + 1);
        Assert.Equal(logLikelihood, fit.LogLikelihood, 0.1);
        Assert.Equal(2 * 6 - 2 * logLikelihood, fit.Aic, 0.2);
        Assert.Equal(Math.Log(82) * 6 - 2 * logLikelihood, fit.Bic, 0.2);
    }

    [Fact]
    public void FitsAHiddenState()
    {
        var (times, v, _) = NoisyNeuron(2, rows: 81);
        Reference
            .Minimise(p => Neuron(p, times).Select(x => x[0]).Less(v), 0.2, 0.5, 3, -1, 1)
            .AssertMatches(Fit(FitzHughNagumo, times, ("V", v)), "a", "b", "c", "V", "R");
    }

    [Fact]
    public void FitsASecondOrderEquationWithExplicitTime()
    {
        static IEnumerable<double> Path(double[] p) =>
            Reference.Integrate((t, x) => [x[1], -p[0] * x[0] - p[1] * x[1] + Math.Sin(t)], [1, p[2]], Times).Select(x => x[0]);
        var u = Path([4, 0.3, 0.5]).Noisy(0.05);
        Reference
            .Minimise(p => Path(p).Less(u), 4, 0.3, 0.5)
            .AssertMatches(Fit("u'' = -k*u - c*u' + sin(t)\nu(0) = 1", Times, ("u", u)), "k", "c", "u'");
    }

    [Fact]
    public void FitsUnevenUnsortedAndRepeatedTimesWithMissingCells()
    {
        double[] times = [3, 0, 0, 0.1, 0.4, 9, 3, 1, 1.1, 6, 6, 2];
        var x = times.Select(t => 5 * Math.Exp(-0.4 * t)).Noisy(0.1);
        x[3] = double.NaN;
        Reference
            .Minimise(p => times.Select(t => p[1] * Math.Exp(-p[0] * t)).Less(x).Where(double.IsFinite), 0.4, 5)
            .AssertMatches(Fit("x' = -k*x", times, ("x", x)), "k", "x");
    }

    [Fact]
    public void FitsAnObservableWithParametersOfItsOwn()
    {
        static IEnumerable<double> Signal(double[] p) => Times.Select(t => p[1] * Math.Exp(-2 * p[0] * t) + p[2]);
        var y = Signal([0.3, 40, 7]).Noisy(0.5);
        Reference
            .Minimise(p => Signal(p).Less(y), 0.3, 40, 7)
            .AssertMatches(Fit("x' = -k*x\nx(0) = 1\nobserve y = gain*x^2 + offset", Times, ("y", y)), "k", "gain", "offset");
    }

    [Fact]
    public void FitsLogNormalNoiseOverSixDecades()
    {
        var logs = Times.Select(t => 2 - 1.4 * t).Noisy(0.2);
        Reference
            .Minimise(p => Times.Select(t => Math.Log(p[1]) - p[0] * t).Less(logs), 1.4, 7)
            .AssertMatches(Fit("x' = -k*x\nnoise x ~ lognormal", Times, ("x", Array.ConvertAll(logs, Math.Exp))), "k", "x");
    }

    [Fact]
    public void FitsAMeasuredLogarithm()
    {
        static IEnumerable<double> Acidity(double[] p) =>
            Times.Select(t => -Math.Log10(p[1] + (p[2] - p[1]) * Math.Exp(-p[0] * t)));
        var y = Acidity([1, 1e-7, 1e-4]).Noisy(0.02);
        var (reference, fit) = (
            Reference.Minimise(p => Acidity(p).Less(y), 1, 1e-7, 1e-4),
            Fit("x' = k*(c - x)\nobserve y = -log10(x)", Times, ("y", y))
        );
        reference.AssertMatches(fit, "k", "c", "x");
        Assert.Equal(reference.Squares, fit.Rss, 0.003 * reference.Squares);
        Assert.Equal(Math.Sqrt(reference.Squares / reference.Spare), fit.Noise["y"], 1e-4);
    }

    [Fact]
    public void FollowsAForcingThatIsFasterThanTheRows()
    {
        static IEnumerable<double> Path(double[] p) => Times.Select(t => p[1] * (1 - Math.Cos(50 * t)) / 50 + p[0] * t);
        var x = Path([0.3, 25]).Noisy(0.02);
        Reference
            .Minimise(p => Path(p).Less(x), 0.3, 25)
            .AssertMatches(Fit("x' = v + a*sin(50*t)\nx(0) = 0", Times, ("x", x)), "v", "a");
    }

    [Fact]
    public void FindsEachExperimentsUsualOptimum()
    {
        static IEnumerable<double> Level(double[] p) =>
            Times.Select(t => 100 * p[0] / (p[2] * (p[0] - p[1])) * (Math.Exp(-p[1] * t) - Math.Exp(-p[0] * t)));
        double[][] truths = [.. Enumerable.Range(0, 6).Select(e => new[] { 1 + 0.3 * e, 0.3 - 0.03 * e, 10 + e })];
        var levels = truths.Select((truth, e) => Level(truth).Noisy(0.1, e)).ToList();
        var table = DataSet.FromColumns(
            [.. levels.SelectMany(_ => Times)],
            new Dictionary<string, double[]> { ["C"] = [.. levels.SelectMany(level => level)] },
            [.. "abcdef".SelectMany(name => Times.Select(_ => $"{name}"))]
        );
        var fit = Fit(
            "G' = -ka*G\nC' = ka*G/V - ke*C\nG(0) = 100\nC(0) = 0\nparam ka, ke, V > 0 per experiment\nnoise C ~ normal(0.1)",
            table
        );
        foreach (var (e, name) in "abcdef".Index())
        {
            var reference = Reference.Minimise(p => Level(p).Less(levels[e]).Select(residual => residual / 0.1), truths[e]);
            reference.AssertMatches(fit, reference.UnitErrors, $"ka[{name}]", $"ke[{name}]", $"V[{name}]");
        }
    }

    [Fact]
    public void UsesAFixedSd()
    {
        var x = StiffnessAllowance([0.4, 5]).Noisy(0.1);
        var reference = Reference.Minimise(p => StiffnessAllowance(p).Less(x).Select(residual => residual / 0.3), 0.4, 5);
        reference.AssertMatches(Fit("x' = -k*x\nnoise x ~ normal(0.3)", Times, ("x", x)), reference.UnitErrors, "k", "x");
    }

    [Fact]
    public void UsesAnSdForEachValue()
    {
        double[] sds = [.. Times.Select((_, i) => i % 3 == 0 ? 0.5 : 0.05)];
        double[] x =
        [
            .. StiffnessAllowance([0.4, 5])
                .Zip(new double[Times.Length].Noisy(1), sds)
                .Select(row => row.First + row.Second * row.Third),
        ];
        var reference = Reference.Minimise(p => StiffnessAllowance(p).Less(x).Zip(sds, (residual, sd) => residual / sd), 0.4, 5);
        reference.AssertMatches(Fit("x' = -k*x", Times, ("x", x), ("x_sd", sds)), reference.UnitErrors, "k", "x");
    }

    [Fact]
    public void WeighsColumnsByTheirOwnNoise()
    {
        double[] x = StiffnessAllowance([0.4, 5]).Noisy(0.02),
            y = StiffnessAllowance([0.4, 5]).Select(value => 5 - value).Noisy(0.5, seed: 2);
        var fit = Fit("x' = -k*x\ny' = k*x\nx(0) = 5\ny(0) = 0", Times, ("x", x), ("y", y));
        var reference = Reference.Minimise(
            p =>
                StiffnessAllowance([p[0], 5])
                    .SelectMany((value, i) => new[] { (value - x[i]) / fit.Noise["x"], (5 - value - y[i]) / fit.Noise["y"] }),
            0.4
        );
        reference.AssertMatches(fit, reference.UnitErrors, "k");
        Assert.InRange(fit.Noise["y"] / fit.Noise["x"], 15, 40);
    }

    [Fact]
    public void SharesSomeParametersBetweenExperiments()
    {
        static IEnumerable<double> Runs(double[] p) =>
            Enumerable.Range(0, 3).SelectMany(e => Times.Select(t => p[0] + (p[4 + e] - p[0]) * Math.Exp(-p[1 + e] * t)));
        double[] truth = [20, 0.2, 0.5, 0.9, 90, 60, 5],
            x = Runs(truth).Noisy(0.5);
        var table = DataSet.FromColumns(
            [.. Times, .. Times, .. Times],
            new Dictionary<string, double[]> { ["x"] = x },
            [.. "abc".SelectMany(name => Times.Select(_ => $"{name}"))]
        );
        Reference
            .Minimise(p => Runs(p).Less(x), truth)
            .AssertMatches(
                Fit("x' = k*(room - x)\nparam k per experiment", table),
                "room",
                "k[a]",
                "k[b]",
                "k[c]",
                "x[a]",
                "x[b]",
                "x[c]"
            );
    }

    [Fact]
    public void FollowsAnInputColumn()
    {
        double[] rain = [.. Times.Select((_, i) => i % 7 < 2 ? 3.0 : 0)];
        double Rain(double t) => (int)Math.Min(3 * t, 29) is var i ? rain[i] + (3 * t - i) * (rain[i + 1] - rain[i]) : 0;
        IEnumerable<double> Level(double[] p) =>
            Reference.Integrate((t, x) => [p[0] * Rain(t) - p[1] * x[0]], [p[2]], Times).Select(x => x[0]);
        var h = Level([2, 0.7, 1]).Noisy(0.1);
        Reference
            .Minimise(p => Level(p).Less(h), 2, 0.7, 1)
            .AssertMatches(Fit("input rain\nh' = a*rain - k*h", Times, ("h", h), ("rain", rain)), "a", "k", "h");
    }

    [Fact]
    public void MeasuresBeforeAJump()
    {
        double[] doses = [2, 5.5];
        IEnumerable<double> Level(double[] p) =>
            Times.Select(t => Math.Exp(-p[0] * t) + doses.Where(at => at < t).Sum(at => p[1] * Math.Exp(-p[0] * (t - at))));
        var x = Level([0.5, 3]).Noisy(0.05);
        Reference
            .Minimise(p => Level(p).Less(x), 0.5, 3)
            .AssertMatches(Fit("x' = -k*x\nx(0) = 1\nat 2, 5.5: x += dose", Times, ("x", x)), "k", "dose");
    }

    [Fact]
    public void AddsPriors()
    {
        var x = StiffnessAllowance([0.4, 5]).Noisy(0.5);
        var reference = Reference.Minimise(
            p =>
                [
                    .. StiffnessAllowance(p).Less(x).Select(residual => residual / 0.5),
                    (p[0] - 0.3) / 0.02,
                    (Math.Log(p[1]) - 1.5) / 0.05,
                ],
            0.4,
            5
        );
        var fit = Fit(
            "x' = -k*x\nx(0) = x0\nparam k ~ normal(0.3, 0.02)\nparam x0 ~ lognormal(1.5, 0.05)\nnoise x ~ normal(0.5)",
            Times,
            ("x", x)
        );
        reference.AssertMatches(fit, reference.UnitErrors, "k", "x0");
    }

    [Theory]
    [InlineData("3", 2)]
    [InlineData("-3", -2)]
    public void TakesTheOptimumThatAStartPointsTo(string start, double expected)
    {
        var u = Times.Select(t => Math.Cos(2 * t)).Noisy(0.05);
        Assert.Equal(expected, Fit($"u'' = -w^2*u\nparam w start {start}", Times, ("u", u)).Parameters["w"].Value, 0.02);
    }

    [Fact]
    public void GrowsFromAMillionthLongBeforeTheFirstRow()
    {
        var times = Grid(20, 36, 17);
        IEnumerable<double> Size(double[] p) => times.Select(t => p[1] / (1 + (1e6 - 1) * Math.Exp(-p[0] * t)));
        var n = Size([0.5, 2e6]).Noisy(3e4);
        Reference
            .Minimise(p => Size(p).Less(n), 0.5, 2e6)
            .AssertMatches(Fit("n' = r*n*(1 - n/K)\nn(0) = K/1e6\nparam r, K > 0", times, ("n", n)), "r", "K");
    }

    [Fact]
    public void StopsOnABound()
    {
        var x = StiffnessAllowance([0.4, 5]).Noisy(0.1);
        var fit = Fit("x' = -k*x\nparam k in [0.45, 2]", Times, ("x", x));
        Assert.Equal((0.45, 0.45), (fit.Parameters["k"].Value, fit.Parameters["k"].Lower));
        Assert.Equal(
            Reference.Minimise(p => StiffnessAllowance([0.45, p[0]]).Less(x), 5).Estimates[0],
            fit.Initial["x"].Value,
            0.005
        );
    }

    [Fact]
    public void GivesHonestErrorsForTheTimeOfACorner()
    {
        var times = Grid(0, 60, 21);
        IEnumerable<double> Mass(double[] p) =>
            times.Select(t =>
                100
                * Math.Exp(
                    -p[0] * t - (p[1] - p[0]) * (Math.Pow(Math.Max(t - p[2], 0), 2) - Math.Pow(Math.Max(t - p[2] - 1, 0), 2)) / 2
                )
            );
        var m = Mass([0.09, 0.015, 13]).Noisy(1.5);
        var reference = Reference.Minimise(p => Mass(p).Less(m), 0.09, 0.015, 13);
        var corner = Fit(
            "m' = -(a + (b - a)*min(max(t - corner, 0), 1))*m\nm(0) = 100\nparam a, b, corner > 0",
            times,
            ("m", m)
        ).Parameters["corner"];
        Assert.Equal(reference.Estimates[2], corner.Value, 0.1 * reference.Errors[2]);
        Assert.Equal(reference.Errors[2], corner.StandardError!.Value, 0.05 * reference.Errors[2]);
    }

    [Fact]
    public void FinishesASharpSwitchOnTheSolversPath()
    {
        // The ramp is so short that it acts as a step at its middle.
        static IEnumerable<double> Level(double[] p, double[] times) =>
            times.Select(t => p[3] * Math.Exp(-p[2] * t) + p[0] / p[2] * (1 - Math.Exp(-p[2] * Math.Max(t - p[1] - 0.005, 0))));
        double[] truth = [2, 3.5, 0.6, 1],
            x = Level(truth, Times).Noisy(0.05);
        var reference = Reference.Minimise(p => Level(p, Times).Less(x), truth);
        var fit = Fit("x' = a*min(max((t - on)/0.01, 0), 1) - k*x", Table(Times, ("x", x)), new() { Profile = true });
        reference.AssertMatches(fit, "a", "on", "k", "x");
        Assert.Equal(fit.Parameters["on"].Upper!.Value, fit.Profiles["on"].Upper!.Value, 0.3 * reference.Errors[1]);

        // With the level at t = 5 as an unknown in place of a, its standard error is that of the band.
        double[] WithLevel(double[] q) =>
            [(q[0] - Level([0, .. q[1..]], [5]).First()) / Level([1, q[1], q[2], 0], [5]).First(), .. q[1..]];
        var (atFive, band) = (Reference.Minimise(q => Level(WithLevel(q), Times).Less(x), 2, 3.5, 0.6, 1), fit.Predict([5])["x"]);
        Assert.Equal(1, (band.Upper[0] - band.Values[0]) / (StudentT.InvCDF(0, 1, atFive.Spare, 0.975) * atFive.Errors[0]), 0.02);
    }

    [Fact]
    public void AShortColumnKeepsItsOwnDegreesOfFreedom()
    {
        double[] y = [.. Times.Select(t => 1 + 2 * t).Noisy(0.3).Select((value, i) => i % 10 == 0 ? value : double.NaN)];
        var reference = Reference.Minimise(p => Times.Select(t => p[1] + p[0] * t).Less(y).Where(double.IsFinite), 2, 1);
        var fit = Fit(
            "x' = -k*x\ny' = v",
            Table(Times, ("x", StiffnessAllowance([0.4, 5]).Noisy(0.1)), ("y", y)),
            new() { Profile = true }
        );
        var upper = reference.Estimates[0] + StudentT.InvCDF(0, 1, 2, 0.975) * reference.Errors[0];
        reference.AssertMatches(fit, "v");
        Assert.Equal(upper, fit.Parameters["v"].Upper!.Value, 0.1 * reference.Errors[0]);
        Assert.Equal(upper, fit.Profiles["v"].Upper!.Value, 0.1 * reference.Errors[0]);
    }

    [Fact]
    public void AParameterThatAPriorFixesTakesNoDegreeOfFreedom()
    {
        double[] times = [0, 1, 2, 3, 4, 5],
            x = times.Select(t => 5 * Math.Exp(-0.4 * t)).Noisy(0.1);
        var (plain, fit) = (
            Fit("x' = -k*x", times, ("x", x)).Parameters["k"],
            Fit("x' = -a*b*c*k*x\nparam a, b, c ~ normal(1, 0.001)", times, ("x", x)).Parameters["k"]
        );
        Assert.Equal(plain.Upper!.Value, fit.Upper!.Value, 0.05 * plain.StandardError!.Value);
    }

    [Fact]
    public void RecoversExactDataToSixDigits()
    {
        var fit = Fit("x' = -k*x", Times, ("x", [.. StiffnessAllowance([0.4, 5])]));
        Assert.Equal(0.4, fit.Parameters["k"].Value, 1e-6);
        Assert.Empty(fit.Warnings);
    }

    private static IEnumerable<double> StiffnessAllowance(double[] p) => Times.Select(t => p[1] * Math.Exp(-p[0] * t));
}
