namespace MeGpr.Torch;

/// <summary>Where the tensors live.</summary>
public enum ComputeDevice
{
    /// <summary>The processor.</summary>
    Cpu,

    /// <summary>The first CUDA GPU. The program must reference a CUDA build of libtorch.</summary>
    Cuda,
}
