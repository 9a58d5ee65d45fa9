using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Kernels;

/// <summary>The contract that every kernel keeps.</summary>
public sealed class KernelTests : TorchTest
{
    /// <summary>Each kernel with the highest derivative of its paths that is tested.</summary>
    private static readonly Dictionary<string, (Kernel Kernel, int Order)> All = new()
    {
        ["se"] = (Kernel.SquaredExponential, 3),
        ["matern52"] = (Kernel.Matern52, 2),
        ["matern72"] = (Kernel.Matern72, 3),
        ["matern92"] = (Kernel.Matern92, 4),
        ["rq"] = (Kernel.RationalQuadratic, 2),
        ["periodic"] = (Kernel.Periodic, 2),
        ["sum"] = (Kernel.Matern52 + Kernel.Periodic, 2),
        ["product"] = (Kernel.SquaredExponential * Kernel.Matern72, 2),
        ["warped"] = (Kernel.Matern52.Warped(), 2),
        ["own"] = (new Matern32(useAbs: false), 1),
    };

    // The first two pairs lie on the diagonal.
    private static readonly double[] First = [0.3, 0, 0.1, 0.8, 0.52],
        Second = [0.3, 0, 0.45, 0.2, 0.5];

    public static TheoryData<string> Names => [.. All.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Each_derivative_is_the_finite_difference_of_the_one_below_on_the_diagonal_too(string name)
    {
        const double Step = 1e-7;
        using var scope = NewDisposeScope();
        var (kernel, order) = All[name];
        Tensor t = Float64.From(First, Cpu),
            s = Float64.From(Second, Cpu);
        var h = Values(kernel);
        Tensor[][] Table(double inFirst, double inSecond) =>
            kernel.Derivatives(order, order, t.Plus(inFirst), s.Plus(inSecond), h);
        var (exact, later, earlier, right, left) = (
            Table(0, 0),
            Table(Step, 0),
            Table(-Step, 0),
            Table(0, Step),
            Table(0, -Step)
        );

        Close.Tensors(kernel.Evaluate(t, s, h), exact[0][0], 1e-14);
        for (var i = 0; i <= order; i++)
        {
            for (var j = 0; j < order; j++)
            {
                Close.Tensors((right[i][j] - left[i][j]).Times(0.5 / Step), exact[i][j + 1], 2e-5);
                Close.Tensors((later[j][i] - earlier[j][i]).Times(0.5 / Step), exact[j + 1][i], 2e-5);
            }
        }
    }

    [Theory]
    [InlineData("se")]
    [InlineData("matern52")]
    [InlineData("matern72")]
    [InlineData("matern92")]
    public void Closed_forms_equal_autograd(string name)
    {
        using var scope = NewDisposeScope();
        var (kernel, order) = All[name];
        var (t, s, h) = (Float64.From(First, Cpu), Float64.From(Second, Cpu), Values(kernel));
        var closed = kernel.Derivatives(order, order, t, s, h).SelectMany(row => row);

        Assert.All(Autograd.Derivatives(kernel, order, order, t, s, h).SelectMany(row => row).Zip(closed), pair =>
            Close.Tensors(pair.First, pair.Second, 1e-11)
        );
    }

    [Theory]
    [InlineData("se", 1, 3)]
    [InlineData("matern52", 5 / 3.0, 25)]
    [InlineData("matern72", 7 / 5.0, 49 / 5.0)]
    [InlineData("matern92", 9 / 7.0, 243 / 35.0)]
    public void The_variances_of_the_derivatives_are_the_spectral_moments(string name, double first, double second)
    {
        using var scope = NewDisposeScope();
        Tensor t = Float64.Full(0.4, Cpu, 1),
            length = Float64.Full(0.5, Cpu, 1);

        Assert.Equal(4 * first, Kernel.Named(name).Derivative(1, 1, t, t, [length]).ToDoubles()[0], 1e-10);
        Assert.Equal(16 * second, Kernel.Named(name).Derivative(2, 2, t, t, [length]).ToDoubles()[0], 1e-10);
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void A_batch_equals_a_loop(string name)
    {
        using var scope = NewDisposeScope();
        var kernel = All[name].Kernel;
        Tensor t = Float64.From(First, Cpu),
            s = Float64.From(Second, Cpu),
            factors = Float64.From([1, 1.7], Cpu, 2, 1);
        var batch = kernel.Derivative(1, 1, t, s, [.. Values(kernel).Select(value => value * factors)]);

        Assert.All([0, 1], member =>
            Close.Tensors(
                kernel.Derivative(1, 1, t, s, [.. Values(kernel).Select(value => value * factors[member])]),
                batch[member],
                1e-13
            )
        );
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Values_and_slopes_have_a_positive_semidefinite_covariance(string name)
    {
        using var scope = NewDisposeScope();
        var (kernel, t) = (All[name].Kernel, Float64.From(First, Cpu));
        var table = kernel.Derivatives(1, 1, t.unsqueeze(1), t.unsqueeze(0), Values(kernel));
        var matrix = cat([.. table.Select(row => cat(row, 1))], 0);

        Close.Tensors(matrix.mT, matrix, 1e-12);
        Assert.All(linalg.eigvalsh(matrix).ToDoubles(), eigenvalue => Assert.True(eigenvalue > -1e-10));
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void Derivatives_stay_on_the_device_of_their_arguments(string name)
    {
        using var scope = NewDisposeScope();
        var (kernel, t) = (All[name].Kernel, Float64.Zeros(META, 3));

        Assert.Equal(META.type, kernel.Derivative(1, 1, t, t, [.. kernel.Hyperparameters.Select(_ => t)]).device_type);
    }

    [Fact]
    public void A_kernel_is_refused_one_derivative_past_its_smoothness_and_a_better_one_is_named()
    {
        Assert.All(All.Values, each => KernelCheck.Require(each.Kernel, each.Order, Cpu));
        Assert.Contains(
            "matern72",
            Assert.Throws<InputException>(() => KernelCheck.Require(Kernel.Matern52, 3, Cpu)).Remedy,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "matern52",
            Assert.Throws<InputException>(() => KernelCheck.Require(All["own"].Kernel, 2, Cpu)).Remedy,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_kernel_that_uses_abs_is_told_to_use_distance() =>
        Assert.Contains(
            "Distance",
            Assert.Throws<InputException>(() => KernelCheck.Require(new Matern32(useAbs: true), 1, Cpu)).Remedy,
            StringComparison.Ordinal
        );

    private Tensor[] Values(Kernel kernel) =>
        [.. kernel.Hyperparameters.Select((each, i) => Float64.Full(each.Start ?? 0.4 + 0.2 * i, Cpu, 1))];

    private sealed class Matern32(bool useAbs) : Kernel(Hyperparameter.Duration("length"))
    {
        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h)
        {
            var z = (useAbs ? (t - s).abs() : Distance(t, s)) / h[0];
            return (1 + z) * exp(-z);
        }
    }
}
