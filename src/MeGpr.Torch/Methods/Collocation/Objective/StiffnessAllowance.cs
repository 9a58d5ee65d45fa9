namespace MeGpr.Torch.Methods.Collocation;

/// <summary>
/// A state that forgets an error quickly can bear more slack. Without that allowance stiff systems are held far too
/// tightly. But a rate that the data hardly fix can rise to earn it and then fall to spend it. A stage in which a
/// rate falls is therefore run again, and that rate earns no more than it fell to.
/// </summary>
internal sealed class StiffnessAllowance
{
    private const double Fall = 4; // A rate that falls less leaves the weights within one level.

    // By experiment and state: the mean rate behind the last weights, and the most that is believed.
    private readonly double[][] used;
    private readonly double[][] trusted;

    public StiffnessAllowance(Iterate point)
        : this(Filled(point, 0), Filled(point, double.PositiveInfinity)) { }

    private StiffnessAllowance(double[][] used, double[][] trusted) => (this.used, this.trusted) = (used, trusted);

    /// <summary>The mean of −∂f/∂x along an experiment, for each state.</summary>
    public static double[] MeanRates(Iterate point, int e) => Means(Rates(point, e), point.Problem.States);

    public static double[] SlowestRates(Iterate point, int e) =>
        Rates(point, e).Chunk(point.Problem.States).Aggregate((slowest, rates) => [.. slowest.Zip(rates, Math.Min)]);

    public StiffnessAllowance Copy() =>
        new(Array.ConvertAll(used, rates => rates.ToArray()), Array.ConvertAll(trusted, rates => rates.ToArray()));

    /// <summary>Whether a rate has fallen far below what the last weights allowed for. It is then trusted no further.</summary>
    public bool HasFallen(Iterate point)
    {
        var any = false;
        foreach (var (e, mesh) in point.Meshes.Index())
        {
            var unit = 1 / mesh.Spacing[mesh.Intervals / 2];
            foreach (var (d, rate) in (used[e].Max() > Fall * unit ? MeanRates(point, e) : []).Index())
            {
                if (used[e][d] > Fall * Math.Max(rate, unit))
                {
                    (trusted[e][d], any) = (Math.Max(rate, unit), true);
                }
            }
        }

        return any;
    }

    /// <summary>Divides each precision by the number of e-foldings of its state within the local spacing.</summary>
    public void Loosen(Iterate point, int e, double[] precision)
    {
        var (states, spacing, rates) = (point.Problem.States, point.Meshes[e].Spacing, Rates(point, e));
        var means = Means(rates, states);
        for (var d = 0; d < states; d++)
        {
            used[e][d] = Math.Min(means[d], trusted[e][d]);
            var share = means[d] > trusted[e][d] ? trusted[e][d] / means[d] : 1;
            for (var i = 0; i < spacing.Length; i++)
            {
                var foldings = share * Math.Min(rates[i * states + d], rates[(i + 1) * states + d]) * spacing[i];
                precision[i * states + d] /= foldings > 1 ? Math.Min(foldings, 1e6) : 1;
            }
        }
    }

    private static double[][] Filled(Iterate point, double value) =>
        Array.ConvertAll(point.Meshes, _ => Enumerable.Repeat(value, point.Problem.States).ToArray());

    private static double[] Rates(Iterate point, int e)
    {
        var (problem, knots, parameters) = (point.Problem, point.Meshes[e].Knots, point.ParametersIn(e));
        var rates = new double[knots.Length * problem.States];
        for (var k = 0; k < knots.Length; k++)
        {
            problem.DecayRates.Evaluate(
                knots[k],
                point.StatesAtKnot(e, k),
                parameters,
                problem.InputsAt(e, knots[k]),
                rates.AsSpan(k * problem.States, problem.States)
            );
        }

        return rates;
    }

    private static double[] Means(double[] rates, int states)
    {
        var means = new double[states];
        for (var i = 0; i < rates.Length; i++)
        {
            means[i % states] += rates[i] * states / rates.Length;
        }

        return means;
    }
}
