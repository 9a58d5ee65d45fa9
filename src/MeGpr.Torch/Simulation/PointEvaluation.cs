using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Simulation;

/// <summary>A problem at given values, with nothing fitted but any noise that is not given.</summary>
/// <param name="LogLikelihood">Constants included.</param>
/// <param name="LogPrior">The sum of the stated priors' log densities, constants included.</param>
/// <param name="Chi2">The sum of the squared residuals, each in its noise sd.</param>
/// <param name="Fitted">The model's value for each measurement, by experiment, channel and time.</param>
/// <param name="Simulations">The same in the order of the tables, row by row.</param>
internal sealed record PointEvaluation(
    double LogLikelihood,
    double LogPrior,
    double Chi2,
    double[][][] Fitted,
    double[] Simulations
)
{
    private const double Tolerance = 1e-9; // The log likelihood of precise data then has its second decimal.
    private const double RoughTolerance = 1e-5; // For a first pass, which only measures the states.
    private const int StepBudget = 2_000_000;

    /// <param name="problem">A model with its data.</param>
    /// <param name="values">Of the parameters and unknown initial values, named as in a result.</param>
    /// <param name="cancellation">Stops a long solve.</param>
    public static PointEvaluation Of(Problem problem, IReadOnlyDictionary<string, double> values, CancellationToken cancellation)
    {
        var posterior = new LogPosterior(problem);
        var unknowns = new GivenValues(posterior, values).Unknowns();
        var (fitted, layout) = (Solve(posterior, unknowns, cancellation), posterior.Layout);
        FitNoise(problem, fitted);
        return new(
            problem.LogLikelihood(fitted),
            unknowns
                .Select((value, i) => layout[i].StatedPrior?.LogDensityWithin(value, layout[i].Lower, layout[i].Upper) ?? 0)
                .Sum(),
            SumOfSquares(problem, fitted),
            fitted,
            InTableOrder(problem, fitted)
        );
    }

    // A limit has no residual.
    private static double SumOfSquares(Problem problem, double[][][] fitted)
    {
        var sds = problem.Noise.Estimate(new Residuals(problem, fitted).Squares);
        return (
            from e in Enumerable.Range(0, fitted.Length)
            from data in problem.Data[e]
            from row in Enumerable.Range(0, data.Series.Times.Length)
            where data.CensoringAt(row) == Censoring.None
            let value = fitted[e][data.Channel][row]
            let scatter = data.Family.Scatter(value, data.ArgumentAt(row, fitted[e], sds[data.NoiseSlot]))
            select Math.Pow((data.Family.Link(data.Series.Values[row]) - data.Family.Link(value)) / scatter, 2)
        ).Sum();
    }

    /// <summary>Gives each argument that the model leaves open its likeliest value, by golden sections of its logarithm.</summary>
    private static void FitNoise(Problem problem, double[][][] fitted)
    {
        const double Reach = 30; // Either way from the data's spread: thirteen decades.
        foreach (var (p, parameter) in problem.Model.Parameters.Index().Where(each => each.Item.IsNoise))
        {
            var channels = Enumerable
                .Range(0, problem.Channels.Count)
                .Where(c => problem.Channels[c].Argument?.IsSameVariable(Expr.Parameter(p)) is true)
                .ToList();
            var (centre, golden) = (Math.Log(problem.Noise.Spreads[channels[0]]), (3 - Math.Sqrt(5)) / 2);
            var (low, high) = (centre - Reach, Math.Min(centre + Reach, Math.Log(parameter.Upper)));
            while (high - low > 1e-6)
            {
                var (left, right) = (double.Lerp(low, high, golden), double.Lerp(high, low, golden));
                (low, high) = At(left) > At(right) ? (low, right) : (left, high);
            }

            double At(double log)
            {
                Array.ForEach(fitted, experiment =>
                    channels.ForEach(c => Array.Fill(experiment[problem.Channels.Count + c], Math.Exp(log)))
                );
                return problem
                    .Data.SelectMany(
                        (all, e) =>
                            all.Where(data => channels.Contains(data.Channel)).Select(data => data.LogLikelihood(fitted[e], 1))
                    )
                    .Sum();
            }
        }
    }

    // Each pass measures the states' sizes for the next.
    private static double[][][] Solve(LogPosterior posterior, double[] unknowns, CancellationToken cancellation)
    {
        var evaluator = new PosteriorEvaluator(posterior, cancellation);
        double[][] sizes =
        [
            .. posterior.Problem.Experiments.Select(_ => Enumerable.Repeat(1e-6, posterior.Initial.Count).ToArray()),
        ];
        PosteriorPoint? best = null;
        foreach (var tolerance in new[] { RoughTolerance, RoughTolerance, Tolerance })
        {
            var point = evaluator.At(unknowns, new(tolerance, sizes, StepBudget), withDerivatives: false);
            if (Array.FindIndex(point.Experiments, each => each is null) is >= 0 and var failed)
            {
                var name = posterior.Problem.Experiments[failed].Name;
                throw new InputException(
                    $"The model cannot be solved at these values{(name.Length == 0 ? "" : $" in experiment {Spelling.Quote(name)}")}.",
                    "Look for a solution that becomes infinite or undefined, with megpr simulate.",
                    posterior.Problem.Model.File
                );
            }

            // A state that holds only rounding error is not followed in relative terms.
            best = point;
            sizes = Array.ConvertAll(point.Experiments, each =>
                Array.ConvertAll(each.Peaks, peak => Math.Max(peak, 1e-12 * each.Peaks.Max()) is > 0 and var size ? size : 1)
            );
        }

        return best!.Fitted;
    }

    private static double[] InTableOrder(Problem problem, double[][][] fitted)
    {
        var cells =
            from e in Enumerable.Range(0, fitted.Length)
            from data in problem.Data[e]
            from row in Enumerable.Range(0, data.Series.Times.Length)
            select (data.Series.Origin, Row: data.Series.Origin?.Rows[row], Value: fitted[e][data.Channel][row]);
        return
        [
            .. cells
                .GroupBy(cell => cell.Origin?.Table)
                .SelectMany(table => table.OrderBy(cell => cell.Row).ThenBy(cell => cell.Origin?.Column))
                .Select(cell => cell.Value),
        ];
    }
}
