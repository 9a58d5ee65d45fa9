using MeGpr.Torch.Solvers;

namespace MeGpr.Experiments;

/// <summary>
/// The paper's three systems, with no bound on any parameter. It gives no time span for the last two; with [0, 20] the
/// Cramér–Rao bound matches its sds.
/// </summary>
internal static class PaperSystems
{
    // Without the initial values, x2 would fix only the rates' sum and product.
    public static readonly SimulatedSystem Chain = new(
        "Chain",
        """
        x1' = -k1*x1
        x2' = k1*x1 - k2*x2
        x3' = k2*x2
        x1(0) = 1
        x2(0) = 0
        x3(0) = 0
        """,
        TimeGrid.Between(0, 10, 100),
        Sd: 0.01
    )
    {
        Truth = new() { ["k1"] = 1, ["k2"] = 1 },
        Observed = ["x2"],
    };

    public static readonly SimulatedSystem VanDerPol = new(
        "Van der Pol",
        "u'' = mu*(1 - u^2)*u' - u",
        TimeGrid.Between(0, 20, 100),
        Sd: 0.1
    )
    {
        Truth = new() { ["mu"] = 0.5 },
        Initial = new() { ["u"] = 2, ["u'"] = 0 },
        Observed = ["u"],
    };

    /// <summary>The paper calls the states x1 and x2.</summary>
    public static SimulatedSystem FitzHughNagumo(double a = 0.2, double b = 0.2, double c = 3, string v = "V", string r = "R") =>
        new(
            "FitzHugh-Nagumo",
            $"{v}' = c*({v} - {v}^3/3 + {r})\n{r}' = -({v} - a + b*{r})/c",
            TimeGrid.Between(0, 20, 250),
            Sd: 0.3
        )
        {
            Truth = new()
            {
                ["a"] = a,
                ["b"] = b,
                ["c"] = c,
            },
            Initial = new() { [v] = -1, [r] = 1 },
        };
}
