using System.Runtime.CompilerServices;
using MathNet.Numerics;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>The variances of a <see cref="SineBasis"/>'s weights as plain numbers, for any stationary kernel. A built-in one loads no libtorch.</summary>
internal static class WeightVariances
{
    private const double MostMismatch = 0.05; // Of the variance. Even exp(−|r|) is held closer than this.

    /// <summary>For a unit amplitude.</summary>
    public static double[] Of(Kernel kernel, SineBasis basis, double[] hyperparameters) =>
        basis.Variances(kernel, hyperparameters)
        ?? (
            kernel is RationalQuadraticKernel
                ?
                [
                    .. Enumerable
                        .Range(0, basis.Count)
                        .Select(j =>
                            2 / basis.Length * RationalQuadratic(basis.Frequency(j), hyperparameters[0], hyperparameters[1])
                        ),
                ]
                : FromTensors(kernel, basis, hyperparameters)
        );

    /// <summary>Whether sines can stand for it: it must depend on t − s alone, and die away.</summary>
    public static bool Serves(Kernel kernel, double[] hyperparameters) =>
        kernel is not PeriodicKernel
        && (kernel.LogSpectrum is not null || kernel is RationalQuadraticKernel || IsMatched(kernel, hyperparameters));

    /// <summary>S = 2√π s (sω/2)^ν K_ν(sω)/Γ(α), with s = √(2α) ℓ and ν = α − ½.</summary>
    private static double RationalQuadratic(double frequency, double length, double alpha)
    {
        var (scale, order) = (Math.Sqrt(2 * alpha) * length, alpha - 0.5);
        var z = scale * frequency;
        return 2
            * Math.Sqrt(Math.PI)
            * scale
            * Math.Exp(
                order * Math.Log(z / 2)
                    - z
                    - SpecialFunctions.GammaLn(alpha)
                    + Math.Log(SpecialFunctions.BesselKScaled(Math.Abs(order), z))
            );
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static double[] FromTensors(Kernel kernel, SineBasis basis, double[] hyperparameters)
    {
        var device = Devices.Resolve(ComputeDevice.Cpu);
        using var scope = NewDisposeScope();
        return SafeArithmetic
            .Retrying(() =>
                Spectrum.Variances(
                    ProcessOf(kernel, hyperparameters, device),
                    Float64.Full(basis.Padding, device, 1, 1),
                    basis.Count
                )
            )
            .ToDoubles();
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static bool IsMatched(Kernel kernel, double[] hyperparameters)
    {
        var device = Devices.Resolve(ComputeDevice.Cpu);
        KernelCheck.Require(kernel, 0, device);
        using var scope = NewDisposeScope();
        var (process, padding) = (ProcessOf(kernel, hyperparameters, device), Float64.Full(4, device, 1, 1));
        return SafeArithmetic
                .Retrying(() => Spectrum.Mismatch(process, padding, Spectrum.Variances(process, padding, 2048)))
                .ToDoubles()[0] < MostMismatch;
    }

    private static Process ProcessOf(Kernel kernel, double[] hyperparameters, Device device) =>
        new(kernel, Float64.Full(1, device, 1, 1, 1), [.. hyperparameters.Select(value => Float64.Full(value, device, 1, 1, 1))]);
}
