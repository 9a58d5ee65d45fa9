using System.Collections.Concurrent;
using System.Diagnostics;
using MeGpr.Torch.Common;
using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch.Trials;

/// <summary>Simulates and refits a shard's trials, saving them as it goes.</summary>
internal sealed class TrialRunner
{
    // The fits of a batch finish late and close together, so a batch is no larger than the device can use. On a GPU it
    // doubles from the smaller size, so that even a short time limit sees some trials finished.
    private const int CpuBatch = 16,
        GpuBatch = 256;

    private readonly Scenario scenario;
    private readonly Model model;
    private readonly FitOptions options;
    private readonly TrialFolder? folder;
    private readonly TrialTally tally;
    private readonly Lock gate = new();
    private readonly List<TrialOutcome> unsaved = [];
    private readonly Stopwatch clock = Stopwatch.StartNew();
    private readonly int planned;
    private TimeSpan lastSave;
    private TrialJournal? journal;

    /// <param name="scenario">What to simulate.</param>
    /// <param name="options">How to fit. Its seed is the run's, and its progress hears of trials, not of each fit.</param>
    /// <param name="trials">The size of the whole run.</param>
    /// <param name="shard">The share of it to do here.</param>
    /// <param name="folder">Where to save and resume, if anywhere.</param>
    /// <param name="fitted">The model to fit, if it is the scenario's with some values fixed.</param>
    public TrialRunner(Scenario scenario, FitOptions options, int trials, Shard shard, string? folder, Model? fitted = null)
    {
        if (scenario.Columns.FirstOrDefault(column => column.IsExact && column.Family.IsDiscrete) is { } exact)
        {
            throw new InputException(
                $"{Spelling.Quote(exact.Name)} has {exact.Family.Name} noise, so its exact values, which are no counts, cannot be fitted.",
                exact.Family is { ArgumentName: { } size, NeedsKnownArgument: false }
                    ? $"Give its {size}, as in --noise {exact.Name}=10."
                    : "Leave it out of --noise."
            );
        }

        model = fitted ?? scenario.Model;
        (this.scenario, this.options, this.folder) = (scenario, options, folder is null ? null : new(folder));
        tally = new(TrialSettings.Of(scenario, options, trials, model)) { Shard = shard };
        planned = shard.Trials(trials).Count();
    }

    /// <summary>
    /// The seed of a trial's noise and of its fit. It is hashed, so that runs with neighbouring seeds share no trial.
    /// Saved runs resume with it: it must never change.
    /// </summary>
    public static long SeedOf(long runSeed, int trial) =>
        (long)(RandomSource.Mix(RandomSource.Mix((ulong)runSeed) + (ulong)trial) >> 1);

    /// <summary>The truth of an unknown function has no place in a run's settings or its summary.</summary>
    public static void RequireFormulas(Model model)
    {
        if (model.Functions is [var function, ..])
        {
            throw new InputException(
                "Trials do not support unknown functions.",
                $"Put a formula in place of this line, or hold the function with --fix {function.Name}=1. To test it, simulate from a formula at several seeds and fit each table.",
                model.File,
                function.Line
            );
        }
    }

    public TrialSummary Run(int threads, CancellationToken cancellation)
    {
        folder?.Open(tally);
        var pending = tally.Missing.ToList();
        using var opened = journal = folder?.JournalOf(tally.Shard);
        try
        {
            if (options.Method == FitMethod.SemiAdam)
            {
                RunInBatches(pending, cancellation);
            }
            else
            {
                RunOnThreads(pending, options.Device == ComputeDevice.Cpu ? threads : 1, cancellation);
            }
        }
        finally
        {
            Save();
        }

        return tally.Summarise(tally.Shard.Count);
    }

    public static IEnumerable<int[]> Batches(List<int> trials, ComputeDevice device)
    {
        var largest = device == ComputeDevice.Cpu ? CpuBatch : GpuBatch;
        for (var (done, size) = (0, CpuBatch); done < trials.Count; (done, size) = (done + size, Math.Min(2 * size, largest)))
        {
            yield return [.. trials.Slice(done, Math.Min(size, trials.Count - done))];
        }
    }

    private void RunOnThreads(List<int> trials, int threads, CancellationToken cancellation) =>
        Parallel.ForEach(
            Partitioner.Create(trials, EnumerablePartitionerOptions.NoBuffering),
            new ParallelOptions { MaxDegreeOfParallelism = threads, CancellationToken = cancellation },
            trial => Keep(TrialOutcome.Of(trial, Estimator.Fit(ProblemOf(trial), OptionsOf(trial), cancellation).Record))
        );

    private void RunInBatches(List<int> trials, CancellationToken cancellation)
    {
        foreach (var batch in Batches(trials, options.Device))
        {
            var problems = Array.ConvertAll(batch, ProblemOf);
            var fits = ProfiledSemiAdam.Fit(
                problems,
                Array.ConvertAll(batch, trial => SeedOf(options.Seed, trial)),
                options with
                {
                    Progress = null,
                },
                cancellation
            );
            foreach (var (i, fit) in fits.Index())
            {
                Keep(
                    TrialOutcome.Of(batch[i], ResultBuilder.Build(problems[i], fit.Solution, OptionsOf(batch[i]), cancellation))
                );
            }
        }
    }

    private Problem ProblemOf(int trial) => ProblemBuilder.Build(model, scenario.Draw(SeedOf(options.Seed, trial)).ToDataSet());

    private FitOptions OptionsOf(int trial) => options with { Seed = SeedOf(options.Seed, trial), Progress = null, Threads = 1 };

    private void Keep(TrialOutcome outcome)
    {
        lock (gate)
        {
            tally.Add([outcome]);
            unsaved.Add(outcome);
            journal?.Append(new(tally.Settings, tally.Shard, [outcome]));
            options.Progress?.Report(
                new(FormattableString.Invariant($"Trial {tally.Count} of {planned}"), (double)tally.Count / planned)
            );

            // Only a part is forced to disk. A node that fails loses at most a tenth of the work or a minute of it, and a long
            // run still leaves few files.
            if ((clock.Elapsed - lastSave).TotalSeconds >= Math.Clamp(clock.Elapsed.TotalSeconds / 10, 0.5, 60))
            {
                Save();
            }
        }
    }

    private void Save()
    {
        if (unsaved.Count > 0)
        {
            folder?.Add(new(tally.Settings, tally.Shard, [.. unsaved.OrderBy(outcome => outcome.Trial)]));
        }

        journal?.Clear();
        unsaved.Clear();
        lastSave = clock.Elapsed;
    }
}
