using MeGpr.Torch.Expressions;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Kernels;

/// <summary>A batch of processes on the <see cref="SineBasis"/>, each with its own padding (batch, 1). Differentiable.</summary>
internal static class Spectrum
{
    /// <summary>The share of its peak under which a spectrum from the cosine transform is rounding error.</summary>
    public const double Rounding = 1e-15;

    // Far under rounding error; subnormal numbers would slow the processor.
    private const double SmallestVariance = 1e-60;

    // Paddings go up by √2 from 1/32 to 16. They are few, so that a batch needs few tables of sines.
    private static readonly double[] Paddings = [.. Enumerable.Range(-10, 19).Select(step => Math.Pow(2, step / 2.0))];

    // Both ends, where the sines fall short first, and close pairs, which a narrow kernel still correlates.
    private static readonly double[] Probes = [0, 0.004, 0.03, 0.13, 0.29, 0.47, 0.5, 0.618, 0.81, 0.93, 0.99, 1];

    /// <summary>(batch, count): ω.</summary>
    public static Tensor Frequencies(Tensor padding, int count) =>
        Steps(1, count, padding.device).Times(Math.PI) / LengthOf(padding);

    /// <summary>(batch, count): the weights' variances for a unit amplitude, 2S(ω)/L.</summary>
    public static Tensor Variances(Process process, Tensor padding, int count)
    {
        var density = process.Kernel.LogSpectrum is { } closed
            ? new Tape([closed])
                .Evaluate(Frequencies(padding, count), [], [.. process.Hyperparameters.Select(each => each.flatten(1))], [])[0]
                .AtLeast(Math.Log(SmallestVariance))
                .exp()
            : CosineTransform(process, LengthOf(padding), count).AtLeast(SmallestVariance);
        return density.Times(2) / LengthOf(padding);
    }

    /// <summary>(batch, 1): the least padding beyond which the kernel, stretched by a margin, stays under a share of its variance.</summary>
    public static Tensor PaddingFor(Process process, double share, double margin)
    {
        var device = process.Amplitude.device;
        var ladder = Float64.From(Paddings, device, 1, Paddings.Length);

        // Several lags to a rung, so that a kernel which oscillates is not judged where it crosses zero.
        double[] within = [1, 1.07, 1.17, 1.3];
        var lags = Float64.From([0, .. Paddings.SelectMany(rung => within.Select(step => rung * step / margin))], device);
        var values = FromZero(process, lags.unsqueeze(0)).abs();
        var reaches = (values.narrow(1, 1, lags.shape[0] - 1) / values.narrow(1, 0, 1))
            .reshape(-1, Paddings.Length, within.Length)
            .amax([2])
            .Exceeds(share);
        var rung = (reaches.to_type(ScalarType.Float64) * Steps(1, Paddings.Length, device)).amax([1]);
        return ladder[0].index_select(0, rung.AtMost(Paddings.Length - 1).to_type(ScalarType.Int64)).unsqueeze(1);
    }

    /// <summary>
    /// (batch, 1): the largest difference between the sines' covariance and the kernel's, as a share of its variance.
    /// It is large for a kernel that is not stationary, or that does not die away.
    /// </summary>
    public static Tensor Mismatch(Process process, Tensor padding, Tensor variances)
    {
        var times = Float64.From(Probes, padding.device, 1, Probes.Length);
        var sines = (times.Plus(padding).unsqueeze(2) * Frequencies(padding, (int)variances.shape[1]).unsqueeze(1)).sin();
        var exact = process.Values(times, times);
        return (((sines * variances.unsqueeze(1)).matmul(sines.mT) - exact).abs().amax([1, 2]) / exact.amax([1, 2])).unsqueeze(1);
    }

    private static Tensor LengthOf(Tensor padding) => padding.Times(2).Plus(1);

    private static Tensor Steps(int first, int count, Device device) =>
        Float64.From([.. Enumerable.Range(first, count).Select(step => (double)step)], device, 1, count);

    /// <summary>(batch, n): k(lag, 0).</summary>
    private static Tensor FromZero(Process process, Tensor lags) =>
        process.Values(lags, Float64.Zeros(lags.device, 1, 1)).squeeze(2).expand(process.Amplitude.shape[0], -1);

    /// <summary>
    /// S(ω) = 2∫k(r)cos(ωr)dr by the trapezoid rule on [0, 4L], which is exact to rounding for a smooth kernel. A long
    /// tail is tapered off beyond L, since a cut would put a kink in the kernel and so make it look rough.
    /// </summary>
    private static Tensor CosineTransform(Process process, Tensor length, int count)
    {
        var perLength = 2 * count;
        var lags = Steps(0, 4 * perLength, length.device).Times(1.0 / perLength);
        var values = FromZero(process, lags * length) * lags.Plus(-2.5).Times(4).erfc();
        var sums = fft.rfft(values).real.slice(1, 2, 2 * count + 1, 2);
        return sums.Plus(values.narrow(1, 0, 1), -0.5) * length.Times(1.0 / perLength);
    }
}
