using CsCheck;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Tests.Expressions;

public class CompilerTests
{
    private static readonly Op[] Operations =
    [
        .. Enum.GetValues<Op>().Where(op => op > Op.Input && op is not (Op.Delay or Op.Increase)),
    ];

    // Up to 900 nodes, so that values must pass between the compiled pieces.
    [Fact]
    public void Compiled_and_interpreted_models_agree_to_the_bit() =>
        Gen.Select(Gen.Long, Gen.Int[1, 900])
            .Sample(
                (seed, size) =>
                {
                    var random = new RandomSource(seed);
                    List<Expr> nodes =
                    [
                        Expr.Time,
                        Expr.State(0),
                        Expr.State(1),
                        Expr.Parameter(0),
                        Expr.Parameter(1),
                        Expr.Input(0),
                        2,
                        -0.5,
                    ];
                    T Pick<T>(IReadOnlyList<T> from) => from[(int)(from.Count * random.Uniform())];
                    while (nodes.Count < size + 8)
                    {
                        var op = Pick(Operations);
                        nodes.Add(Expr.Apply(op, Pick(nodes), op < Op.Negate ? Pick(nodes) : null));
                    }

                    var tape = new Tape(nodes);
                    double[] states = [random.Next(), random.Next()],
                        parameters = [random.Next(), random.Next()],
                        inputs = [random.Next()],
                        expected = new double[nodes.Count];
                    tape.Evaluate(0.7, states, parameters, inputs, expected);

                    Assert.Equal(expected, Bound());
                    tape.Compiler.Compile();
                    Assert.Equal(expected, Bound());

                    double[] Bound()
                    {
                        var (bound, results) = (new BoundTape(tape), new double[nodes.Count]);
                        bound.Bind(parameters);
                        bound.Evaluate(0.7, states, inputs, results);
                        return results;
                    }
                },
                seed: "0000000000000",
                iter: 40,
                threads: 1
            );
}
