using MathNet.Numerics.Distributions;
using MeGpr.Torch.Data;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Diagnostics;

public sealed class ProfileTests
{
    private static readonly FitOptions Profiled = new() { Profile = true };

    [Fact]
    public void EqualsStudentsIntervalForALine()
    {
        var times = Grid(0, 5, 8);
        var x = times.Select(t => 1 + 2 * t).Noisy(0.5);
        var reference = Reference.Minimise(p => times.Select(t => p[1] + p[0] * t).Less(x), 2, 1);
        var reach = StudentT.InvCDF(0, 1, 6, 0.975) * reference.Errors[0];
        var profile = Fit("x' = v", Table(times, ("x", x)), Profiled).Profiles["v"];
        Assert.Equal(reference.Estimates[0] - reach, profile.Lower!.Value, 0.01 * reach);
        Assert.Equal(reference.Estimates[0] + reach, profile.Upper!.Value, 0.01 * reach);
    }

    [Fact]
    public void EndsWhereARefitReachesTheThreshold()
    {
        var times = Grid(1, 8, 8);
        IEnumerable<double> Uptake(double k, double top) => times.Select(t => top * (1 - Math.Exp(-k * t)));
        var x = Uptake(0.5, 200).Noisy(15);
        var least = Reference.Minimise(p => Uptake(p[0], p[1]).Less(x), 0.5, 200).Squares;
        var profile = Fit("x' = k*(top - x)\nx(0) = 0\nparam k > 0", Table(times, ("x", x)), Profiled).Profiles["k"];
        double Deviance(double k) =>
            times.Length * Math.Log(Reference.Minimise(p => Uptake(k, p[0]).Less(x), 200).Squares / least);

        Assert.Equal(profile.Threshold, Deviance(profile.Lower!.Value), 0.1);
        Assert.Equal(profile.Threshold, Deviance(profile.Upper!.Value), 0.1);
        Assert.All(profile.Values.Zip(profile.Deviances), point => Assert.Equal(Deviance(point.First), point.Second, 0.05));
    }

    [Fact]
    public void LeavesOpenTheEndThatTheDataDoNotSet()
    {
        var times = Grid(1, 10, 10);
        var profile = Fit(
            "x' = k*(top - x)\nx(0) = 0\nparam k > 0",
            Table(times, ("x", times.Select(t => 5 * (1 - Math.Exp(-4 * t))).Noisy(0.2))),
            Profiled
        ).Profiles["k"];
        Assert.InRange(profile.Lower!.Value, 1, 4);
        Assert.Null(profile.Upper);
    }

    [Fact]
    public void EndsAtTheBoundsOfParametersThatOnlyActTogether()
    {
        var times = Grid(0, 5, 20);
        var profiles = Fit(
            "x' = -(a + b)*x\nparam a in [0, 10]",
            Table(times, ("x", times.Select(t => Math.Exp(-t)).Noisy(0.02))),
            Profiled
        ).Profiles;
        Assert.Equal((0, 10), (profiles["a"].Lower, profiles["a"].Upper));
        Assert.Equal(1, profiles["b"].Upper!.Value, 0.15);
    }
}
