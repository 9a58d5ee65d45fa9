using MeGpr.Torch.Expressions;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Tensors;

public sealed class TensorLayerTests : TorchTest
{
    [Fact]
    public void A_tape_on_tensors_matches_the_tape_on_numbers_and_autograd_matches_calculus()
    {
        using var scope = NewDisposeScope();
        Expr x = Expr.State(0),
            a = Expr.Parameter(0);
        Op[] unary = [Op.Negate, Op.Exp, Op.Log, Op.Sqrt, Op.Sin, Op.Cos, Op.Tan, Op.Tanh, Op.Abs, Op.Step];
        Op[] binary = [Op.Add, Op.Subtract, Op.Multiply, Op.Divide, Op.Power, Op.Min, Op.Max];
        var all =
            unary
                .Select(op => Expr.Apply(op, a * x))
                .Concat(binary.Select(op => Expr.Apply(op, x, a)))
                .Aggregate((sum, term) => sum * 0.9 + term) * Expr.Time
            + Expr.Input(0);
        var tape = new Tape([all, all.Derivative(a), 3.0]);
        double[] times = [0.5, 2],
            states = [0.3, 1.1];
        var parameter = Float64.From([0.7], Cpu).requires_grad_();

        var results = tape.EvaluateStacked(
            Float64.From(times, Cpu),
            [Float64.From(states, Cpu)],
            [parameter],
            [Float64.Full(4, Cpu)]
        );
        results.select(-1, 0).sum().backward();

        var expected = times
            .Select(
                (time, i) =>
                {
                    var values = new double[3];
                    tape.Evaluate(time, [states[i]], [0.7], [4], values);
                    return values;
                }
            )
            .ToArray();
        Assert.Equal(expected.SelectMany(row => row), results.ToDoubles(), (p, q) => Math.Abs(p - q) < 1e-12);
        Assert.Equal(expected.Sum(row => row[1]), parameter.grad!.ToDoubles()[0], 1e-12);
    }

    [Fact]
    public void Safe_arithmetic_survives_collections_from_another_thread_and_leaks_nothing() =>
        UnderCollections(() =>
            Assert.Equal(
                0,
                TensorsLeftBy(() =>
                {
                    for (var i = 0; i < 2000; i++)
                    {
                        using var scope = NewDisposeScope();
                        var x = Float64.Full(i, Cpu, 3);
                        var y =
                            (x.Plus(x, 2).Plus(1).Times(2).Squared().Power(0.5).AtLeast(1).AtMost(1e9) - x)
                            / Float64.Full(1, Cpu);
                        Assert.Equal(5.0 * i + 2, y.ToDoubles()[2], 1e-9);
                    }
                })
            )
        );

    [Fact]
    public void A_tensor_does_not_share_memory_with_its_array_and_a_view_reads_in_its_own_order()
    {
        using var scope = NewDisposeScope();
        double[] values = [1, 2, 3, 4, 5, 6];
        var matrix = Float64.From(values, Cpu, 2, 3);
        values[0] = 9;
        Assert.Equal(
            [
                [1, 4],
                [2, 5],
                [3, 6],
            ],
            matrix.t().ToRows()
        );
        Assert.Equal([4, 5, 6], matrix[1].ToDoubles());
    }

    [Fact]
    public void Asking_for_cuda_gives_a_gpu_or_says_how_to_get_one()
    {
        try
        {
            Assert.Equal(TorchSharp.DeviceType.CUDA, Devices.Resolve(ComputeDevice.Cuda).type);
        }
        catch (InputException error)
        {
            Assert.Contains("TorchBackend=cuda", error.Remedy, StringComparison.Ordinal);
        }
    }

    [Fact]
    public void Relaxing_a_symbol_version_changes_one_flag_and_nothing_else()
    {
        if (!OperatingSystem.IsLinux())
        {
            return;
        }

        var original = File.ReadAllBytes(Path.Combine(AppContext.BaseDirectory, "libLibTorchSharp.so"));
        var image = original.ToArray();
        Assert.False(ElfVersions.MakeOptional(image, "GLIBCXX_3.4.999"));
        Assert.True(ElfVersions.MakeOptional(image, "GLIBCXX_3.4.32"));
        Assert.Equal([(0, 2)], original.Zip(image, (a, b) => ((int)a, (int)b)).Where(pair => pair.Item1 != pair.Item2));
    }
}
