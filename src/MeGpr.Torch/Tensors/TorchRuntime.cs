using System.Reflection;
using System.Runtime.InteropServices;
using System.Runtime.Loader;
using MeGpr.Torch.Tensors;
using TorchSharp;

namespace MeGpr.Torch;

/// <summary>Loads libtorch, also on Linux systems whose C++ runtime is a little older than TorchSharp asks for.</summary>
public static class TorchRuntime
{
    private const string Binding = "LibTorchSharp";
    private const string BindingFile = $"lib{Binding}.so";

    private static readonly Lazy<bool> Loaded = new(LoadOnce);
    private static readonly Lazy<nint> RelaxedBinding = new(LoadRelaxedBinding);

    private delegate int SetAllocatorOption(int option, int value);

    /// <summary>
    /// Loads libtorch if that has not been done. The library does so when it first needs a tensor, so call this only
    /// before using TorchSharp yourself. Safe from several threads.
    /// </summary>
    /// <exception cref="PlatformNotSupportedException">libtorch is missing or cannot run on this system.</exception>
    public static void Load() => _ = Loaded.Value;

    /// <summary>
    /// Tells glibc to keep freed memory. It otherwise hands each step's tensors back to the system and faults them in again,
    /// which can take as long as the arithmetic. The setting is the whole process's, so only our own programs ask for it.
    /// </summary>
    internal static void KeepFreedMemory()
    {
        const int TrimThreshold = -1,
            TopPad = -2,
            MmapThreshold = -3;
        if (
            OperatingSystem.IsLinux()
            && NativeLibrary.TryLoad("libc.so.6", out var libc)
            && NativeLibrary.TryGetExport(libc, "mallopt", out var export)
        )
        {
            var set = Marshal.GetDelegateForFunctionPointer<SetAllocatorOption>(export);
            _ = (set(TrimThreshold, int.MaxValue), set(TopPad, 16 << 20), set(MmapThreshold, 1 << 30));
        }
    }

    private static bool LoadOnce()
    {
        var torchSharp = typeof(Scalar).Assembly;
        try
        {
            if (OperatingSystem.IsLinux())
            {
                // The event fires only when the ordinary load has failed, so newer systems never get the copy.
                AssemblyLoadContext.GetLoadContext(torchSharp)!.ResolvingUnmanagedDll += Resolve;

                // Fail here with the loader's own words: TorchSharp would blame a missing package.
                NativeLibrary.TryLoad(Binding, torchSharp, null, out _);
            }

            torch.InitializeDeviceType(DeviceType.CPU);
            return true;
        }
        catch (Exception error)
            when (error
                    is DllNotFoundException
                        or TypeInitializationException
                        or NotSupportedException
                        or IOException
                        or UnauthorizedAccessException
            )
        {
            throw new PlatformNotSupportedException(
                "libtorch could not be loaded. The program must reference TorchSharp-cpu or a TorchSharp-cuda package, and Linux "
                    + $"needs the C++ runtime of GCC 12 or later. The cause: {error.GetBaseException().Message}",
                error
            );
        }
    }

    private static nint Resolve(Assembly assembly, string name) => name == Binding ? RelaxedBinding.Value : 0;

    private static nint LoadRelaxedBinding()
    {
        if (Find(BindingFile) is not { } original || Find("libtorch.so") is not { } libtorch)
        {
            return 0;
        }

        NativeLibrary.Load(libtorch);
        var image = File.ReadAllBytes(original);

        // This version's only symbol is a marker that nothing calls.
        return ElfVersions.MakeOptional(image, "GLIBCXX_3.4.32") ? LoadCopy(image) : NativeLibrary.Load(original);
    }

    /// <summary>A fresh folder that only this user can write cannot be raced by another process; a loaded file may be deleted.</summary>
    private static nint LoadCopy(byte[] image)
    {
        try
        {
            return LoadFrom(Directory.CreateTempSubdirectory("megpr-"), image);
        }
        catch (Exception error)
            when (error is DllNotFoundException or IOException or UnauthorizedAccessException
                && Environment.GetFolderPath(Environment.SpecialFolder.UserProfile) is { Length: > 0 } home
            )
        {
            // Hardened systems forbid running code from the temporary folder.
            return LoadFrom(Directory.CreateDirectory(Path.Combine(home, $".megpr-{Guid.NewGuid():N}")), image);
        }
    }

    private static nint LoadFrom(DirectoryInfo folder, byte[] image)
    {
        try
        {
            if (OperatingSystem.IsLinux())
            {
                folder.UnixFileMode = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;
            }

            var copy = Path.Combine(folder.FullName, BindingFile);
            using (var file = new FileStream(copy, FileMode.CreateNew))
            {
                file.Write(image);
            }

            return NativeLibrary.Load(copy);
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    private static string? Find(string file) =>
        (AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "")
            .Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries)
            .Append(AppContext.BaseDirectory)
            .Append(Path.Combine(AppContext.BaseDirectory, "runtimes", "linux-x64", "native"))
            .Select(folder => Path.Combine(folder, file))
            .FirstOrDefault(File.Exists);
}
