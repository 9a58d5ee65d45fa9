namespace MeGpr.Torch.Tests.Language;

public class ModelErrorTests
{
    [Theory]
    [InlineData("y' = 2x", "\"2*x\"")]
    [InlineData("y' = 0,5*y", "decimals with a point")]
    [InlineData("y' = (x + 1", "Close each bracket")]
    [InlineData("y' = x + 1)", "closes nothing")]
    [InlineData("y' = x +", "end of the line")]
    [InlineData("y' = z'", "\"z\" has no equation")]
    [InlineData("y' = x''", "higher order")]
    [InlineData("y' = y'", "in terms of itself")]
    [InlineData("y'*y' = x", "not linear")]
    [InlineData("y' + z' = x", "one highest derivative")]
    [InlineData("dx/dt = 1", "already has an equation on line 1")]
    [InlineData("a = b; b = c; c = a", "through \"b\", \"c\"")]
    [InlineData("x = 3", "\"x(0) = …\"")]
    [InlineData("t = 3", "reserved")]
    [InlineData("y' = Exp(x)", "Did you mean \"exp\"")]
    [InlineData("y' = k(x + 1)", "\"k*(…)\"")]
    [InlineData("y' = u(t)", "\"input u\"")]
    [InlineData("y' = x(t + 1)", "look ahead")]
    [InlineData("y' = x(t + k)", "look ahead")]
    [InlineData("y' = x(2*t)", "not constant")]
    [InlineData("observe y = x(t - 1)", "only in an equation")]
    [InlineData("y' = if(x(t - 1) > 0, 1, 0)", "cannot use a delay")]
    [InlineData("y' = (t > 5)*k", "not a number")]
    [InlineData("y' = if(t, 1, 0)", "not a condition")]
    [InlineData("y' = if(t < 1, 1)", "if(t < 5, a, b)")]
    [InlineData("when x < 1:", "sets no state")]
    [InlineData("when x < 1: k = 2", "not a state")]
    [InlineData("when x: x = 2", "comparison")]
    [InlineData("when x < 1: x = 2, x += 1", "twice")]
    [InlineData("A <-> B : kf", "two constants")]
    [InlineData("A -> B", "Write a reaction")]
    [InlineData("y' = increase(x)", "only in an observable")]
    [InlineData("x'(0) = 2", "at rest")]
    [InlineData("noise x ~ student", "degrees of freedom")]
    [InlineData("noise x ~ poisson(2)", "no argument")]
    [InlineData("noise x ~ binomial(k)", "known number of trials")]
    [InlineData("at 0 to k every 1: x += 2", "must be known")]
    [InlineData("y' = min(x)", "min(a, b)")]
    [InlineData("y' = x/(2 - 2)", "not a finite number")]
    [InlineData("y' = 1e999", "not a finite number")]
    [InlineData("y' = x % 2", "comment starts with #")]
    [InlineData("y' = x > 2", "comparison")]
    [InlineData("params k > 0", "Did you mean \"param\"")]
    [InlineData("k > 0", "follow \"param\"")]
    [InlineData("param rate > 0", "No equation uses \"rate\"")]
    [InlineData("param K > 0", "Did you mean \"k\"")]
    [InlineData("param x > 0", "is a state")]
    [InlineData("param k = 3", "param k start 0.3")]
    [InlineData("param k in [2, 1]", "no room")]
    [InlineData("param k in [0, 1] start 2", "outside its bounds")]
    [InlineData("param k < top", "\"top\" is not")]
    [InlineData("param k ~ normal(1, 0)", "not positive")]
    [InlineData("param k ~ uniform(1, 0)", "uniform(low, high)")]
    [InlineData("param k ~ weibull(1, 2)", "gamma(shape, rate)")]
    [InlineData("param k ~ student(0, 1)", "student(df, centre, scale)")]
    [InlineData("param k start 1 start 2", "two starts")]
    [InlineData("z(0) = 1", "\"z\" is not a state")]
    [InlineData("x'(0) = 1", "decides it")]
    [InlineData("x(0) = 1; x(0) = 2", "already has a value")]
    [InlineData("x(0) = 2*x", "cannot depend on the state")]
    [InlineData("x(k) = 1", "known number")]
    [InlineData("y' = (x > 1)*k", "condition")]
    [InlineData("y' = if(x, 1, 2)", "not a condition")]
    [InlineData("when x > 1: k = 2", "state")]
    [InlineData("z -> y : k; z' = 1", "both an equation and a reaction")]
    [InlineData("A <-> B : a, b; A'(0) = 0; B'(0) = 0", "their total")]
    [InlineData("A <-> B : a, b; B'(0) = 0; A(0) = 1 - B(0)", "come to rest")]
    [InlineData("y' = x(0)", "no line gives it")]
    [InlineData("noise z ~ normal", "neither a state nor an observable")]
    [InlineData("noise x ~ normal(0)", "must be positive")]
    [InlineData("noise x, x ~ normal", "already given")]
    [InlineData("observe z", "cannot be observed")]
    [InlineData("input x", "already a state")]
    [InlineData("at 1 x += 2", "Write a jump like")]
    [InlineData("at x: x += 2", "depends on a state")]
    [InlineData("at 1: x += 2; at 1: x = 0", "already jumps")]
    [InlineData("at 5 to 1 every 1: x += 2", "empty")]
    [InlineData("at 0 to 1e300 every 1: x += 2", "limit")]
    public void A_faulty_line_is_named_with_its_cause(string line, string expected)
    {
        var error = Assert.Throws<InputException>(() => Model.Parse($"x' = -k*x\n\n{line}\n# end"));

        Assert.Equal(3, error.Line);
        Assert.Contains(expected, error.Message, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("(", 100_000, "nested")]
    [InlineData("-", 100_000, "nested")]
    [InlineData("x^", 100_000, "nested")]
    [InlineData("x+", 600_000, "1 MB")]
    public void An_expression_past_a_limit_is_refused(string piece, int count, string expected) =>
        Assert.Contains(
            expected,
            Assert.Throws<InputException>(() => Model.Parse($"x' = {string.Concat(Enumerable.Repeat(piece, count))}x")).Message,
            StringComparison.Ordinal
        );

    [Theory]
    [InlineData("y{0}' = 1", "200 states")]
    [InlineData("observe y{0} = k{0}*x", "1000 parameters")]
    [InlineData("s{0} = s{1}", "nested")]
    public void A_model_past_a_limit_is_refused(string pattern, string expected)
    {
        var lines = Enumerable.Range(0, 5000).Select(i => string.Format(null, pattern, i, i + 1));

        Assert.Contains(
            expected,
            Assert.Throws<InputException>(() => Model.Parse($"x' = 1\n{string.Join('\n', lines)}")).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_missing_file_is_named() =>
        Assert.Equal("absent.ode", Assert.Throws<InputException>(() => Model.Load("absent.ode")).File);
}
