using MeGpr.Torch.Data;
using static MeGpr.Torch.Tests.Tables;

namespace MeGpr.Torch.Tests.Simulation;

public sealed class WhatIfTests
{
    private static readonly double[] Times = Grid(1, 6, 11);
    private static readonly FitResult Tank = Fit(
        "x' = gain*u - k*x\nx(0) = F*dose\ndose = 10\ngain = 1\ninput u\nparam k > 0",
        Times,
        ("x", Times.Select(t => 8 * Math.Exp(-0.5 * t)).Noisy(0.1)),
        ("u", new double[Times.Length])
    );

    private static double K => Tank.Parameters["k"].Value;

    private static double F => Tank.Parameters["F"].Value;

    [Fact]
    public void AHeldParameterLosesItsUncertaintyAndTheOthersKeepTheirs()
    {
        var x = Tank.PredictWith(Setting(("k", 0.2), ("dose", 30)), [3])["x"];
        Assert.Equal(30 * F * Math.Exp(-0.6), x.Values[0], 1e-6);
        Assert.Equal(30 * Tank.Parameters["F"].StandardError!.Value * Math.Exp(-0.6), x.Sds[0], 1e-6);
    }

    [Fact]
    public void AnInitialValueAndAnInputCanBeSet()
    {
        var x = Tank.PredictWith(Setting(("x", 0), ("u", 2)), [0, 60])["x"];
        Assert.Equal((0, 0), (x.Values[0], x.Sds[0]));
        Assert.Equal(2 / K, x.Values[1], 1e-6);
        Assert.Equal(2 * Tank.Parameters["k"].StandardError!.Value / (K * K), x.Sds[1], 1e-5);
    }

    [Fact]
    public void AnAddedDoseActsFromItsTimeAlsoWithinTheRecord()
    {
        var (plain, dosed) = (
            Tank.Predict([2, 5, 9])["x"],
            Tank.PredictWith(new() { Add = ["at 3, 7: x += dose"] }, [2, 5, 9])["x"]
        );
        Assert.Equal(plain.Values[0], dosed.Values[0]);
        Assert.Equal(plain.Values[1] + 10 * Math.Exp(-2 * K), dosed.Values[1], 1e-3);
        Assert.Equal(plain.Values[2] + 10 * Math.Exp(-2 * K) + 10 * Math.Exp(-6 * K), dosed.Values[2], 1e-3);
    }

    [Theory]
    [InlineData(8, 8)]
    [InlineData(4, 4)]
    [InlineData(1, 0)]
    public void InputsTakeOverAtTheirFirstRowOrWholly(double firstRow, double from) =>
        Assert.Equal(
            Tank.Predict([10])["x"].Values[0] + 3 / K * (1 - Math.Exp(-K * (10 - from))),
            Tank.PredictWith(new() { Inputs = Table([firstRow, 20], ("u", [3, 3])) }, [10])["x"].Values[0],
            1e-3
        );

    [Fact]
    public void WhatTheFitCannotKnowIsRefused()
    {
        var file = Path.GetTempFileName();
        File.WriteAllText(file, "date,u\n2024-01-05,1\n2024-01-06,2\n");
        (WhatIf Changes, string Cause)[] cases =
        [
            (Setting(("kk", 1)), "is not a parameter"),
            (Setting(("k", -1)), "outside its bounds"),
            (new() { Add = ["at 3: x += extra"] }, "brings \"extra\""),
            (new() { Add = ["at 3: y += 1"] }, "is not a state"),
            (new() { Add = ["at -1: x += 1"] }, "before the fit starts"),
            (new() { Add = ["k = 2"] }, "not estimated"),
            (new() { Inputs = Table([0, 1], ("w", [1, 2])) }, "none of the model's inputs"),
            (new() { Inputs = DataSet.Load(file) }, "--time-origin"),
        ];
        File.Delete(file);
        Assert.All(cases, each =>
            Assert.Contains(each.Cause, Assert.Throws<InputException>(() => Tank.PredictWith(each.Changes, [1])).Message)
        );
    }

    private static WhatIf Setting(params (string, double)[] values) => new() { Set = values.ToDictionary() };
}
