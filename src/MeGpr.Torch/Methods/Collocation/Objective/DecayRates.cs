namespace MeGpr.Torch.Methods.Collocation;

/// <summary>How fast each state forgets an error, −∂f/∂x, along a path.</summary>
internal static class DecayRates
{
    private const double MostFoldings = 1e6; // Past this the equation would have no weight left.

    /// <summary>The mean along an experiment, for each state.</summary>
    public static double[] Mean(Iterate point, int e)
    {
        var rates = AtKnots(point, e);
        return Array.ConvertAll(point.Problem.AllStates, d => rates.Average(knot => knot[d]));
    }

    public static double[] Slowest(Iterate point, int e) =>
        AtKnots(point, e).Aggregate((slowest, rates) => [.. slowest.Zip(rates, Math.Min)]);

    /// <summary>
    /// Divides each precision by the number of e-foldings of its state within the local spacing. A state that forgets
    /// quickly can bear more slack, and without this stiff systems are held far too tightly.
    /// </summary>
    public static void Loosen(Iterate point, int e, double[] precision)
    {
        var (states, spacing, rates) = (point.Problem.States, point.Meshes[e].Spacing, AtKnots(point, e));
        for (var at = 0; at < precision.Length; at++)
        {
            var (i, d) = Math.DivRem(at, states);
            var foldings = Math.Min(rates[i][d], rates[i + 1][d]) * spacing[i];
            precision[at] /= foldings > 1 ? Math.Min(foldings, MostFoldings) : 1;
        }
    }

    private static double[][] AtKnots(Iterate point, int e)
    {
        var (problem, knots, parameters) = (point.Problem, point.Meshes[e].Knots, point.ParametersIn(e));
        var rates = Array.ConvertAll(knots, _ => new double[problem.States]);
        for (var k = 0; k < knots.Length; k++)
        {
            problem.DecayRates.Evaluate(knots[k], point.StatesAtKnot(e, k), parameters, problem.InputsAt(e, knots[k]), rates[k]);
        }

        return rates;
    }
}
