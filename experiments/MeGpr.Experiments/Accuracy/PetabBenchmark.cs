using System.Text.Json;
using MeGpr.Torch;
using MeGpr.Torch.Problems;
using static MeGpr.Experiments.MarkdownTable;

namespace MeGpr.Experiments;

/// <summary>
/// Each folder holds a problem's YAML file and an expected.json with its <c>bestLogPosterior</c>. The search never sees that,
/// or a nominal value: it is watched from outside, and stopped once it is close enough.
/// </summary>
internal sealed class PetabBenchmark()
    : Experiment("petab", "CPU time to the best known optimum of PEtab problems, from no guess.")
{
    private const double CloseEnough = 1.92;
    private const double CpuLimit = 1200; // Ten minutes on two cores.

    protected override string Run(Settings settings)
    {
        var table = new MarkdownTable("Problem", "States", "Estimated", "Experiments", "CPU s, by seed", "Gap");
        foreach (var folder in settings.Cases)
        {
            if (
                !JsonElement
                    .Parse(File.ReadAllText(Path.Combine(folder, "expected.json")))
                    .TryGetProperty("bestLogPosterior", out var best)
            )
            {
                continue;
            }

            var petab = PetabProblem.Load(Directory.GetFiles(folder, "*.yaml")[0]);
            var problem = petab.Bind(petab.Model.With([.. petab.Model.Parameters.Select(each => each with { Start = null })]));
            var runs = Enumerable
                .Range(0, settings.TrialsOr(3))
                .Select(seed => new Watch(petab, problem, best.GetDouble(), settings.Quick ? CpuLimit / 10 : CpuLimit).Run(seed))
                .ToList();
            table.Add(
                Path.GetFileName(Path.TrimEndingDirectorySeparator(folder)),
                problem.Model.States.Count,
                problem.Layout.Count,
                problem.Experiments.Count,
                string.Join(
                    ", ",
                    runs.Select(run => run.Gap <= CloseEnough ? Figure(run.Seconds) : $"missed in {Figure(run.Seconds)}")
                ),
                string.Join(", ", runs.Select(run => FormattableString.Invariant($"{Math.Round(run.Gap, 1) + 0.0:F1}")))
            );
        }

        return table.ToString();
    }

    /// <summary>Hears of the best optimum after each round of starts, on the search's own thread.</summary>
    private sealed class Watch(PetabProblem petab, Problem problem, double best, double limit) : IProgress<FitProgress>
    {
        private double begun = Environment.CpuUsage.TotalTime.TotalSeconds,
            gap = double.PositiveInfinity;
        private double[]? seen;

        private double Seconds => Environment.CpuUsage.TotalTime.TotalSeconds - begun;

        public (double Seconds, double Gap) Run(int seed)
        {
            try
            {
                var fit = Estimator.Fit(
                    problem,
                    new()
                    {
                        Seed = seed,
                        Threads = 1,
                        Progress = this,
                    },
                    default
                );
                Judge([.. fit.Parameters.Values.Select(estimate => estimate.Value)]);
            }
            catch (OperationCanceledException)
            {
                // Report has ended the search.
            }

            return (Seconds, gap);
        }

        public void Report(FitProgress value)
        {
            if (value.Best is { } parameters && seen?.SequenceEqual(parameters) is not true)
            {
                Judge(seen = parameters);
            }

            if (gap <= CloseEnough || Seconds > limit)
            {
                throw new OperationCanceledException();
            }
        }

        /// <summary>By an accurate solve, whose time is not the search's.</summary>
        private void Judge(double[] parameters)
        {
            var before = Seconds;
            try
            {
                var found = petab.Evaluate(
                    parameters.Index().ToDictionary(each => problem.Layout.NameAt(each.Index), each => each.Item)
                );
                gap = best - found.LogLikelihood - found.LogPrior;
            }
            catch (InputException)
            {
                gap = double.PositiveInfinity;
            }

            begun += Seconds - before;
        }
    }
}
