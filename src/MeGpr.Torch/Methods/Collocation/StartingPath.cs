using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Methods.Starting;

namespace MeGpr.Torch.Methods.Collocation;

/// <summary>Gives a guess its first path: measured states follow their data, and hidden ones lie flat.</summary>
internal sealed class StartingPath(CollocationProblem problem, DataScales scales, Iterate point)
{
    /// <summary>A loose stage can lead every start to one poor optimum, so some later starts keep close to their own parameters, and some to the data.</summary>
    private static readonly int[] LaterLevels = [0, 1, 2, 3, -2];

    public static Candidate From(Guess guess, CollocationProblem problem, DataScales scales)
    {
        var point = new Iterate(problem, scales.Meshes, new double[problem.Experiments][], guess.Parameters);
        for (var e = 0; e < problem.Experiments; e++)
        {
            new StartingPath(problem, scales, point).Fill(e, guess.StateSizes, useKnown: guess.Index % 2 == 0);
        }

        double[] stateSizes = [.. guess.StateSizes.Select((size, d) => scales.Logarithms.Has(Expr.State(d)) ? 1 : size)];
        return new(point.Imposed(), guess.ParameterSizes, stateSizes, scales.FirstSds)
        {
            Level = guess.Index < StartGenerator.Plain ? 0 : LaterLevels[guess.Index / 2 % LaterLevels.Length],
        };
    }

    private void Fill(int e, double[] stateSizes, bool useKnown)
    {
        var knots = scales.Meshes[e].Knots;
        point.Knots[e] = new double[knots.Length * problem.Block];
        for (var d = 0; d < problem.States; d++)
        {
            var channel = scales.Problem.ChannelOfState[d];
            var values = channel >= 0 ? scales.Sketch(e, channel) : null;
            var known = KnownValue(e, d);
            var level = useKnown && Math.Abs(known) > stateSizes[d] ? known : Math.CopySign(stateSizes[d], known);
            if (scales.Logarithms.Has(Expr.State(d)))
            {
                (level, values) = (scales.Logarithms.ValueFor(Expr.State(d), stateSizes[d]), SketchOfLogarithm(e, Expr.State(d)));
            }

            for (var k = 0; k < knots.Length; k++)
            {
                int low = Math.Max(k - 1, 0),
                    high = Math.Min(k + 1, knots.Length - 1);
                point.At(e, k, d)[0] = values?[k] ?? level;
                point.At(e, k, d)[1] =
                    values is null || knots[high] == knots[low] ? 0 : (values[high] - values[low]) / (knots[high] - knots[low]);
            }
        }
    }

    /// <summary>The path of a state whose power is measured, or null. Rows near zero say only that it is low.</summary>
    private double[]? SketchOfLogarithm(int e, Expr state)
    {
        var channel = scales
            .Problem.Channels.ToList()
            .FindIndex(one => Logarithms.ExponentOf(one.Value)?.IsSameVariable(state) is true);
        var floor = channel < 0 || scales.Problem.Channels[channel].Family.IsRelative ? 0 : 0.02 * scales.Channels[channel].Size;
        return channel < 0
            ? null
            : Array.ConvertAll(scales.Sketch(e, channel), power => scales.Logarithms.ValueFor(state, Math.Max(power, floor)));
    }

    private double KnownValue(int e, int state) =>
        scales.Problem.Model.KnownValues.FirstOrDefault(known => known.State == state) is { } first
            ? scales.Problem.Experiments[e].Protocol.ValueOf(first, point.ParametersIn(e))
            : 0;
}
