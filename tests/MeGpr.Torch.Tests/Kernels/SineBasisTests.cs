using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Kernels;

public sealed class SineBasisTests : TorchTest
{
    private const double Length = 0.1;

    [Theory]
    [InlineData("se", 1e-12)]
    [InlineData("matern52", 1e-4)]
    [InlineData("matern72", 1e-7)]
    [InlineData("matern92", 1e-9)]
    public void Sines_with_the_closed_form_variances_give_the_kernel_and_its_slopes_with_no_tensor(string name, double tolerance)
    {
        using var scope = NewDisposeScope();
        var (kernel, basis, random) = (Kernel.Named(name), new SineBasis(1, 2000), new Random(1));
        double[]? variances = null;

        Assert.Equal(0, TensorsLeftBy(() => variances = basis.Variances(kernel, [Length])));
        foreach (var (i, j) in new[] { (0, 0), (1, 0), (1, 1) })
        {
            var t = random.NextDouble() * 0.9;
            var s = t + 0.1 * random.NextDouble();
            var exact = kernel
                .Derivative(i, j, Float64.Full(t, Cpu, 1), Float64.Full(s, Cpu, 1), [Float64.Full(Length, Cpu, 1)])
                .ToDoubles()[0];
            var sum = variances!.Select((variance, k) => variance * basis.Value(k, t, i) * basis.Value(k, s, j)).Sum();
            Assert.Equal(exact, sum, tolerance / Math.Pow(Length, i + j));
        }
    }

    [Fact]
    public void The_cosine_transform_of_an_expression_equals_the_closed_form_to_rounding()
    {
        using var scope = NewDisposeScope();
        var (basis, product) = (new SineBasis(0.5, 80), Kernel.SquaredExponential * Kernel.SquaredExponential);
        var length = Float64.Full(Length * Math.Sqrt(2), Cpu, 1, 1, 1);

        var transformed = Spectrum.Variances(
            new(product, ones_like(length), [length, length]),
            Float64.Full(basis.Padding, Cpu, 1, 1),
            basis.Count
        );

        Assert.Null(basis.Variances(product, [Length, Length]));
        Assert.Equal(basis.Variances(Kernel.SquaredExponential, [Length])!, transformed.ToDoubles(), (a, b) =>
            Math.Abs(a - b) < 1e-15
        );
    }
}
