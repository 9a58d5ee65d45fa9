using System.Runtime;

namespace MeGpr.Cli;

/// <summary>
/// A small fit spends most of its time waiting for generic code that cannot be compiled ahead of time. The build records
/// which methods those are, and the runtime compiles them on another core before they are needed.
/// </summary>
internal sealed class JitProfile : IDisposable
{
    private const string FileName = "megpr.jit";

    private readonly DirectoryInfo? scratch;

    public JitProfile(bool isWanted)
    {
        var (root, recorded) = (AppContext.BaseDirectory, Path.Combine(AppContext.BaseDirectory, FileName));
        if (Environment.GetEnvironmentVariable("MEGPR_RECORD_JIT") is null)
        {
            if (!isWanted || Environment.ProcessorCount < 2 || !File.Exists(recorded))
            {
                return;
            }

            // The runtime writes over the file that it replays, and processes that did so together would corrupt it.
            try
            {
                root = (scratch = Directory.CreateTempSubdirectory("megpr-")).FullName;
                File.Copy(recorded, Path.Combine(root, FileName));
            }
            catch (Exception fault) when (fault is IOException or UnauthorizedAccessException)
            {
                return;
            }
        }

        ProfileOptimization.SetProfileRoot(root);
        ProfileOptimization.StartProfile(FileName);
    }

    public void Dispose()
    {
        ProfileOptimization.StartProfile(null);
        try
        {
            scratch?.Delete(recursive: true);
        }
        catch (IOException)
        {
            // The command's result stands, whatever became of the copy.
        }
    }
}
