using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Trials;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Diagnostics;

public sealed class DerivedTests
{
    private static readonly double[] Times = Grid(0, 5, 20);
    private static readonly double[] Decay = Times.Select(t => 10 * Math.Exp(-0.6 * t)).Noisy(0.4);

    [Theory]
    [InlineData(FitEngine.Collocation, FitMethod.GaussNewton, 0.02)]
    [InlineData(FitEngine.Shooting, FitMethod.GaussNewton, 0.02)]
    [InlineData(FitEngine.Auto, FitMethod.SemiAdam, 0.3)]
    public void MatchesAFitWrittenInTheQuantityItself(FitEngine engine, FitMethod method, double share)
    {
        var fit = Fit(
            "x' = -k*x\nobserve twice = 2*x\nderive half = log(2)/k\nderive late = twice(8)/2\nderive lost = x(1) - x(3)\nderive life = half/log(2)",
            Table(Times, ("x", Decay)),
            new() { Engine = engine, Method = method }
        );
        Check("half", p => t => p[1] * Math.Pow(2, -t / p[0]), 1, 10);
        Check("life", p => t => p[1] * Math.Exp(-t / p[0]), 1, 10);
        Check("late", p => t => p[0] * Math.Exp(-p[1] * (t - 8)), 0.08, 0.6);
        Check("lost", p => t => p[0] * Math.Exp(-p[1] * t) / (Math.Exp(-p[1]) - Math.Exp(-3 * p[1])), 4, 0.6);

        void Check(string name, Func<double[], Func<double, double>> curve, params double[] start)
        {
            var reference = Reference.Minimise(p => Times.Select(curve(p)).Less(Decay), start);
            Assert.Equal(reference.Estimates[0], fit.Derived[name].Value, share * reference.Errors[0]);
            Assert.Equal(reference.Errors[0], fit.Derived[name].StandardError!.Value, share * reference.Errors[0]);
        }
    }

    [Theory]
    [InlineData("x' = -k*x", "log(2)/k", "x' = -log(2)/q*x")]
    [InlineData("x' = -k*x", "k - 0.6", "x' = -(q + 0.6)*x")]
    [InlineData("x' = -k*x", "x(12)", "x' = -k*x\nx(0) = q*exp(12*k)\nparam q > 0\nparam k > 0 start 0.6")]
    [InlineData("x' = -k*x", "x(1) - x(3)", "x' = -k*x\nx(0) = q/(exp(-k) - exp(-3*k))\nparam k > 0")]
    [InlineData("x' = -a*b*x\nparam a, b > 0", "a*b", "x' = -q*x")]
    public void ItsProfileIsThatOfAModelWrittenInIt(string model, string quantity, string rewritten)
    {
        var (data, options) = (Table(Times, ("x", Decay.Noisy(0.6, 2))), new FitOptions { Profile = true });
        var (own, expected) = (
            Fit($"{model}\nderive q = {quantity}", data, options).Profiles["q"],
            Fit(rewritten, data, options).Profiles["q"]
        );
        var width = expected.Upper!.Value - expected.Lower!.Value;
        Assert.Equal(expected.Lower.Value, own.Lower!.Value, 0.03 * width);
        Assert.Equal(expected.Upper.Value, own.Upper!.Value, 0.03 * width);
    }

    [Fact]
    public void AShareThatTheDataLeaveOpenIsProfiledToItsLimits()
    {
        var share = Fit(
            "x' = -(a + b)*x\nparam a, b > 0\nderive share = a/(a + b)",
            Table(Times, ("x", Decay)),
            new() { Profile = true }
        ).Profiles["share"];
        Assert.Equal((0, 1), (share.Lower, share.Upper));
    }

    [Fact]
    public void APositiveQuantityKeepsAPositiveInterval()
    {
        var fit = Fit("x' = -k*x\nderive tail = x(40)\nderive gap = k - 0.6", Times, ("x", Decay));
        var (tail, gap) = (fit.Derived["tail"], fit.Derived["gap"]);
        Assert.True(tail.Value < 2 * tail.StandardError);
        Assert.InRange(10 * Math.Exp(-24), tail.Lower!.Value, tail.Upper!.Value);
        Assert.Equal(1, tail.Lower.Value * tail.Upper.Value / (tail.Value * tail.Value), 1e-9);
        Assert.InRange(0, gap.Lower!.Value, gap.Upper!.Value);
    }

    [Theory]
    [InlineData("a + b", FitEngine.Collocation)]
    [InlineData("a*b", FitEngine.Collocation)]
    [InlineData("a/b", FitEngine.Shooting)]
    public void ACombinationHasAnIntervalWhereItsParametersHaveNone(string rate, FitEngine engine)
    {
        var alone = Fit("x' = -k*x", Times, ("x", Decay)).Parameters["k"];
        var fit = Fit(
            $"x' = -k*x\nk = {rate}\nparam a, b > 0\nderive k\nderive other = a - b\nderive then = x(2)",
            Table(Times, ("x", Decay)),
            new() { Engine = engine }
        );
        Assert.Null(fit.Parameters["a"].StandardError);
        Assert.Null(fit.Derived["other"].StandardError);
        Assert.NotNull(fit.Derived["then"].StandardError);
        Assert.Equal(alone.StandardError!.Value, fit.Derived["k"].StandardError!.Value, 0.05 * alone.StandardError.Value);
    }

    [Fact]
    public void WhatDiffersByExperimentIsReportedForEachAndSaved()
    {
        var rows = Enumerable
            .Range(1, 2)
            .SelectMany(run =>
                Times.Zip(Times.Select(t => 5 * run * Math.Exp(-0.3 * run * t)).Noisy(0.05, run), (t, x) =>
                    FormattableString.Invariant($"{t},{x},{5 * run},{run}")
                )
            );
        var folder = Directory.CreateTempSubdirectory().FullName;
        File.WriteAllLines(Path.Combine(folder, "data.csv"), rows.Prepend("t,x,Dose,experiment"));
        Fit(
                "x' = -k*x\nx(0) = F*Dose\ninput Dose\nparam k per experiment\nderive AUC = F*Dose/k\nderive percent = 100*F\nderive never = 1/(F - F)",
                DataSet.Load(Path.Combine(folder, "data.csv"))
            )
            .Save(folder);
        var fit = FitResult.Load(folder);
        Directory.Delete(folder, recursive: true);
        Assert.Equal(["AUC[1]", "AUC[2]", "percent", "never"], fit.Derived.Keys);
        Assert.All(["AUC[1]", "AUC[2]"], name => Assert.Equal(50.0 / 3, fit.Derived[name].Value, 0.3));
        Assert.Equal(["derived-undefined"], fit.Warnings.Select(warning => warning.Code));
    }

    [Fact]
    public void TrialsKnowTheTruth()
    {
        var scenario = new Scenario(
            Model.Parse("x' = -k*x\nx(0) = 10\nderive late = x(8)"),
            new()
            {
                Times = Times,
                Parameters = new Dictionary<string, double> { ["k"] = 0.6 },
                Noise = 0.2,
            }
        );
        var folder = Directory.CreateTempSubdirectory().FullName;
        new TrialRunner(scenario, new(), 20, Shard.Whole, folder).Run(1, default);
        var late = new TrialFolder(folder).Merge().Derived["late"];
        Directory.Delete(folder, recursive: true);
        Assert.Equal(10 * Math.Exp(-4.8), late.Truth, 1e-7);
        Assert.InRange(late.Rmse, 1e-3, 1e-2);
        Assert.InRange(late.Coverage, 0.8, 1);
    }

    [Theory]
    [InlineData("derive y = 2*x", "changes in time")]
    [InlineData("derive y = 1/kk", "not in the equations")]
    [InlineData("h = 1/q\nderive h", "not in the equations")]
    [InlineData("derive k = 2", "already a parameter")]
    [InlineData("derive x = k", "already a state")]
    [InlineData("derive y = k; derive y = 2*k", "already derived")]
    [InlineData("derive y = x(k)", "not a known number")]
    public void RefusesWhatIsNotOneNumber(string lines, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Model.Parse($"x' = -k*x\n{lines}")).Message);

    [Theory]
    [InlineData("derive' = -k*derive\nderive(0) = 1")]
    [InlineData("x' = -derive*x\nderive = 2*k")]
    public void DeriveIsStillAName(string text) => Assert.Equal(["k"], Model.Parse(text).ParameterNames);

    [Fact]
    public void BoundsHoldEveryValueOfARandomExpression()
    {
        var random = new Random(1);
        Op[] binary = [Op.Add, Op.Subtract, Op.Multiply, Op.Divide, Op.Power, Op.Min, Op.Max],
            unary = [Op.Negate, Op.Exp, Op.Log, Op.Sqrt, Op.Tanh, Op.Abs, Op.Sin];
        Bounds[] limits = [new(0, 3), new(-2, 0), new(-1, 2)];
        for (var trial = 0; trial < 3000; trial++)
        {
            var expression = Draw(3);
            var value = expression.Evaluate(
                0,
                [],
                Array.ConvertAll(limits, each => double.Lerp(each.Lower, each.Upper, random.NextDouble())),
                []
            );
            var (bounds, slack) = (Bounds.Of(expression, node => limits[node.Index]), 1e-12 * Math.Abs(value));
            Assert.True(
                !double.IsFinite(value) || (bounds.Lower <= value + slack && value - slack <= bounds.Upper),
                $"Trial {trial}"
            );
        }

        Expr Draw(int depth) =>
            depth == 0 ? (random.Next(4) is < 3 and var p ? Expr.Parameter(p) : 2)
            : random.Next(3) == 0 ? Expr.Apply(unary[random.Next(unary.Length)], Draw(depth - 1))
            : Expr.Apply(binary[random.Next(binary.Length)], Draw(depth - 1), Draw(depth - 1));
    }
}
