using System.Text;
using MeGpr.Torch.Common;

namespace MeGpr.Torch.Trials;

/// <summary>
/// The trials that a shard has finished since it last wrote a part, a line for each, so that a kill loses none. A file for
/// each trial would flood a shared file system.
/// </summary>
internal sealed class TrialJournal(string folder, Shard shard) : IDisposable
{
    private const string Extension = ".jsonl";

    private FileStream? file;

    /// <summary>What running and killed shards hold. A line without its end was cut short, and its trial is run again.</summary>
    public static List<(string File, TrialPart Part)> ReadAll(string folder) =>
        [
            .. from path in Directory.Exists(folder) ? Directory.GetFiles(folder, $"shard-*{Extension}") : []
            from line in Lines(path)
            select (path, TrialPart.Parse(Encoding.UTF8.GetBytes(line), path)),
        ];

    public void Append(TrialPart part)
    {
        using var line = new MemoryStream();
        part.Write(line);
        line.WriteByte((byte)'\n');
        AtomicFile.Guard(folder, () =>
        {
            var name = FormattableString.Invariant($"shard-{shard.Number}-of-{shard.Count}-{Guid.NewGuid():N}{Extension}");
            file ??= new(
                Path.Combine(folder, name),
                FileMode.CreateNew,
                FileAccess.Write,
                FileShare.ReadWrite | FileShare.Delete,
                bufferSize: 0
            );
            line.WriteTo(file);
        });
    }

    /// <summary>Once its trials are in a part.</summary>
    public void Clear()
    {
        if (file?.Name is { } path)
        {
            Dispose();
            AtomicFile.Guard(folder, () => File.Delete(path));
        }
    }

    public void Dispose()
    {
        file?.Dispose();
        file = null;
    }

    private static IEnumerable<string> Lines(string path)
    {
        try
        {
            // A node that loses power can leave zeros in place of what it had not yet written.
            return Encoding
                .UTF8.GetString(TextFile.ReadBytes(path, InputLimits.TableBytes))
                .Split('\0')[0]
                .Split('\n')
                .SkipLast(1);
        }
        catch (InputException) when (!File.Exists(path))
        {
            // Its shard has just put these trials in a part.
            return [];
        }
    }
}
