using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tests.Tensors;
using static MeGpr.Torch.Tests.Methods.Functions.UnknownFunctionTests;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Methods.Functions;

public sealed class FunctionKernelTests : TorchTest
{
    [Fact]
    public void AKernelWrittenAsATensorExpressionGivesWhatItsClosedFormDoes()
    {
        FunctionEstimate? own = null;
        Assert.Equal(0, TensorsLeftBy(() => own = With(new Gaussian())));
        var builtIn = With(Kernel.SquaredExponential);
        Assert.Equal("Gaussian", own!.Kernel);
        Assert.All(own.Upper.Zip(builtIn.Upper), pair => Assert.Equal(pair.Second, pair.First, 2e-3));
    }

    [Fact]
    public void AKernelThatSinesCannotHoldIsRefused() =>
        Assert.All([Kernel.Periodic, Kernel.Periodic + Kernel.Matern52, Kernel.Matern52.Warped()], kernel =>
            Assert.Contains(
                "does not support the kernel",
                Assert.Throws<InputException>(() => With(kernel)).Message,
                StringComparison.Ordinal
            )
        );

    [Theory]
    [InlineData(0.5, 0.5)]
    [InlineData(0.2, 0.6)]
    public void TheRationalQuadraticSpectrumGivesItsKernel(double t, double s)
    {
        var basis = new SineBasis(4, 300);
        var sum = WeightVariances
            .Of(Kernel.RationalQuadratic, basis, [0.3, 2.5])
            .Select((variance, j) => variance * basis.Value(j, t) * basis.Value(j, s))
            .Sum();
        Assert.Equal(Math.Pow(1 + (t - s) * (t - s) / (2 * 2.5 * 0.09), -2.5), sum, 1e-5);
    }

    private static FunctionEstimate With(Kernel kernel) =>
        Estimator
            .Fit(
                Model.Parse(Regression),
                DataSet.FromColumns(Times, new Dictionary<string, double[]> { ["y"] = Wave }),
                new() { FunctionKernels = new Dictionary<string, Kernel> { ["f"] = kernel } }
            )
            .Functions["f"];

    private sealed class Gaussian() : Kernel(Hyperparameter.Duration("length"))
    {
        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) => exp(-((t - s) / h[0]).square() / 2);
    }
}
