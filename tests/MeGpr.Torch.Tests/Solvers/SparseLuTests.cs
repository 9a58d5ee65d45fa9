using CsCheck;
using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Tests.Solvers;

public class SparseLuTests
{
    [Fact]
    public void A_random_pattern_is_solved_as_a_dense_matrix_is() =>
        Gen.Select(Gen.Long, Gen.Int[1, 25], Gen.Double[0.02, 0.6])
            .Sample(
                (seed, size, density) =>
                {
                    var random = new RandomSource(seed);
                    Partial[] entries =
                    [
                        .. Enumerable
                            .Range(0, size * size)
                            .Where(_ => random.Uniform() < density)
                            .Select(at => new Partial(at / size, at % size, 0)),
                    ];
                    var (values, dense) = (
                        Array.ConvertAll(entries, _ => random.Next()),
                        12 * Matrix<double>.Build.DenseIdentity(size)
                    );
                    foreach (var (entry, value) in entries.Zip(values))
                    {
                        dense[entry.Output, entry.Variable] -= value;
                    }

                    var (factors, stride) = (new SparseLu(new(size, entries)), Lanes.Pad(5));
                    var right = Matrix<double>.Build.Dense(size, stride, (_, _) => random.Next());
                    var (expected, many, one) = (dense.Solve(right), right.ToRowMajorArray(), right.Column(0).ToArray());
                    factors.Factor(12, values);
                    factors.Solve(many, stride);
                    factors.Solve(one);

                    Assert.All(many, (value, at) => Assert.Equal(expected[at / stride, at % stride], value, 1e-10));
                    Assert.All(one, (value, row) => Assert.Equal(expected[row, 0], value, 1e-10));
                },
                seed: "0000000000000",
                iter: 100,
                threads: 1
            );
}
