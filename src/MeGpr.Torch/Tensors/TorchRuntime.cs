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

    /// <summary>What the system's loader says of a library that the program has and cannot load; otherwise null.</summary>
    internal static string? LoaderError(string library)
    {
        try
        {
            _ = Find(FileOf(library)) is { } path ? NativeLibrary.Load(path) : 0;
            return null;
        }
        catch (Exception error) when (error is DllNotFoundException or BadImageFormatException)
        {
            return error.Message.Trim();
        }
    }

    private static string FileOf(string library) =>
        OperatingSystem.IsWindows() ? $"{library}.dll" : $"lib{library}.{(OperatingSystem.IsMacOS() ? "dylib" : "so")}";

    private static bool LoadOnce()
    {
        var torchSharp = typeof(Scalar).Assembly;
        try
        {
            if (OperatingSystem.IsLinux())
            {
                // The event fires only when the ordinary load has failed, so newer systems never get the copy.
                AssemblyLoadContext.GetLoadContext(torchSharp)!.ResolvingUnmanagedDll += Resolve;
            }

            if (OperatingSystem.IsMacOS() && Find(FileOf("omp")) is { } openMp)
            {
                // libtorch asks for Homebrew's copy by its path, unless the bundled one is loaded already.
                NativeLibrary.TryLoad(openMp, out _);
            }

            // TorchSharp's own search prints as it fails, and can succeed only in a notebook, which runs it from its package.
            var isBuiltProgram = File.Exists(Path.Combine(AppContext.BaseDirectory, "TorchSharp.dll"));
            if (!NativeLibrary.TryLoad(Binding, torchSharp, null, out _) && isBuiltProgram && Find(FileOf("torch")) is null)
            {
                throw new DllNotFoundException(FileOf("torch"));
            }

            torch.InitializeDeviceType(DeviceType.CPU);
            return true;
        }
        catch (Exception error)
            when (error
                    is DllNotFoundException
                        or BadImageFormatException
                        or TypeInitializationException
                        or NotSupportedException
                        or IOException
                        or UnauthorizedAccessException
            )
        {
            throw new PlatformNotSupportedException(Explain(error), error);
        }
    }

    /// <summary>TorchSharp blames a missing package for every failure, so the system's loader is asked again.</summary>
    private static string Explain(Exception error)
    {
        const string Without = "The default method, gauss-newton, needs no libtorch on a CPU.";
        if (Find(FileOf("torch")) is null)
        {
            return RuntimeInformation.OSArchitecture == (OperatingSystem.IsMacOS() ? Architecture.Arm64 : Architecture.X64)
                ? "libtorch is missing from this program. In its project's folder, run "
                    + $"`dotnet add package TorchSharp-cpu --version {typeof(Scalar).Assembly.GetName().Version!.ToString(3)}`; "
                    + $"for a GPU, add TorchSharp-cuda-linux or TorchSharp-cuda-windows instead. {Without}"
                : $"There is no libtorch package for {RuntimeInformation.RuntimeIdentifier}. {Without}";
        }

        var need =
            OperatingSystem.IsWindows() ? "Windows needs the Visual C++ runtime"
            : OperatingSystem.IsMacOS() ? "macOS needs libomp, which Homebrew has"
            : "Linux needs the C++ runtime of GCC 12 or later";
        var cause = LoaderError("torch")
            ?? (OperatingSystem.IsLinux() ? null : LoaderError(Binding))
            ?? error.GetBaseException().Message;
        return $"libtorch could not be loaded. {need}. {Without} The cause: {cause}";
    }

    private static nint Resolve(Assembly assembly, string name) => name == Binding ? RelaxedBinding.Value : 0;

    private static nint LoadRelaxedBinding()
    {
        if (Find(FileOf(Binding)) is not { } original || Find(FileOf("torch")) is not { } libtorch)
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

            var copy = Path.Combine(folder.FullName, FileOf(Binding));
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
            .Append(Path.Combine(AppContext.BaseDirectory, "runtimes", RuntimeInformation.RuntimeIdentifier, "native"))
            .Select(folder => Path.Combine(folder, file))
            .FirstOrDefault(File.Exists);
}
