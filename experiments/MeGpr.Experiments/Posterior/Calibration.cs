using MathNet.Numerics.Distributions;
using MeGpr.Torch;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>
/// Simulation-based calibration. If the truth is drawn from the prior and a table from the truth, then under a correct
/// sampler the truth's rank among independent draws is uniform. Every run counts, converged or not.
/// </summary>
internal sealed class Calibration()
    : Experiment("calibration", "Ranks of the truth among the posterior's draws, with truths drawn from the prior.")
{
    private const int Draws = 2000,
        Ranked = 99, // Spaced evenly through the draws, which leaves them nearly independent.
        Bins = 10;

    private static readonly (string Name, string Text, string Column, double[] Times)[] Cases =
    [
        (
            "Oral dose",
            """
            # Exchanging the rates changes only the volume, so most tables leave two peaks.
            gut' = -ka*gut
            body' = ka*gut - ke*body
            gut(0) = 100; body(0) = 0
            observe conc = body/V
            noise conc ~ lognormal(s)
            param ka ~ lognormal(log(0.8), 0.7)
            param ke ~ lognormal(log(0.3), 0.7)
            param V ~ lognormal(log(20), 1)
            param s ~ gamma(6, 50)
            """,
            "conc",
            [0.25, 0.5, 1, 2, 3, 4, 6, 8]
        ),
        (
            "Outbreak",
            """
            S' = -beta*S*I/1000
            I' = beta*S*I/1000 - gamma*I
            S(0) = 1000 - seed; I(0) = seed
            observe cases = -reported*increase(S)
            noise cases ~ poisson
            param beta ~ lognormal(0, 0.3)
            param gamma ~ uniform(0.2, 0.6)
            param seed ~ gamma(4, 1)
            param reported ~ beta(4, 4)
            """,
            "cases",
            TimeGrid.Between(2, 20, 10)
        ),
    ];

    protected override string Run(Settings settings)
    {
        var table = new MarkdownTable("Model", "Converged", "Two peaks", "Parameter", "Ranks in each tenth", "p");
        foreach (var (name, text, column, times) in Cases.Where(each => settings.Includes(each.Name)))
        {
            var model = Model.Parse(text);
            var runs = Enumerable.Range(0, settings.TrialsOr(300)).Select(trial => Trial(model, column, times, trial)).ToList();
            foreach (var (p, parameter) in model.ParameterNames.Index())
            {
                int[] counts =
                [
                    .. Enumerable.Range(0, Bins).Select(bin => runs.Count(run => run.Ranks[p] * Bins / (Ranked + 1) == bin)),
                ];
                var expected = (double)runs.Count / Bins;
                table.Add(
                    p == 0 ? name : "",
                    p == 0 ? $"{runs.Count(run => run.IsConverged)} of {runs.Count}" : "",
                    p == 0 ? runs.Count(run => run.HasPeaks) : "",
                    parameter,
                    string.Join(' ', counts),
                    Figure(1 - ChiSquared.CDF(Bins - 1, counts.Sum(count => Math.Pow(count - expected, 2) / expected)))
                );
            }
        }

        return table.ToString();
    }

    private static (int[] Ranks, bool IsConverged, bool HasPeaks) Trial(Model model, string column, double[] times, int trial)
    {
        var random = new RandomSource(-1 - trial);
        var truth = model.Parameters.ToDictionary(
            parameter => parameter.Name,
            parameter => parameter.StatedPrior!.Quantile(random.Uniform())
        );
        var data = Simulator
            .Simulate(
                model,
                new()
                {
                    Times = times,
                    Parameters = truth,
                    Observe = [column],
                    Seed = 1_000_000 + trial,
                }
            )
            .ToDataSet();
        var posterior = Estimator.Sample(model, data, new() { Draws = Draws, Seed = trial });
        return (
            [
                .. model.ParameterNames.Select(name =>
                    Enumerable.Range(0, Ranked).Count(k => posterior[name].Draws[k * Draws / Ranked] < truth[name])
                ),
            ],
            posterior.Status == FitStatus.Converged,
            posterior.Warnings.Any(warning => warning.Code == "second-optimum")
        );
    }
}
