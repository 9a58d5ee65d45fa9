using System.CommandLine;
using MeGpr.Cli.Report;
using MeGpr.Torch;
using MeGpr.Torch.Common;
using MeGpr.Torch.Storage;
using MeGpr.Torch.Trials;

namespace MeGpr.Cli.Output;

/// <summary>The files that <c>fit --shard</c> writes, and those that <c>merge</c> makes of them.</summary>
internal static class ShardFiles
{
    private const int LargestTable = 256 << 20;

    public static string[] Names => [SearchShard.FileName, SavedFit.FileName, .. FitFiles.PetabNames];

    /// <summary>The summary comes last, since it marks the shard as finished.</summary>
    public static IEnumerable<(string Name, Action<Stream> Write)> Of(SearchShard summary, FitResult fit, PetabProblem? petab) =>
        [
            .. FitFiles.Tables(petab, fit),
            (SavedFit.FileName, stream => SavedFit.Write(stream, fit.Record)),
            (SearchShard.FileName, summary.Write),
        ];

    /// <summary>All that <c>fit --out</c> writes.</summary>
    public static IEnumerable<(string Name, Action<Stream> Write)> Merged(
        SearchFolder folder,
        MergedSearch merged,
        ParseResult parsed,
        CancellationToken cancellation
    )
    {
        var (fit, winner, _) = merged;
        var tables =
            from name in FitFiles.PetabNames
            let file = Path.Combine(folder.PathOf(winner.Shard), name)
            where File.Exists(file)
            select (name, (Action<Stream>)(stream => stream.Write(TextFile.ReadBytes(file, LargestTable))));
        var labels = new AxisLabels(null, fit.Record.TimeLabel ?? "") { Kept = winner.Labels };
        return tables.Concat(FitFiles.Of(fit, labels, winner.Files[0], new(parsed, [.. winner.Files.Skip(1)]), cancellation));
    }
}
