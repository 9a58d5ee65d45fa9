namespace MeGpr.Experiments;

/// <summary>The paper's systems as its experiments measure them.</summary>
internal static class PaperSetups
{
    /// <summary>Without x3, which nothing depends on and the paper's one process does not give.</summary>
    public static Setup Chain(int rows, double sd)
    {
        var lines = PaperSystems.Chain.Text.Split('\n').Where(line => !line.StartsWith("x3", StringComparison.Ordinal));
        return new(
            $"chain-n{rows}-sd{sd}",
            (PaperSystems.Chain with { Text = string.Join('\n', lines) }).Declaring("param k1, k2 > 0").Measured(rows, sd)
        );
    }

    public static Setup VanDerPol(int rows) => VanDerPol($"n{rows}", PaperSystems.VanDerPol.Measured(rows, sd: 0.1).Times);

    public static Setup VanDerPol(string label, double[] times) =>
        new($"van-der-pol-{label}", PaperSystems.VanDerPol with { Times = times }) { TracksPath = true };

    public static Setup FitzHughNagumo(double a, double b, double c, double sd) =>
        new(
            $"fitzhugh-nagumo-a{a}-sd{sd}",
            PaperSystems.FitzHughNagumo(a, b, c, "x1", "x2").Declaring("param a, b\nparam c > 0").Measured(250, sd)
        );
}
