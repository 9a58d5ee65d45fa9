using MeGpr.Torch.Solvers;

namespace MeGpr.Experiments;

/// <summary>
/// The five problems on which the peers are compared. Each model knows only that its parameters are not negative and
/// that its columns share one sd, which is what the peers' bounded least squares knows.
/// </summary>
internal static class StandardSystems
{
    public const double PredatorPreyPeriod = 3.3175;

    public static readonly SimulatedSystem FitzHughNagumo = PaperSystems
        .FitzHughNagumo()
        .Declaring("param a, b, c > 0\nnoise V, R ~ normal")
        .Measured(41, sd: 0.2);

    public static readonly SimulatedSystem ProteinTransduction = new(
        "Protein transduction",
        """
        param k1, k2, k3, k4, V, K > 0
        S' = -k1*S - k2*S*R + k3*C
        D' = k1*S
        R' = -k2*S*R + k3*C + V*P/(K + P)
        C' = k2*S*R - (k3 + k4)*C
        P' = k4*C - V*P/(K + P)
        noise S, D, R, C, P ~ normal
        """,
        [0, 1, 2, 4, 5, 7, 10, 15, 20, 30, 40, 50, 60, 80, 100],
        Sd: 0.01
    )
    {
        Truth = new()
        {
            ["k1"] = 0.07,
            ["k2"] = 0.6,
            ["k3"] = 0.05,
            ["k4"] = 0.3,
            ["V"] = 0.017,
            ["K"] = 0.3,
        },
        Initial = new()
        {
            ["S"] = 1,
            ["D"] = 0,
            ["R"] = 1,
            ["C"] = 0,
            ["P"] = 0,
        },
    };

    public static readonly SimulatedSystem VanDerPol = PaperSystems.VanDerPol.Declaring("param mu > 0");

    public static readonly SimulatedSystem LotkaVolterra = new(
        "Lotka-Volterra",
        """
        param a, b, c, d > 0
        x' = x*(a - b*y)
        y' = y*(d*x - c)
        noise x, y ~ normal
        """,
        TimeGrid.Between(0, 5 * PredatorPreyPeriod, 101),
        Sd: 0.3
    )
    {
        Truth = new()
        {
            ["a"] = 1.5,
            ["b"] = 1,
            ["c"] = 3,
            ["d"] = 1,
        },
        Initial = new() { ["x"] = 1, ["y"] = 1 },
    };

    public static readonly SimulatedSystem Lorenz = new(
        "Lorenz",
        """
        param sigma, rho, beta > 0
        x' = sigma*(y - x)
        y' = x*(rho - z) - y
        z' = x*y - beta*z
        noise x, y, z ~ normal
        """,
        TimeGrid.Between(0, 20, 401),
        Sd: 1
    )
    {
        Truth = new()
        {
            ["sigma"] = 10,
            ["rho"] = 28,
            ["beta"] = 8.0 / 3,
        },
        Initial = new()
        {
            ["x"] = -8,
            ["y"] = 7,
            ["z"] = 27,
        },
        IsChaotic = true,
    };

    public static readonly SimulatedSystem[] All = [FitzHughNagumo, ProteinTransduction, VanDerPol, LotkaVolterra, Lorenz];
}
