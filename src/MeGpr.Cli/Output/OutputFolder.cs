using System.Security.Cryptography;
using MeGpr.Torch;
using MeGpr.Torch.Common;

namespace MeGpr.Cli.Output;

/// <summary>
/// A folder that may also hold the user's own files. A manifest lists the checksum of each file written here, and
/// only a file that still has its checksum is ever replaced or removed. Everything is written aside first: a new
/// folder then appears by one rename, and in an existing one each file does.
/// </summary>
internal sealed class OutputFolder(string path)
{
    private const string Manifest = ".megpr-manifest",
        LockFile = ".megpr-lock";

    private string Root => Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));

    /// <summary>Refuses now, before any long work, what <see cref="Write"/> would refuse afterwards.</summary>
    public void Check(IEnumerable<string> names) => AtomicFile.Guard(path, () =>
        {
            RefuseForeign(names, ReadManifest());
            Directory.Delete(NewStage());
        });

    public void Write(IEnumerable<(string Name, Action<Stream> Write)> files, Terminal terminal) => AtomicFile.Guard(path, () =>
        {
            var stage = NewStage();
            try
            {
                var entries = new List<Entry>();
                foreach (var (name, write) in files)
                {
                    AtomicFile.Write(Path.Combine(stage, name), write);
                    entries.Add(new(Checksum(Path.Combine(stage, name)), name));
                    terminal.Report(new($"Saving {name}", null));
                    (terminal.HasWorkToSave ? default : terminal.Cancellation).ThrowIfCancellationRequested();
                }

                Commit(stage, entries);
            }
            finally
            {
                if (Directory.Exists(stage))
                {
                    Directory.Delete(stage, recursive: true);
                }
            }
        });

    private static string Checksum(string file)
    {
        using var stream = File.OpenRead(file);
        return Convert.ToHexStringLower(SHA256.HashData(stream));
    }

    private static void WriteManifest(string folder, IEnumerable<Entry> entries) =>
        AtomicFile.Write(Path.Combine(folder, Manifest), stream =>
            stream.Write(
                System.Text.Encoding.UTF8.GetBytes(string.Concat(entries.Select(entry => $"{entry.Checksum}  {entry.Name}\n")))
            )
        );

    // The stage lies in the nearest folder that exists, so that a rename from it stays on one file system.
    private string NewStage()
    {
        var folder = Root;
        while (!Path.Exists(folder) && Path.GetDirectoryName(folder) is { } parent)
        {
            folder = parent;
        }

        return File.Exists(folder)
            ? throw new InputException("This is a file, not a folder.", "Give --out a folder, new or existing.", folder)
            : Directory.CreateDirectory(Path.Combine(folder, $".megpr-{Guid.NewGuid():N}.tmp")).FullName;
    }

    private void Commit(string stage, List<Entry> entries)
    {
        if (!Directory.Exists(Root))
        {
            WriteManifest(stage, entries);
            Directory.CreateDirectory(Path.GetDirectoryName(Root)!);
            Directory.Move(stage, Root);
            return;
        }

        using var exclusive = new FileStream(
            Path.Combine(Root, LockFile),
            FileMode.OpenOrCreate,
            FileAccess.Write,
            FileShare.None,
            1,
            FileOptions.DeleteOnClose
        );
        var earlier = ReadManifest();
        RefuseForeign(entries.Select(entry => entry.Name), earlier);

        // Until the last rename the manifest lists both versions, so that a run killed midway leaves nothing unclaimed.
        WriteManifest(Root, earlier.Union(entries));
        foreach (
            var stale in earlier
                .ExceptBy(entries.Select(entry => entry.Name), entry => entry.Name)
                .Where(entry => IsOurs(entry.Name, earlier))
        )
        {
            File.Delete(Path.Combine(Root, stale.Name));
        }

        foreach (var entry in entries)
        {
            var target = Path.Combine(Root, entry.Name);
            Directory.CreateDirectory(Path.GetDirectoryName(target)!);
            File.Move(Path.Combine(stage, entry.Name), target, overwrite: true);
        }

        WriteManifest(Root, entries);
    }

    private HashSet<Entry> ReadManifest() =>
        Path.Combine(Root, Manifest) is var file && File.Exists(file)
            ?
            [
                .. File.ReadLines(file)
                    .Select(line => line.Split("  ", 2))
                    .Where(parts => parts is [_, var name] && IsInside(name))
                    .Select(parts => new Entry(parts[0], parts[1])),
            ]
            : [];

    private bool IsInside(string name) =>
        !name.Contains('\0')
        && !Path.IsPathRooted(name)
        && !Path.GetRelativePath(Root, Path.Combine(Root, name)).StartsWith("..", StringComparison.Ordinal);

    private bool IsOurs(string name, HashSet<Entry> manifest) =>
        Path.Combine(Root, name) is var file && File.Exists(file) && manifest.Contains(new(Checksum(file), name));

    private void RefuseForeign(IEnumerable<string> names, HashSet<Entry> manifest)
    {
        foreach (var name in names)
        {
            var parent = Path.GetDirectoryName(name)!;
            var obstacle =
                File.Exists(Path.Combine(Root, parent)) && parent.Length > 0 ? parent
                : Path.Exists(Path.Combine(Root, name)) && !IsOurs(name, manifest) ? name
                : null;
            if (obstacle is not null)
            {
                throw new InputException(
                    manifest.Any(entry => entry.Name == obstacle)
                        ? "This file has changed since megpr wrote it, so nothing was saved."
                        : "megpr did not write this file, so nothing was saved.",
                    "Move it, or give --out another folder.",
                    Path.Combine(path, obstacle)
                );
            }
        }
    }

    private sealed record Entry(string Checksum, string Name);
}
