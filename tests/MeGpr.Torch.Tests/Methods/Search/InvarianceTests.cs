using CsCheck;
using MeGpr.Torch.Data;
using static System.FormattableString;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Methods.Search;

public sealed class InvarianceTests
{
    private static readonly Gen<double> Unit = Gen.Double[-9, 12].Select(power => Math.Pow(10, power));

    [Fact]
    public void UnitsAndTheOriginOfTimeLeaveTheAnswerUnchanged()
    {
        const string Epidemic = "S' = -beta*S*I\nI' = beta*S*I - gamma*I\nobserve cases = rho*I\n";
        var times = Grid(0, 30, 31);
        var cases = Reference
            .Integrate((_, x) => [-0.8 * x[0] * x[1], (0.8 * x[0] - 0.25) * x[1]], [0.99, 0.01], times)
            .Select(x => 0.4 * x[1])
            .Noisy(0.004);
        var plain = Fit(Epidemic + "S(0) = 0.99", times, ("cases", cases));
        Gen.Select(Unit, Unit, Unit, Gen.Double[-1e4, 1e4])
            .Sample(
                (time, people, count, shift) =>
                {
                    var scaled = Fit(
                        Epidemic + Invariant($"S({shift * time:R}) = {0.99 * people:R}"),
                        [.. times.Select(t => (t + shift) * time)],
                        ("cases", [.. cases.Select(value => value * count)])
                    );
                    Assert.Equal(FitStatus.Converged, scaled.Status);
                    AssertSame(plain.Parameters["beta"], scaled.Parameters["beta"], 1 / (time * people));
                    AssertSame(plain.Parameters["gamma"], scaled.Parameters["gamma"], 1 / time);
                    AssertSame(plain.Parameters["rho"], scaled.Parameters["rho"], count / people);
                    AssertSame(plain.Initial["I"], scaled.Initial["I"], people);
                },
                seed: "0000000000a1",
                iter: 25,
                threads: 1
            );
    }

    [Fact]
    public void EachStateMayHaveItsOwnUnit()
    {
        const string Cycle = "x' = x*(a - b*y)\ny' = y*(d*x - c)";
        var times = Grid(0, 10, 41);
        var path = Reference.Integrate((_, x) => [x[0] * (1.5 - x[1]), x[1] * (x[0] - 3)], [1, 1], times);
        double[] prey = path.Select(x => x[0]).Noisy(0.2),
            predators = path.Select(x => x[1]).Noisy(0.2, seed: 2);
        var plain = Fit(Cycle, times, ("x", prey), ("y", predators));
        Gen.Select(Unit, Unit, Unit)
            .Sample(
                (time, x, y) =>
                {
                    var scaled = Fit(
                        Cycle,
                        [.. times.Select(t => t * time)],
                        ("x", [.. prey.Select(value => value * x)]),
                        ("y", [.. predators.Select(value => value * y)])
                    );
                    AssertSame(plain.Parameters["a"], scaled.Parameters["a"], 1 / time);
                    AssertSame(plain.Parameters["b"], scaled.Parameters["b"], 1 / (time * y));
                    AssertSame(plain.Parameters["d"], scaled.Parameters["d"], 1 / (time * x));
                },
                seed: "0000000000a2",
                iter: 25,
                threads: 1
            );
    }

    [Fact]
    public void TheSameSeedGivesTheSameNumbersOnAnyThread()
    {
        var (times, v, _) = NoisyNeuron(3, rows: 81);
        var (model, table) = (Model.Parse(FitzHughNagumo), Table(times, ("V", v)));
        var alone = Estimator.Fit(model, table, new() { Seed = 5 }).Parameters["c"];
        Assert.All(ParallelEnumerable.Range(0, 6).Select(_ => Estimator.Fit(model, table, new() { Seed = 5 })), fit =>
            Assert.Equal(alone, fit.Parameters["c"])
        );
    }

    [Fact]
    public void ACancelledFitStops()
    {
        var (times, v, _) = NoisyNeuron(3);
        Assert.ThrowsAny<OperationCanceledException>(() =>
            Estimator.Fit(Model.Parse(FitzHughNagumo), Table(times, ("V", v)), null, new(canceled: true))
        );
    }

    private static void AssertSame(Estimate plain, Estimate scaled, double unit)
    {
        var error = plain.StandardError!.Value;
        Assert.Equal(plain.Value, scaled.Value / unit, 0.02 * error);
        Assert.Equal(error, scaled.StandardError!.Value / unit, 0.02 * error);
    }
}
