using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>Makes processes from the values that Adam moves: the log amplitude, then each hyperparameter, as its logarithm if positive.</summary>
internal static class Processes
{
    /// <summary>From values of shape (batch, 1 + hyperparameters).</summary>
    public static Process Of(Kernel kernel, Tensor raw)
    {
        var columns = raw.unsqueeze(2).split(1, 1);
        return new(
            kernel,
            columns[0].exp(),
            [
                .. kernel.Hyperparameters.Zip(columns.Skip(1), (each, value) =>
                    each.Kind == HyperparameterKind.Real ? value : value.exp()
                ),
            ]
        );
    }

    /// <summary>A batch of one.</summary>
    public static Process Of(Kernel kernel, double[] raw, Device device) => Of(kernel, Float64.FromRows([raw], device));

    /// <summary>The values with the amplitude and every duration multiplied by a factor each, but for any that are held.</summary>
    public static double[] Rescaled(
        Kernel kernel,
        double[] raw,
        double amplitude,
        double durations,
        Func<int, bool>? isHeld = null
    ) =>
        [
            .. raw.Select(
                (value, i) =>
                    isHeld?.Invoke(i) == true ? value
                    : i == 0 ? value + Math.Log(amplitude)
                    : value + (kernel.Hyperparameters[i - 1].Kind == HyperparameterKind.Duration ? Math.Log(durations) : 0)
            ),
        ];
}
