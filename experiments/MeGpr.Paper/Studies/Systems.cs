using MeGpr.Torch;
using MeGpr.Torch.Simulation;

namespace MeGpr.Paper;

/// <summary>The paper's three systems. It gives no time span for the last two; with [0, 20] the Cramér–Rao bound matches its sds.</summary>
internal static class Systems
{
    // Without the initial values, x2 would fix only the rates' sum and product.
    private static readonly Model ChainModel = Model.Parse(
        """
        x1' = -k1*x1
        x2' = k1*x1 - k2*x2
        x3' = k2*x2
        x1(0) = 1
        x2(0) = 0
        x3(0) = 0
        param k1, k2 > 0
        """
    );

    private static readonly Model VanDerPolModel = Model.Parse("u'' = mu*(1 - u^2)*u' - u");

    private static readonly Model FitzHughNagumoModel = Model.Parse(
        """
        param a, b
        param c > 0
        x1' = c*(x1 - x1^3/3 + x2)
        x2' = -(x1 - a + b*x2)/c
        """
    );

    public static Setup Chain(int rows, double sd) =>
        new(
            $"chain-n{rows}-sd{sd}",
            ChainModel,
            new()
            {
                Times = TimeGrid.Between(0, 10, rows),
                Parameters = Values(("k1", 1), ("k2", 1)),
                Observe = ["x2"],
                Noise = sd,
            }
        );

    public static Setup VanDerPol(int rows) => VanDerPol($"n{rows}", TimeGrid.Between(0, 20, rows));

    public static Setup VanDerPol(string label, double[] times) =>
        new(
            $"van-der-pol-{label}",
            VanDerPolModel,
            new()
            {
                Times = times,
                Parameters = Values(("mu", 0.5)),
                Initial = Values(("u", 2), ("u'", 0)),
                Observe = ["u"],
                Noise = 0.1,
            }
        )
        {
            TracksPath = true,
        };

    public static Setup FitzHughNagumo(double a, double b, double c, double sd) =>
        new(
            $"fitzhugh-nagumo-a{a}-sd{sd}",
            FitzHughNagumoModel,
            new()
            {
                Times = TimeGrid.Between(0, 20, 250),
                Parameters = Values(("a", a), ("b", b), ("c", c)),
                Initial = Values(("x1", -1), ("x2", 1)),
                Noise = sd,
            }
        );

    private static Dictionary<string, double> Values(params (string Name, double Value)[] pairs) => pairs.ToDictionary();
}
