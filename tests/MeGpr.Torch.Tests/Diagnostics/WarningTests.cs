using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Problems;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Diagnostics;

public sealed class WarningTests
{
    private static readonly double[] Times = Grid(0, 10, 41);
    private static readonly double[] Decay = Times.Select(t => 5 * Math.Exp(-0.4 * t)).Noisy(0.05);

    [Theory]
    [InlineData("x' = (a + b)*x + c", "a and b", "a b", "c")]
    [InlineData("x' = a*b*x + c", "a and b", "a b", "c")]
    [InlineData("y' = -k*y\nobserve x = g*y", "g and the initial y", "g", "k")]
    [InlineData("x' = -k*x\ny' = q*x\ny(0) = 0", "depends on q", "q", "k")]
    [InlineData("y' = -k*y/V\ny(0) = D\nobserve x = y/V\nparam k, V, D > 0", "cannot separate", "k V D", "")]
    public void NamesParametersThatOnlyActTogether(string model, string message, string loose, string firm)
    {
        var fit = Fit(model, Times, ("x", Decay));
        AssertWarns(fit, "not-identifiable", message);
        Assert.All(loose.Split(' '), name => Assert.Null(fit.Parameters[name].StandardError));
        Assert.All(firm.Split(' ', StringSplitOptions.RemoveEmptyEntries), name =>
            Assert.NotNull(fit.Parameters[name].StandardError)
        );
    }

    [Theory]
    [InlineData("x' = -k*x\nparam k >= 0.41", "on-bound", "k = 0.41")]
    [InlineData("x' = -k*x + c*sin(9*t) + d*cos(9*t) + e*sin(7*t) + f*cos(7*t)", "wide-interval", "--profile")]
    [InlineData("x' = -k", "correlated-residuals", "x")]
    [InlineData("x' = -k*x\nnoise x ~ normal(0.01)", "poor-fit", "times the sds given")]
    [InlineData("x' = k*x\nparam k > 0", "poor-fit", "less than half")]
    [InlineData("x' = -k*x + y\ny' = -r*y\ny(0) = 0\nparam r > 0", "collapsed-state", "y")]
    public void Fires(string model, string code, string message) => AssertWarns(Fit(model, Times, ("x", Decay)), code, message);

    [Fact]
    public void FindsTheOptimumWithAbsorptionAndEliminationSwapped()
    {
        var level = Times.Select(t => 10 * (Math.Exp(-0.3 * t) - Math.Exp(-1.5 * t))).Noisy(0.1);
        const string Dose =
            "gut' = -ka*gut\nbody' = ka*gut - ke*body\ngut(0) = 100\nbody(0) = 0\nobserve C = body/V\nparam V > 0\n";
        AssertWarns(Fit(Dose + "param ka, ke > 0", Times, ("C", level)), "second-optimum", "ka = ");
        Assert.Empty(Fit(Dose + "param ka > 0.8\nparam ke > 0", Times, ("C", level)).Warnings);
    }

    [Fact]
    public void SaysWhenARateMightAsWellBeInstant()
    {
        var times = Grid(1, 20, 20);
        var level = times.Select(t => Math.Exp(-0.2 * t)).Noisy(0.02);
        level[0] -= 0.06;
        var fit = Fit("G' = -ka*G\nC' = ka*G - ke*C\nG(0) = 1\nC(0) = 0\nparam ka, ke > 0", times, ("C", level));
        Assert.InRange(fit.Parameters["ka"].Upper!.Value, 2, 20);
        AssertWarns(fit, "second-optimum", "ka = ");
    }

    [Fact]
    public void SaysWhenTheSolverMayNotFinishASwitch()
    {
        var times = Grid(0, 10, 51_000);
        var model = Model.Parse("x' = a*min(max((t - on)/0.001, 0), 1)\nx(0) = 0");
        var data = DataSet.FromColumns(
            times,
            new Dictionary<string, double[]> { ["x"] = times.Select(t => Math.Max(t - 3.5, 0)).Noisy(3) }
        );

        AssertWarns(Estimator.Fit(model, data, new() { Engine = FitEngine.Collocation }), "sharp-feature", "on");
        Assert.Empty(Estimator.Fit(model, data).Warnings);
    }

    [Fact]
    public void ANegativePathUnderLogNormalNoiseIsNotConverged()
    {
        var fit = Fit("x' = -k*x\nx(0) = -1\nparam k in [0.1, 1]\nnoise x ~ lognormal", [1, 2, 3], ("x", [3, 2, 1]));
        Assert.Equal(FitStatus.NotConverged, fit.Status);
        AssertWarns(fit, "outside-domain", "not positive");
    }

    [Fact]
    public void PointsAtAnOutlier()
    {
        double[] values = [.. Decay];
        values[8] = 23;
        AssertWarns(Fit("x' = -k*x", Times, ("x", values)), "outlier", "23 of x at t = 2 ");
    }

    [Fact]
    public void NoticesNoiseOnTheWrongScale()
    {
        double[] relative = [.. Times.Select(t => -0.5 * t).Noisy(0.1).Select(Math.Exp)],
            absolute = Times.Select(t => 5 * Math.Exp(-0.35 * t)).Noisy(0.05);
        AssertWarns(Fit("x' = -k*x", Times, ("x", relative)), "uneven-noise", "lognormal");
        AssertWarns(Fit("x' = -k*x\nnoise x ~ lognormal", Times, ("x", absolute)), "uneven-noise", "Try normal");
    }

    [Fact]
    public void GivesNoIntervalsWithoutSpareRows()
    {
        var fit = Fit("x' = -k*x", [0, 1], ("x", [5, 3]));
        AssertWarns(fit, "few-data", "2 measurements for 2 unknowns");
        Assert.Equal(Math.Log(5.0 / 3), fit.Parameters["k"].Value, 1e-4);
        Assert.Null(fit.Parameters["k"].StandardError);
    }

    [Theory]
    [InlineData("x' = k/(x - x)")]
    [InlineData("x' = x^2 + k^2\nx(0) = 5")]
    public void AModelWithNoSolutionDoesNotConverge(string model)
    {
        var fit = Fit(model, Times, ("x", Decay));
        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains(fit.Warnings, warning => warning.Code == "not-converged");
    }

    [Theory]
    [InlineData(0.4, false)]
    [InlineData(0.45, true)]
    public void APathThatDoesNotSolveTheEquationsIsNotConverged(double rate, bool isWrong)
    {
        var problem = ProblemBuilder.Build(Model.Parse("x' = -k*x"), Table(Times, ("x", Decay)));
        double[] path = [.. Times.Select(t => 5 * Math.Exp(-0.4 * t))];
        var solution = new Solution
        {
            Failure = null,
            Parameters = [rate],
            Covariance = (_, _) => 1e-4,
            NoiseSds = [0.05],
            Fitted =
            [
                [path],
            ],
            Trajectories =
            [
                new Trajectory(
                    "",
                    [rate],
                    problem.Experiments[0].Protocol,
                    [.. Times.Select((t, i) => new Anchor(t, [path[i]], [1e-4, 0, 0, 1e-4]))]
                ),
            ],
            Iterations = 1,
        };
        var fit = ResultBuilder.Build(problem, solution, new(), default);
        Assert.Equal(isWrong, fit.Status == FitStatus.NotConverged);
        Assert.Equal(isWrong, fit.Warnings.Any(warning => warning.Code == "large-defect"));
        Assert.Equal(
            Math.Sqrt(Times.Average(t => Math.Pow((Math.Exp(-rate * t) - Math.Exp(-0.4 * t)) * 5 / 0.05, 2))),
            fit.Defect!.Value,
            1e-4
        );
    }

    [Fact]
    public void WellPosedFitsRarelyWarn()
    {
        var fits = Enumerable
            .Range(0, 100)
            .Select(seed => NoisyNeuron(seed))
            .Select(data => Fit(FitzHughNagumo, data.Times, ("V", data.V), ("R", data.R)));
        Assert.InRange(fits.Count(fit => fit.Warnings.Count > 0), 0, 5);
    }

    [Theory]
    [InlineData(1, 0.01)]
    [InlineData(1, 0.4)]
    [InlineData(1, 3)]
    [InlineData(0, 1)]
    public void AnIntervalCoversThePlainOneAsFarAsTheBoundsAllow(double value, double error)
    {
        var estimate = Intervals.Around(value, error, 2, 0, 5);
        Assert.Equal(Math.Max(value - 2 * error, 0), estimate.Lower!.Value, 1e-12);
        Assert.InRange(estimate.Upper!.Value, Math.Min(value + 2 * error, 5), 5);
    }

    private static void AssertWarns(FitResult fit, string code, string message) =>
        Assert.Contains(fit.Warnings, warning =>
            warning.Code == code && warning.Message.Contains(message, StringComparison.Ordinal)
        );
}
