using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Kernels;

/// <summary>
/// A stationary process on [0, 1] as Σ wⱼ sin(ωⱼ(t + padding)), with ωⱼ = πj/L and independent weights of variance
/// 2S(ωⱼ)/L, where S is the kernel's spectral density (Solin and Särkkä, 2020). The functions do not depend on the
/// kernel, so steps, starts and trials share them. This half needs no libtorch; <see cref="Spectrum"/> is the other.
/// </summary>
/// <param name="Padding">How far the sines' interval reaches beyond each end. They vanish there, so it must exceed the kernel's reach.</param>
/// <param name="Count">The number of sines.</param>
internal readonly record struct SineBasis(double Padding, int Count)
{
    /// <summary>L.</summary>
    public double Length => 1 + 2 * Padding;

    /// <summary>The half-waves that the last sine has on [0, 1].</summary>
    public double Resolution => Count / Length;

    /// <summary>Of the sine with this index, counted from 0.</summary>
    public double Frequency(int index) => Math.PI * (index + 1) / Length;

    /// <summary>One sine, or a derivative of it.</summary>
    public double Value(int index, double time, int order = 0) =>
        Math.Pow(Frequency(index), order) * double.SinPi((index + 1) * (time + Padding) / Length + order / 2.0);

    /// <summary>The weights' variances for a unit amplitude, or null if the kernel's spectrum has no closed form.</summary>
    public double[]? Variances(Kernel kernel, ReadOnlySpan<double> hyperparameters)
    {
        if (kernel.LogSpectrum is not { } spectrum)
        {
            return null;
        }

        var (tape, variances) = (new Tape([spectrum]), new double[Count]);
        for (var j = 0; j < Count; j++)
        {
            tape.Evaluate(Frequency(j), [], hyperparameters, [], variances.AsSpan(j, 1));
            variances[j] = 2 * Math.Exp(variances[j]) / Length;
        }

        return variances;
    }
}
