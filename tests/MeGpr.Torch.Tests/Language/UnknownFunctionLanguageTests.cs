using MeGpr.Torch.Kernels;
using MeGpr.Torch.Language;

namespace MeGpr.Torch.Tests.Language;

public sealed class UnknownFunctionLanguageTests
{
    [Fact]
    public void ALineDeclaresFunctionsWithTheirBoundsAndKernels()
    {
        var model = Model.Parse(
            "x' = a*b - c(x)*k + p\ninput u\nunknown a(t), b(u) > 0 kernel se, c(x), p(t) in [0, 1] ~ matern72"
        );
        Assert.Equal(["k"], model.ParameterNames);
        Assert.Equal(
            [("a", "t", 0, "se"), ("b", "u", 0, "se"), ("c", "x", 0, "matern72"), ("p", "t", 0.0, "matern72")],
            model.Functions.Select(each => (each.Name, each.Argument, each.Link.Lower, each.Kernel.Name))
        );
    }

    [Fact]
    public void TheKeywordStaysAName()
    {
        Assert.Equal(["unknown", "kernel"], Model.Parse("x' = -unknown*x + kernel").ParameterNames);
        Assert.Equal(["unknown"], Model.Parse("unknown' = -k*unknown\nunknown(0) = 1").StateNames);
        Assert.Empty(Model.Parse("x' = -unknown*x\nunknown = 2").ParameterNames);
    }

    [Fact]
    public void AFixedFunctionIsAConstantHoweverItIsWritten()
    {
        var model = Model.Parse("x' = mu(x) + mu\nunknown mu(x) > 0").Fix(new Dictionary<string, double> { ["mu"] = 2 });
        Assert.Empty(model.FunctionNames);
        Assert.True(model.States[0].Rate.Is(4));
    }

    [Theory]
    [InlineData("unknown f", "Expected \"(\"")]
    [InlineData("unknown f(x, t)", "takes one name")]
    [InlineData("unknown f(T)", "is not t, an input, a state")]
    [InlineData("unknown f(f)", "in terms of itself")]
    [InlineData("unknown f(t), g(t)", "No equation uses \"g\"")]
    [InlineData("unknown f(t); f = 2", "already an unknown function")]
    [InlineData("unknown f(t) per experiment", "does not support \"per experiment\"")]
    [InlineData("unknown f(t) kernel periodic", "does not support the periodic kernel")]
    [InlineData("unknown f(t) kernel cubic", "\"matern52\"")]
    [InlineData("unknown f(t); derive twice = 2*f", "changes in time")]
    [InlineData("unknown f(x); x(0) = f", "cannot depend on the state")]
    public void AFaultIsNamedWithItsLine(string line, string cause)
    {
        var fault = Assert.Throws<InputException>(() => Model.Parse($"x' = -f*x\n{line}"));
        Assert.Contains(cause, fault.Message, StringComparison.Ordinal);
        Assert.Equal(2, fault.Line);
    }

    [Fact]
    public void AnyJumbleOfItsWordsIsReadOrRefused()
    {
        string[] words =
        [
            "f",
            "g",
            "(",
            ")",
            "f(t)",
            "g(x)",
            "g(f)",
            "x",
            "x'",
            "t",
            ",",
            ">",
            "0",
            "kernel",
            "~",
            "se",
            "in [0, 1]",
            "start 1",
            "=",
            ";unknown",
        ];
        var (random, read) = (new Random(1), 0);
        for (var trial = 0; trial < 300; trial++)
        {
            var line = (trial % 2 == 0 ? "f(t) " : "") + string.Join(' ', random.GetItems(words, random.Next(1, 5)));
            var fault = Record.Exception(() => read += Model.Parse($"x' = -f*x + g\nunknown {line}").FunctionNames.Count);
            Assert.True(fault is null or InputException, $"{line}: {fault}");
        }

        Assert.InRange(read, 1, 300);
    }

    [Theory]
    [InlineData("", double.NegativeInfinity, double.PositiveInfinity)]
    [InlineData("> 1", 1, double.PositiveInfinity)]
    [InlineData("< 3", double.NegativeInfinity, 3)]
    [InlineData("in [1, 3]", 1, 3)]
    public void AnExpandedEquationIsTheLevelMovedByTheSines(string bounds, double lower, double upper)
    {
        var (basis, link, random) = (new FunctionBasis(2, 7, new(0.5, 40)), new Link(lower, upper), new Random(2));
        var rate = Model
            .Parse($"x' = f\nunknown f(x) {bounds}")
            .Expanded(new Dictionary<string, FunctionBasis> { ["f"] = basis })
            .States[0]
            .Rate;
        double[] weights = [.. Enumerable.Range(0, basis.Count).Select(_ => random.NextDouble() - 0.5)];
        foreach (var x in new[] { -9, 0.3, 2, 4.4, 7, 8.1, 50 })
        {
            var departure = basis.At(x).Zip(weights, (value, weight) => value * weight).Sum();
            Assert.Equal(link.Of(1.5) + departure, link.Of(rate.Evaluate(0, [x], [1.5, .. weights], [])), 1e-9);
        }
    }
}
