using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Tests.Language;

public class ModelLanguageTests
{
    [Theory]
    [InlineData("-x^2", -9)]
    [InlineData("2^3^2", 512)]
    [InlineData("2**-1 * x", 1.5)]
    [InlineData("x - 2 - 1", 0)]
    [InlineData("12/x/2", 2)]
    [InlineData("1e-1*x + .5 + 2.", 2.8)]
    [InlineData("[x + {1}]*t", 28)]
    [InlineData("min(x, 9, 2) + max(x, 1) + abs(-x)", 8)]
    [InlineData("ln(exp(x)) + log10(100*x/3) + log2(x + 1)", 7)]
    [InlineData("cosh(x)^2 - sinh(x)^2 + sin(x)^2 + cos(x)^2", 2)]
    [InlineData("tan(pi*x/12) + tanh(x - 3) + pow(x, 2) + sqrt(x + 1)", 12)]
    [InlineData("−2 × x² + 9·x⁻¹ + cos(π) + √(x + 1)", -14)]
    [InlineData("𝑥 ∗ 𝑡", 21)]
    [InlineData("x(t) +\n 1\n - 2 # remark", 2)]
    public void An_expression_has_its_usual_value(string expression, double expected) =>
        Assert.Equal(expected, Rates(Model.Parse($"x' = {expression}"), [3], [], time: 7)[0], 1e-12);

    [Theory]
    [InlineData("x'' = -k*x - c*x'")]
    [InlineData("x″ = −k*x − c*x′")]
    [InlineData("x’’ = -k*x - c*x’")]
    [InlineData("ẍ = -k*x - c*ẋ")]
    [InlineData("d2x/dt2 = -k*x - c*dx/dt")]
    [InlineData("d^2x/dt^2 = -k*x - c * d(x)/dt")]
    [InlineData("d²x/dt² = -k*x - c * d/dt x;")]
    [InlineData("x''(t) = -k*x(t) - c*x'(t)")]
    [InlineData("2*x'' + 2*k*x + 2*c*x' = 0")]
    [InlineData("force = -k*x\r\nx'' = force - drag\r\ndrag = c*x'")]
    public void Each_spelling_of_an_oscillator_is_the_same_system(string text)
    {
        var model = Model.Parse(text);

        Assert.Equal(["x", "x'"], model.StateNames);
        Assert.Equal(["k", "c"], model.ParameterNames);
        Assert.Equal([5, -3 * 2 - 0.5 * 5], Rates(model, [2, 5], [3, 0.5]));
    }

    [Fact]
    public void Only_t_and_pi_are_reserved()
    {
        var model = Model.Parse(
            "noise' = e + E + I + lambda + θ1 + exp + min + in + start + input + dose/dt\ninput = 2*at\nnoise(0) = 1\nparam start, in > 0 start 1"
        );

        Assert.Equal(["noise"], model.StateNames);
        Assert.Equal(["e", "E", "I", "lambda", "θ1", "exp", "min", "in", "start", "dose", "dt", "at"], model.ParameterNames);
    }

    [Fact]
    public void Names_that_print_alike_are_one_name() =>
        Assert.Equal(["k₁", "\u00B5"], Model.Parse("x' = k₁*x + k1 + \u00B5 + \u03BC").ParameterNames);

    [Fact]
    public void A_name_in_an_unused_shorthand_is_not_estimated() =>
        Assert.Equal(["k"], Model.Parse("R0 = k/unused\nx' = -k*x").ParameterNames);

    [Fact]
    public void The_rate_of_another_state_can_be_used() =>
        Assert.Equal([-6, 7], Rates(Model.Parse("x' = -k*x\ny' = 1 - x'"), [2, 0], [3]));

    [Fact]
    public void Clauses_combine_across_lines_and_may_use_constants()
    {
        var model = Model.Parse(
            """
            x' = a + b + c + d
            top = 2*5
            param a, b > 0 start top/10 per experiment
            param b <= top, c in [-inf, 1] ~ normal(-1, 0.5)
            param d ~ lognormal(log(1), 2)
            """
        );

        Assert.Equal(
            [
                (0, double.PositiveInfinity, 1, null, true),
                (0, 10, 1, null, true),
                (double.NegativeInfinity, 1, null, new NormalPrior(-1, 0.5), false),
                (0, double.PositiveInfinity, null, new LogScalePrior(new NormalPrior(0, 2)), false),
            ],
            model.Parameters.Select(p => (p.Lower, p.Upper, p.Start, p.Prior, p.PerExperiment))
        );
    }

    [Fact]
    public void A_known_value_may_use_parameters_inputs_and_other_known_values()
    {
        var model = Model.Parse("S' = -S*I\nI' = S*I\nS(t0) = Dose*F - I(t0)\nI(-2) = 3\nt0 = -2\ninput Dose");

        Assert.Equal([(0, -2.0), (1, -2.0)], model.KnownValues.Select(known => (known.State, known.Time)));
        Assert.Equal(47, Evaluate([model.KnownValues[0].Value], [], [0.5], [100])[0]);
    }

    [Fact]
    public void Jumps_are_sorted_and_doses_at_one_time_add_up()
    {
        var model = Model.Parse("x' = -x\ny' = x\nat 0.1 to 0.3 every 0.1: x += 100\nat 0.3, 0: x -= 1, y = 2*x");

        Assert.Equal(
            [(0, 0), (0, 1), (0.1, 0), (0.2, 0), (0.3, 0), (0.3, 1)],
            model.Jumps.Select(jump => (jump.Time, jump.State))
        );
        Assert.Equal([4, 10, 105, 105, 104, 10], Evaluate([.. model.Jumps.Select(jump => jump.NewValue)], [5, 0], [], []));
    }

    [Fact]
    public void An_observable_may_be_a_shorthand_be_used_in_equations_or_rescale_a_state()
    {
        var model = Model.Parse("A' = -CL*C\nobserve C = A/V\nD = 2*A\nobserve D\nobserve A = 3*A\nnoise C, D ~ lognormal(0.15)");

        Assert.Equal([-3], Rates(model, [6], [2, 4]));
        Assert.Equal([1.5, 12, 18], Evaluate([.. model.Observables.Select(observable => observable.Value)], [6], [2, 4], []));
        Assert.Equal((true, 0.15), (model.Noise[0].Family is LogNormalNoise, model.Noise[0].FixedSd));
    }

    [Fact]
    public void Shorthands_that_double_at_each_step_stay_small()
    {
        var lines = Enumerable.Range(1, 1000).Select(i => $"s{i} = s{i - 1} + s{i - 1}");

        Assert.Equal([Math.Pow(2, 1000)], Rates(Model.Parse($"x' = s1000\ns0 = x\n{string.Join('\n', lines)}"), [1], []));
    }

    private static double[] Rates(Model model, double[] states, double[] parameters, double time = 0) =>
        Evaluate([.. model.States.Select(state => state.Rate)], states, parameters, [], time);

    private static double[] Evaluate(Expr[] expressions, double[] states, double[] parameters, double[] inputs, double time = 0)
    {
        var results = new double[expressions.Length];
        new Tape(expressions).Evaluate(time, states, parameters, inputs, results);
        return results;
    }
}
