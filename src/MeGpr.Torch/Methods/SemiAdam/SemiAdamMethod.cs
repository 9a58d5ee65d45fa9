using MeGpr.Torch.Kernels;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>The paper's method: a Gaussian process constrained by the equations, its likelihood maximised by Adam.</summary>
internal static class SemiAdamMethod
{
    private const int UsualRank = 128;
    private const int UsualConstraintPoints = 256;

    // Trials wait between rounds with their paths in memory.
    private const int MostTrialsAtOnce = 1024;

    public static Solution Solve(Problem problem, FitOptions options, CancellationToken cancellation) =>
        Solve([problem], [options.Seed], options, cancellation)[0];

    /// <summary>Fits each problem with its own seed, like ones along a leading tensor dimension. Each gets the answer that it would alone.</summary>
    public static Solution[] Solve(
        IReadOnlyList<Problem> problems,
        IReadOnlyList<long> seeds,
        FitOptions options,
        CancellationToken cancellation
    ) => [.. Fit(problems, seeds, options, cancellation).Select(fitted => fitted.ToSolution(cancellation))];

    public static IEnumerable<FittedProcess> Fit(
        IReadOnlyList<Problem> problems,
        IReadOnlyList<long> seeds,
        FitOptions options,
        CancellationToken cancellation
    ) =>
        Chunks(problems, seeds, options)
            .SelectMany(trials => Run(trials, options, cancellation).OrderBy(each => each.Index).Select(each => each.Fit));

    /// <summary>Each fit as soon as it is finished, with the index of its problem.</summary>
    public static IEnumerable<(int Index, FittedProcess Fit)> FitAsFinished(
        IReadOnlyList<Problem> problems,
        IReadOnlyList<long> seeds,
        FitOptions options,
        CancellationToken cancellation
    ) =>
        Chunks(problems, seeds, options)
            .SelectMany(
                (trials, chunk) =>
                    Run(trials, options, cancellation).Select(each => (chunk * MostTrialsAtOnce + each.Index, each.Fit))
            );

    private static IEnumerable<Trial[]> Chunks(IReadOnlyList<Problem> problems, IReadOnlyList<long> seeds, FitOptions options)
    {
        options.SemiAdam.Validate();
        if (options.Profile)
        {
            throw new InputException(
                "semi-adam does not support profile-likelihood intervals.",
                "Leave them out, or use the default method, gauss-newton."
            );
        }

        var designs = new Dictionary<(Model, string), Design>();
        foreach (var problem in problems.DistinctBy(KeyOf))
        {
            var design = designs[KeyOf(problem)] = new(problem, options.SemiAdam);
            Support.BatchSize(
                design,
                options.SemiAdam.ConstraintPoints ?? UsualConstraintPoints,
                options.SemiAdam.Dense ? 0 : UsualRank * design.Latents,
                options.Device
            );
        }

        return problems.Zip(seeds, (problem, seed) => new Trial(designs[KeyOf(problem)], problem, seed)).Chunk(MostTrialsAtOnce);

        static (Model, string) KeyOf(Problem problem) => (problem.Model, Design.ShapeOf(problem));
    }

    private static IEnumerable<(int Index, FittedProcess Fit)> Run(
        Trial[] trials,
        FitOptions options,
        CancellationToken cancellation
    )
    {
        var device = Devices.Resolve(options.Device);
        KernelCheck.Require(options.SemiAdam.Kernel, trials.Max(trial => trial.Design.Form.HighestOrder), device);
        var running = new List<(Trial Trial, IEnumerator<Phase> Rounds)>();
        foreach (var trial in trials)
        {
            options.Progress?.Report(new("Finding a start", (double)running.Count / trials.Length));
            Start.Prepare(trial, device, cancellation);
            running.Add((trial, new Schedule(trial, device).Rounds().GetEnumerator()));
        }

        while (true)
        {
            var continues = running.ToLookup(each => each.Rounds.MoveNext());
            foreach (var (trial, _) in continues[false])
            {
                yield return (Array.IndexOf(trials, trial), new(trial, options.Device));
            }

            if ((running = [.. continues[true]]).Count == 0)
            {
                yield break;
            }

            options.Progress?.Report(
                new(running[0].Rounds.Current.Name, trials.Length > 1 ? 1 - (double)running.Count / trials.Length : null)
            );
            foreach (
                var alike in running.GroupBy(
                    each =>
                        (
                            Phase: each.Rounds.Current,
                            each.Trial.Design,
                            each.Trial.ConstraintPoints,
                            string.Join(',', each.Trial.Ranks)
                        ),
                    each => each.Trial
                )
            )
            {
                foreach (
                    var batch in alike.Chunk(
                        Support.BatchSize(alike.Key.Design, alike.Key.ConstraintPoints, alike.First().Ranks.Sum(), options.Device)
                    )
                )
                {
                    Round.Run(batch, alike.Key.Phase, device, cancellation);
                }
            }
        }
    }
}
