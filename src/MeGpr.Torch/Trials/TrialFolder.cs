using MeGpr.Torch.Common;

namespace MeGpr.Torch.Trials;

/// <summary>A folder of finished trials. Parts are only ever added, each in one atomic step.</summary>
internal sealed class TrialFolder(string path)
{
    private const string Pattern = "shard-*-of-*.json";

    /// <summary>Sums up every shard in the folder.</summary>
    public TrialSummary Merge()
    {
        var tally = Files() is [var first, ..]
            ? new TrialTally(TrialPart.Load(first).Settings)
            : throw new InputException(
                Directory.Exists(path) ? "This folder holds no trials, and no shard of a fit." : "There is no such folder.",
                "Name the folder that megpr trials or megpr fit was given as --out.",
                path
            );
        return tally.Summarise(ReadInto(tally, "Move one run's files to another folder."));
    }

    /// <summary>Takes in what earlier runs finished, and marks the shard as begun so that a merge can tell what is missing.</summary>
    public void Open(TrialTally tally)
    {
        ReadInto(tally, "Give the same options to resume, or choose another folder.");
        Add(new(tally.Settings, tally.Shard, []));
    }

    public TrialJournal JournalOf(Shard shard) => new(path, shard);

    /// <summary>A part is named after its first trial, which no finished part can hold.</summary>
    public void Add(TrialPart part)
    {
        var suffix =
            part.Outcomes.Count == 0 ? "" : FormattableString.Invariant($"-from-{part.Outcomes.Min(outcome => outcome.Trial)}");
        var name = FormattableString.Invariant($"shard-{part.Shard.Number}-of-{part.Shard.Count}{suffix}.json");
        AtomicFile.Guard(path, () => AtomicFile.Write(Path.Combine(path, name), part.Write));
    }

    private string[] Files() =>
        Directory.Exists(path) ? [.. Directory.GetFiles(path, Pattern).Order(StringComparer.Ordinal)] : [];

    /// <summary>Returns the largest number of shards into which the run was cut.</summary>
    private int ReadInto(TrialTally tally, string remedy)
    {
        var shards = 1;

        // Journals come first, since a running shard removes one only after it has written the part that replaces it.
        var journals = TrialJournal.ReadAll(path);
        foreach (var (file, part) in Files().Select(file => (file, TrialPart.Load(file))).Concat(journals))
        {
            if (part.Settings.DifferenceFrom(tally.Settings) is { } difference)
            {
                throw new InputException(
                    $"These trials were run with different settings ({difference}), and cannot be mixed with the others.",
                    remedy,
                    file
                );
            }

            tally.Add(part.Outcomes);
            shards = Math.Max(shards, part.Shard.Count);
        }

        return shards;
    }
}
