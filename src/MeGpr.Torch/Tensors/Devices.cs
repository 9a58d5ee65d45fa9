using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tensors;

/// <summary>The way into tensor code: asking for a device loads libtorch.</summary>
internal static class Devices
{
    public static Device Resolve(ComputeDevice device)
    {
        TorchRuntime.Load();
        return device == ComputeDevice.Cuda ? FirstGpu() : Processor();
    }

    // Separate methods, so that compiling Resolve cannot start TorchSharp's own loader first.
    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Device Processor() => CPU;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static Device FirstGpu() =>
        HasCudaBackend() && cuda.is_available()
            ? new Device(TorchSharp.DeviceType.CUDA, 0)
            : throw new InputException(
                TorchRuntime.LoaderError("torch_cuda") is { } cause
                    ? $"libtorch's CUDA library could not be loaded: {cause}"
                    : "No CUDA GPU is available to this program.",
                "Use the CPU, or build with -p:TorchBackend=cuda on a machine with an NVIDIA GPU and its driver."
            );

    // Without this check TorchSharp goes looking for a CUDA package, which can print and copy files.
    private static bool HasCudaBackend() => NativeLibrary.TryLoad("torch_cuda", typeof(Tensor).Assembly, null, out _);
}
