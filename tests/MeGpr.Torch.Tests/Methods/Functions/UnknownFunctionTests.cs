using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Kernels;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Functions;

public sealed class UnknownFunctionTests
{
    internal const string Regression = "x' = 0\nx(0) = 0\nobserve y = f\nnoise y ~ normal(0.1)\nunknown f(t)";

    internal static readonly double[] Times = Grid(0, 10, 60);
    internal static readonly double[] Wave = [.. Times.Select(t => 2 + Math.Sin(t) + 0.1 * t).Noisy(0.1)];

    private const string Decay = "x' = -f*x\nx(0) = 10\nunknown f(t) > 0\nderive early = f(1)";

    // f = 0.3 + 0.2 sin t
    private static readonly double[] Decayed =
    [
        .. Times.Select(t => 10 * Math.Exp(-0.3 * t - 0.2 * (1 - Math.Cos(t)))).Noisy(0.03),
    ];
    private static readonly Lazy<FitResult> Drifting = new(() => Fit(Decay, Times, ("x", Decayed)));

    internal static double Covered(FunctionEstimate function, Func<double, double> truth) =>
        function.At.Select((at, k) => function.Lower[k] <= truth(at) && truth(at) <= function.Upper[k] ? 1.0 : 0).Average();

    [Fact]
    public void AFunctionThatIsMeasuredItselfIsThatOfADenseGaussianProcess()
    {
        var fit = Fit(Regression, Times, ("y", Wave));
        var (function, y) = (fit.Functions["f"], Vector<double>.Build.DenseOfArray(Wave));
        var (amplitude, length) = (function.Hyperparameters["amplitude"], function.Hyperparameters["length"]);
        var inverse = Covariance(amplitude, length).Inverse();
        foreach (var k in Enumerable.Range(0, 21).Select(k => 10 * k))
        {
            var cross = Vector<double>.Build.Dense(Times.Length, i => Matern(Times[i] - function.At[k], amplitude, length));
            var sd = Math.Sqrt(Matern(0, amplitude, length) - cross * inverse * cross);
            Assert.Equal(cross * inverse * y, function.Values[k], 0.25 * sd);
            Assert.InRange((function.Upper[k] - function.Lower[k]) / (2 * 1.96 * sd), 0.9, 1.2);
        }

        var best = (from a in Grid(-1, 2, 13) from l in Grid(0, 2.5, 11) select Deviance(Math.Exp(a), Math.Exp(l))).Min();
        Assert.InRange(Deviance(amplitude, length) - best, -1, 0.7);
        var degrees = Times.Length - 0.01 * inverse.Trace();
        Assert.Equal(degrees, function.DegreesOfFreedom, 0.8);
        Assert.Equal(function.DegreesOfFreedom + 2, fit.Aic / 2 + fit.LogLikelihood, 1e-9);

        // A large constant in the kernel stands for the level's flat prior.
        static double Matern(double lag, double a, double l) =>
            Math.Sqrt(5) * Math.Abs(lag) / l is var z ? 1e4 + a * a * (1 + z + z * z / 3) * Math.Exp(-z) : 0;
        static Matrix<double> Covariance(double a, double l) =>
            Matrix<double>.Build.Dense(Times.Length, Times.Length, (i, j) =>
                Matern(Times[i] - Times[j], a, l) + (i == j ? 0.01 : 0)
            );
        double Deviance(double a, double l) =>
            Covariance(a, l).Cholesky() is var factor ? y * factor.Solve(y) + factor.DeterminantLn : 0;
    }

    [Fact]
    public void ARestoringForceIsFoundFromPositionsWithAProfileOfTheDamping()
    {
        var data = Simulate("x'' = -4*sin(x) - 0.2*x'\nx(0) = 2.5; x'(0) = 0", "x", 0.04, Grid(0, 12, 80));
        var fit = Estimator.Fit(Model.Parse("x'' = -f - c*x'\nunknown f(x)"), data, new() { Profile = true });
        var (force, c) = (fit.Functions["f"], fit.Parameters["c"]);
        Assert.Equal((FitStatus.Converged, 0), (fit.Status, fit.Warnings.Count));
        Assert.InRange(Covered(force, x => 4 * Math.Sin(x)), 0.85, 1);
        Assert.InRange(force.Upper.Zip(force.Lower, (high, low) => high - low).Average(), 0, 0.8);
        Assert.Equal(0.2, c.Value, 3 * c.StandardError!.Value);
        Assert.Equal(["c"], fit.Profiles.Keys);
        Assert.Equal(c.Upper!.Value, fit.Profiles["c"].Upper!.Value, 0.4 * c.StandardError.Value);
    }

    [Fact]
    public void AFunctionOfAHiddenStateIsFoundFromCounts()
    {
        const string Epidemic =
            "S' = -beta*S*I/1e6\nI' = beta*S*I/1e6 - I/4\nS(0) = 1e6; I(0) = 50\nobserve cases = -increase(S)\nnoise cases ~ negbin\n";
        var fit = Estimator.Fit(
            Model.Parse(Epidemic + "unknown beta(I) > 0"),
            Simulate(Epidemic + "beta = 0.2 + 0.3/(1 + I/1500)", "cases", 200, Grid(1, 50, 50))
        );
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.All(fit.Functions["beta"].At.Zip(fit.Functions["beta"].Values), point =>
            Assert.Equal(0.2 + 0.3 / (1 + point.First / 1500), point.Second, 0.025)
        );
        Assert.InRange(fit.Noise["cases"], 70, 900);
    }

    [Fact]
    public void ExperimentsShareAFunctionOfAnInputBesideOneOfTime()
    {
        var runs = Enumerable
            .Range(1, 6)
            .Select(u =>
                KeyValuePair.Create(
                    $"run{u}",
                    Simulate($"x' = 1 + sin(t) - (0.2 + 0.05*u^2)*x\ninput u\nx(0) = {u}", "x", 0.03, Grid(0, 6, 20), u)
                )
            );
        var fit = Estimator.Fit(Model.Parse("x' = s - k*x\ninput u\nunknown k(u) > 0, s(t)"), DataSet.Combine(runs));
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(Covered(fit.Functions["k"], u => 0.2 + 0.05 * u * u), 0.8, 1);
        Assert.InRange(Covered(fit.Functions["s"], t => 1 + Math.Sin(t)), 0.8, 1);
        Assert.Equal(2, fit.Functions["k"].Values[^1], 0.1);
        Assert.Equal(4, fit.Initial["x[run4]"].Value, 3 * fit.Initial["x[run4]"].StandardError!.Value);
    }

    [Fact]
    public void SubjectsWithTheirOwnDosesAndValuesBelowALimitShareAFunction()
    {
        var (random, table) = (new Random(3), new System.Text.StringBuilder("experiment,t,C,W\n"));
        foreach (
            var (weight, time) in Grid(40, 120, 9)
                .SelectMany(weight => new[] { 1, 2, 4, 8, 12, 24 }.Select(time => (weight, time)))
        )
        {
            var value = weight / 8 * Math.Exp(-8 / weight * time + 0.2 * (random.NextDouble() - 0.5));
            table.Append(
                FormattableString.Invariant($"{weight},{time},{(value < 0.5 ? "<" : "")}{Math.Max(value, 0.5)},{weight}\n")
            );
        }

        var fit = Fit(
            "C' = -k*C\nC(0) = A\ninput W\nunknown k(W) > 0\nparam A > 0 per experiment\nnoise C ~ lognormal",
            DataSet.Parse(table.ToString())
        );
        Assert.Equal(FitStatus.Converged, fit.Status);
        Assert.InRange(Covered(fit.Functions["k"], weight => 8 / weight), 0.8, 1);
        Assert.Equal(10, fit.Parameters["A[80]"].Value, 3 * fit.Parameters["A[80]"].StandardError!.Value);
    }

    [Fact]
    public void TheBasisGrowsToHoldManyCycles()
    {
        var times = Grid(0, 10, 150);
        var function = Fit(Regression, times, ("y", times.Select(t => Math.Sin(9 * t)).Noisy(0.1))).Functions["f"];
        Assert.InRange(function.At.Zip(function.Values, (t, value) => Math.Abs(value - Math.Sin(9 * t))).Average(), 0, 0.1);
    }

    [Fact]
    public void AConstantComesOutFlatAndWinsTheComparisonOnlyWhereItIsTrue()
    {
        double[] steady = [.. Times.Select(t => 10 * Math.Exp(-0.3 * t)).Noisy(0.03)];
        var (flat, constant) = (Fit(Decay, Times, ("x", steady)), Fit("x' = -f*x\nx(0) = 10", Times, ("x", steady)));
        Assert.All(flat.Functions["f"].Values, value => Assert.Equal(constant.Parameters["f"].Value, value, 1e-5));
        Assert.Equal(constant.Aic + 4, flat.Aic, 0.01);
        Assert.True(flat.Functions["f"].Upper[^1] > constant.Parameters["f"].Upper);
        Assert.True(Drifting.Value.Aic < Fit("x' = -f*x\nx(0) = 10", Times, ("x", Decayed)).Aic - 50);
    }

    [Fact]
    public void AMissingTermThatIsZeroIsFlatWithNoWarning()
    {
        var fit = Fit(
            "x' = -0.3*x + f\nx(0) = 10\nunknown f(t)",
            Times,
            ("x", Times.Select(t => 10 * Math.Exp(-0.3 * t)).Noisy(0.03))
        );
        Assert.Equal((1, 0), (fit.Functions["f"].DegreesOfFreedom, fit.Warnings.Count));
        Assert.Equal(1, Covered(fit.Functions["f"], _ => 0));
    }

    [Fact]
    public void AForecastWidensAsTimeLeavesTheRecordAndSaysSo()
    {
        var (fit, function) = (Drifting.Value, Drifting.Value.Functions["f"]);
        var (within, beyond) = (fit.Predict([function.At[20]]), fit.Predict([5, 11, 13, 1000]));
        Assert.Empty(within.Warnings);
        Assert.Equal(function.Upper[20], within["f"].Upper[0], 1e-8);
        Assert.Equal(function.Values[20], fit.Derived["early"].Value, 1e-8);
        Assert.Equal("outside-learnt-range", Assert.Single(beyond.Warnings).Code);
        double[] widths = [.. beyond["f"].Upper.Zip(beyond["f"].Lower, (high, low) => Math.Log(high / low) / 4)];
        Assert.True(widths[0] < widths[1] && widths[1] < widths[2]);
        Assert.InRange(widths[3] / function.Hyperparameters["amplitude"], 0.9, 3);
    }

    [Fact]
    public void ASavedFitPredictsTheSameAlsoUnderChanges()
    {
        var file = Path.GetTempFileName();
        Drifting.Value.Save(file);
        var loaded = FitResult.Load(file);
        File.Delete(file);
        Assert.Equal(Drifting.Value.ToJson(), loaded.ToJson());
        Assert.Equal(Drifting.Value.Predict([3, 12])["x"].Sds, loaded.Predict([3, 12])["x"].Sds);
        var held = loaded.PredictWith(new() { Set = new Dictionary<string, double> { ["f"] = 0.5 } }, [20]);
        Assert.Equal((0, 0), (held["x"].Sds[0], held.Warnings.Count));
        Assert.Equal(10 * Math.Exp(-10), held["x"].Values[0], 1e-8);
        Assert.Equal(
            2 * loaded.Predict([6])["x"].Values[0],
            loaded.PredictWith(new() { Add = ["at 3: x *= 2"] }, [6])["x"].Values[0],
            1e-6
        );
    }

    [Theory]
    [InlineData("x' = -k*f*x\nunknown f(t)", false)]
    [InlineData("x' = (f - k)*x\nunknown f(t) > 0\nparam k > 0", false)]
    [InlineData("x' = f - k*x\nunknown f(t)", true)]
    public void AParameterThatAFunctionCanStandInForIsNamed(string model, bool hasInterval)
    {
        var fit = Fit(model + "\nx(0) = 10\nderive life = 1/k, late = x(8)", Times, ("x", Decayed));
        Assert.Contains(fit.Warnings, warning =>
            warning.Code == "confounded-function" && warning.Message.Contains(" k", StringComparison.Ordinal)
        );
        Assert.Equal(hasInterval, fit.Parameters["k"].StandardError is not null);
        Assert.Equal(hasInterval, fit.Derived["life"].StandardError is not null);
        Assert.InRange(fit.Derived["late"].StandardError!.Value, 0.002, 0.03);
        Assert.InRange(Math.Abs(fit.Parameters["k"].Value), 0, 100);
    }

    [Fact]
    public void AGapInTheRowsIsNotInformed()
    {
        double[] times = [.. Grid(0, 3, 40), .. Grid(8, 10, 30)];
        var function = Fit(Regression, times, ("y", times.Select(t => Math.Sin(4 * t)).Noisy(0.1))).Functions["f"];
        Assert.Equal(
            [true, false, true],
            new[] { 1.5, 5.5, 9 }.Select(t => function.Informed[(int)(t / 10 * function.At.Count)])
        );
    }

    [Fact]
    public void WhatCannotHoldAFunctionRefusesItByName()
    {
        var (model, data) = (
            Model.Parse(Decay),
            DataSet.FromColumns(Times, new Dictionary<string, double[]> { ["x"] = Decayed, ["u"] = new double[Times.Length] })
        );
        Action[] calls =
        [
            () => Estimator.Fit(model, data, new() { Method = FitMethod.SemiAdam }),
            () => Estimator.Fit(model, data, new() { Engine = FitEngine.Collocation }),
            () => Estimator.Evaluate(model, data, new Dictionary<string, double>()),
            () => Simulator.Simulate(Drifting.Value.Model, new() { Times = Times }),
            () =>
                Estimator.Fit(
                    model,
                    data,
                    new() { FunctionKernels = new Dictionary<string, Kernel> { ["g"] = Kernel.Matern72 } }
                ),
        ];
        Assert.All(calls, call =>
            Assert.Contains("unknown function", Assert.Throws<InputException>(call).Message, StringComparison.Ordinal)
        );
        Assert.Contains(
            "one value throughout",
            Assert.Throws<InputException>(() => Estimator.Fit(Model.Parse("x' = -f*x\ninput u\nunknown f(u)"), data)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void AFitThatTheSolverCannotFollowDoesNotConverge()
    {
        var fit = Fit("x' = f*x/(x - x)\nx(0) = 1\nunknown f(t)", Times[..8], ("x", Decayed[..8]));
        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.All(fit.Functions["f"].Upper, upper => Assert.Equal(double.NaN, upper));
    }

    private static DataSet Simulate(string model, string column, double noise, double[] times, int input = 0) =>
        Simulator
            .Simulate(
                Model.Parse(model),
                new()
                {
                    Times = times,
                    Observe = [column],
                    Noise = noise,
                    Seed = input,
                    Parameters = input > 0 ? new Dictionary<string, double> { ["u"] = input } : [],
                }
            )
            .ToDataSet();
}
