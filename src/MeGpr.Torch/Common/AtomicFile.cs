namespace MeGpr.Torch.Common;

/// <summary>Writes files so that a reader, or a crash, finds the old content or the new and never a part.</summary>
internal static class AtomicFile
{
    public static void Write(string path, Action<Stream> write)
    {
        var folder = Path.GetDirectoryName(Path.GetFullPath(path))!;
        var temporary = Path.Combine(folder, $".megpr-{Guid.NewGuid():N}.tmp");
        Directory.CreateDirectory(folder);
        try
        {
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write))
            {
                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, path, overwrite: true);
        }
        finally
        {
            File.Delete(temporary);
        }
    }

    /// <summary>Runs some writing, and reports a full disk or a missing permission as the user's to mend.</summary>
    public static void Guard(string path, Action write)
    {
        try
        {
            write();
        }
        catch (Exception fault)
            when (fault is IOException or UnauthorizedAccessException || (fault is ArgumentException && path.Trim().Length == 0))
        {
            throw new InputException(
                $"Cannot write here: {fault.Message.TrimEnd('.')}.",
                "Check the name, the permissions and the free space.",
                path
            );
        }
    }
}
