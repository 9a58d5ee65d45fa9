using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Storage;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Kernels;

public sealed class OperatorTests : TorchTest
{
    private const double Length = 0.7;

    private static readonly double[] First = [0, 0.4, 1.5],
        Second = [0.4, 2];

    [Fact]
    public void The_papers_example_matches_its_closed_form_once_the_misprint_is_mended()
    {
        using var scope = NewDisposeScope();
        var w = new LinearOperator((t, _) => ones_like(t), (t, _) => (t - 1).square());
        var expected =
            from t in First
            from s in Second
            select (1 - (t - 1) * (t - 1) * (t - s) / (Length * Length)) * Gauss(t - s);

        Close.Numbers(expected, Covariance(w, LinearOperator.Derivative(0), Float64.Zeros(Cpu, 0)).ToDoubles(), 1e-14);
    }

    [Fact]
    public void A_covariance_and_a_mean_are_differentiable_in_the_parameters()
    {
        using var scope = NewDisposeScope();
        var rate = Float64.From([1.3], Cpu).requires_grad_();
        var decay = new LinearOperator((_, p) => p[0], (t, _) => ones_like(t)) { Offset = (t, p) => p[0] * p[0] * t };

        // cov(u′ + ku, u′ + ku) = (1/ℓ² − r²/ℓ⁴ + k²)·k(r).
        var covariance = Covariance(decay, decay, rate);
        covariance.sum().Plus(decay.Mean(Float64.From(First, Cpu), rate).sum()).backward();

        double[] lags = [.. from t in First from s in Second select t - s];
        Close.Numbers(
            lags.Select(r => (Math.Pow(Length, -2) - r * r * Math.Pow(Length, -4) + 1.3 * 1.3) * Gauss(r)),
            covariance.ToDoubles(),
            1e-14
        );
        Assert.Equal(2 * 1.3 * (lags.Sum(Gauss) + First.Sum()), rate.grad!.ToDoubles()[0], 1e-12);
    }

    [Fact]
    public void The_appendixs_blocks_match_the_closed_forms_of_a_separable_kernel()
    {
        using var scope = NewDisposeScope();
        double[][] x =

            [
                [0.1, 0.5],
                [0.9, -0.3],
            ],
            y =

            [
                [0.1, 0.5],
                [0.4, 0.2],
                [-1, 0],
            ];

        // A component's orders of derivative in each of the two coordinates.
        int[][][] components =
        [
            [
                [0, 0],
            ],
            [
                [1, 0],
                [0, 1],
            ],
            [
                [2, 0],
                [1, 1],
                [1, 1],
                [0, 2],
            ],
        ];
        foreach (
            var (first, second) in from a in Enum.GetValues<FieldQuantity>()
            from b in Enum.GetValues<FieldQuantity>()
            select (a, b)
        )
        {
            var block = FieldCovariance.Block(
                (p, q) => (-0.5 * (p - q).square().sum(-1)).exp(),
                first,
                Float64.FromRows(x, Cpu),
                second,
                Float64.FromRows(y, Cpu)
            );
            var expected =
                from a in components[(int)first]
                from p in x
                from b in components[(int)second]
                from q in y
                select Factor(a[0], b[0], p[0] - q[0]) * Factor(a[1], b[1], p[1] - q[1]);
            Close.Numbers(expected, block.ToDoubles(), 1e-13);
        }

        static double Factor(int i, int j, double r) =>
            Math.Pow(-1, i) * new[] { 1, r, r * r - 1, r * (r * r - 3), r * r * (r * r - 6) + 3 }[i + j] * Math.Exp(-r * r / 2);
    }

    private static double Gauss(double lag) => Math.Exp(-0.5 * lag * lag / (Length * Length));

    private Tensor Covariance(LinearOperator first, LinearOperator second, Tensor parameters) =>
        first.Covariance(
            second,
            Kernel.SquaredExponential,
            Float64.From(First, Cpu),
            Float64.From(Second, Cpu),
            parameters,
            [Float64.Full(Length, Cpu)]
        );
}
