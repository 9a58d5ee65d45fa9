using MeGpr.Torch.Storage;

namespace MeGpr.Torch.Trials;

/// <summary>The best fit of a search's shards.</summary>
/// <param name="Fit">With the starts of them all.</param>
/// <param name="Winner">The shard that found it.</param>
/// <param name="Finished">The numbers of the shards that are there.</param>
internal sealed record MergedSearch(FitResult Fit, SearchShard Winner, IReadOnlySet<int> Finished);

/// <summary>A folder with a folder for each finished shard of a search. Each of those appears by one rename.</summary>
internal sealed class SearchFolder(string path)
{
    public bool HasShards => Files().Count > 0;

    public string PathOf(Shard shard) =>
        Path.Combine(path, FormattableString.Invariant($"shard-{shard.Number}-of-{shard.Count}"));

    /// <summary>Whether a shard is finished already. Refuses a folder that holds another search.</summary>
    public bool Holds(Shard shard, string fingerprint)
    {
        var own = Path.Combine(PathOf(shard), SearchShard.FileName);
        foreach (var file in Files().Where((file, index) => index == 0 || file == own))
        {
            Require(
                file,
                SearchShard.Load(file),
                fingerprint,
                "Give the same files and options to resume, or choose another folder."
            );
        }

        return File.Exists(own);
    }

    public MergedSearch Merge()
    {
        var shards = Files().ConvertAll(file => (File: file, Shard: SearchShard.Load(file)));
        shards.ForEach(each =>
            Require(each.File, each.Shard, shards[0].Shard.Fingerprint, "Move one search's shards to another folder.")
        );
        var finished = shards
            .Select(each => each.Shard)
            .DistinctBy(each => each.Shard)
            .OrderBy(each => each.Shard.Number)
            .ToList();

        // As within one search, a fit that was still moving comes first only if it is clearly better, and an unsound one last.
        var winner = finished.MinBy(each =>
            (each.Failure is not ("" or "not-converged"), each.Deviance + (each.Failure.Length > 0 ? 1 : 0))
        )!;
        var starts =
            from each in finished
            from start in each.Starts
            let shortfall = Math.Max(start.Shortfall + (each.Deviance - winner.Deviance) / 2, 0)
            where double.IsFinite(shortfall)
            orderby shortfall
            select new SearchStart(shortfall, start.IsIndependent, start.IsConverged);
        return new(
            new(SavedFit.Load(PathOf(winner.Shard)) with { Starts = [.. starts] }),
            winner,
            finished.Select(each => each.Shard.Number).ToHashSet()
        );
    }

    private static void Require(string file, SearchShard shard, string fingerprint, string remedy)
    {
        if (shard.Fingerprint != fingerprint)
        {
            throw new InputException(
                "This shard was run with another model, other data or other options, and cannot be mixed with the others.",
                remedy,
                file
            );
        }
    }

    private List<string> Files() =>
        Directory.Exists(path)
            ?
            [
                .. Directory
                    .GetDirectories(path, "shard-*-of-*")
                    .Select(folder => Path.Combine(folder, SearchShard.FileName))
                    .Where(File.Exists)
                    .Order(StringComparer.Ordinal),
            ]
            : [];
}
