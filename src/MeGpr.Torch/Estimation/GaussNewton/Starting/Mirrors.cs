using MeGpr.Torch.Models;

namespace MeGpr.Torch.Estimation.GaussNewton;

/// <summary>
/// Starts that give a hidden state its neighbour's rate of decay. Data often cannot tell which of two linked states
/// is the fast one, as with absorption and elimination, and random starts seldom find both answers.
/// </summary>
internal static class Mirrors
{
    private const double LeastRatio = 1.3;
    private const double Nudge = 1e-4;

    public static IEnumerable<Candidate> Of(Candidate best)
    {
        var (point, problem) = (best.Point, best.Point.Problem);
        var (decay, states) = (DecayRates(point), problem.Source.Model.States);
        var movable = Enumerable.Range(0, problem.Experiments == 1 ? problem.Layout.Count : problem.Layout.Shared.Length);
        double[][] nudged = [.. movable.Select(i => problem.ParameterAt(i).Lower < problem.ParameterAt(i).Upper ? DecayRates(Scaled(point, i, 1 + Nudge)) : decay)];
        for (var hidden = 0; hidden < decay.Length; hidden++)
        {
            var powers = Array.ConvertAll(nudged, rates => (rates[hidden] / decay[hidden] - 1) / Nudge);
            if (!problem.IsHiddenDriver[hidden] || !(decay[hidden] > 0) || powers.Length == 0 || !(powers.Max(Math.Abs) > 0.5))
            {
                continue;
            }

            var index = Array.IndexOf(powers, powers.Max() > 0.5 ? powers.Max() : powers.Min());
            for (var user = 0; user < decay.Length; user++)
            {
                var ratio = decay[user] / decay[hidden];
                var mirrored = Scaled(point, index, Math.Pow(ratio, 1 / powers[index]));
                var (value, parameter) = (mirrored.Parameters[index], problem.ParameterAt(index));
                if (states[user].Rate.DependsOn(Expr.State(hidden)) && ratio is > LeastRatio or (> 0 and < 1 / LeastRatio) && value > parameter.Lower && value < parameter.Upper)
                {
                    yield return new(mirrored.Copy().Imposed(), best.ParameterSizes, best.StateSizes, best.Sds) { Held = index };
                }
            }
        }
    }

    /// <summary>The share of hidden states that decay faster than the states that they feed, summed over experiments. That is the usual reading of a tie.</summary>
    public static double ShareInUsualOrder(Iterate point)
    {
        var links = Array.FindAll(point.Problem.Rates.ByState, link => link.Output != link.Variable && point.Problem.IsHiddenDriver[link.Variable]);
        return links.Length == 0 ? 0 : point.Meshes.Select((_, e) => DecayRates(point, e)).Sum(decay => links.Average(link => decay[link.Variable] > decay[link.Output] ? 1.0 : 0));
    }

    private static Iterate Scaled(Iterate point, int index, double factor) =>
        point with { Parameters = [.. point.Parameters.Select((value, i) => i == index ? value * factor : value)] };

    /// <summary>The mean of −∂f/∂x along an experiment, for each state.</summary>
    private static double[] DecayRates(Iterate point, int e = 0)
    {
        var (problem, knots, parameters) = (point.Problem, point.Meshes[e].Knots, point.ParametersIn(e));
        double[] rates = new double[problem.States], slopes = new double[problem.States];
        for (var knot = 0; knot < knots.Length; knot++)
        {
            problem.SelfSlopes.Evaluate(knots[knot], point.StatesAtKnot(e, knot), parameters, problem.InputsAt(e, knots[knot]), slopes);
            for (var d = 0; d < rates.Length; d++)
            {
                rates[d] -= slopes[d] / knots.Length;
            }
        }

        return rates;
    }
}
