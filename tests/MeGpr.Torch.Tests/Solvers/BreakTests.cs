using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Tests.Solvers;

/// <summary>Switches, events, delays and rest, against closed forms and finite differences.</summary>
public class BreakTests
{
    private const string Ball = "h'' = -g; when h < 0: h' = -e*h'";

    [Theory]
    [InlineData("x' = -if(t < tb, a, b)*x", "1.3,0.9,0.2", "2", 4)]
    [InlineData("x' = if(x < level, a, -b*x + 2)", "1,0.7,0.4", "0.1", 4)]
    [InlineData("x' = -k*x + if(mod(t, period) < 0.4*period, a, 0)", "0.6,1.3,2", "1", 6)]
    [InlineData("x' = -k*x; at lag: x += dose*t", "0.5,1.2,3", "1", 4)]
    [InlineData("x' = -k*x; at lag to lag + 2 every 1: x *= f", "0.5,0.7,1.5", "1", 4)]
    [InlineData("x' = -1e5*(x - y); y' = -k*y; at lag: y += 2", "0.5,1.2", "1,1", 4)]
    [InlineData(Ball, "9.8,0.8", "1.5,0.2", 2.9)]
    [InlineData(Ball + "; z' = h + 1/(1 + h'^2)", "9.8,0.5", "1.5,0.2,0", 4)]
    [InlineData("v' = a - v/tau; n' = 0; when v > top: v = low, n += v", "2,1.5,1,0.1", "0,0", 5)]
    [InlineData("x'' = -k*x - f*sign(x')", "9,0.8", "1,0.1", 9)]
    [InlineData("x'' = -x + a*t - f*sign(x')", "0.3,0.5", "0.1,0.2", 6)]
    [InlineData("x' = a*sin(t) - b*x; y' = x; when x > top: x = top", "2,0.1,1", "0,0", 6)]
    [InlineData("N' = r*N*(1 - N(t - tau)/K)", "0.9,1.7,3", "0.5", 11)]
    [InlineData("x' = -k*x; y' = x(t - tau) - y(t - 2*tau); at lag: x += 2", "0.4,0.8,1.1", "1,0.3", 5)]
    [InlineData("x' = -1e4*(x - y(t - tau)); y' = -k*x", "0.8,0.7", "1,1", 5)]
    public void Sensitivities_match_finite_differences(string text, string parameters, string states, double end)
    {
        var (model, count) = (Model.Parse(text), Numbers(states).Length);
        double[] point = [.. Numbers(states), .. Numbers(parameters)];
        var exact = Solve(model, point[count..], point[..count], true, end);
        Assert.Null(exact.Failure);
        for (var cause = 0; cause < point.Length; cause++)
        {
            const double step = 1e-5;
            OdeSolution Moved(double by) =>
                point.Select((value, i) => i == cause ? value + by : value).ToArray() is var at
                    ? Solve(model, at[count..], at[..count], false, end)
                    : null!;
            var (up, down) = (Moved(step), Moved(-step));
            for (var d = 0; d < count; d++)
            {
                var difference = (up.StatesAt(0)[d] - down.StatesAt(0)[d]) / (2 * step);
                Assert.Equal(difference, exact.SensitivitiesAt(0, d)[cause], 3e-4 * (1 + Math.Abs(difference)));
            }
        }
    }

    [Fact]
    public void A_ball_bounces_at_the_times_of_its_closed_form_and_comes_to_rest()
    {
        var (g, e, fall) = (9.8, 0.7, Math.Sqrt(2 * 2 / 9.8));
        var solution = Solve(Model.Parse(Ball), [g, e], [2, 0], false, 3, 20);

        Assert.All(Enumerable.Range(0, 20), n =>
            Assert.Equal(fall * (1 + 2 * e * (1 - Math.Pow(e, n)) / (1 - e)), solution.Crossings[n], 1e-9)
        );
        Assert.Equal(0, solution.StatesAt(1)[0], 1e-8);
        Assert.Equal(0, solution.StatesAt(1)[1], 1e-8);
        Assert.InRange(solution.Steps, 20, 500);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(0.5, 0)]
    public void A_ball_that_does_not_bounce_or_lies_on_the_floor_stays_there(double e, double height) =>
        Assert.Equal(0, Solve(Model.Parse(Ball), [9.8, e], [height, 0], false, 5).StatesAt(0)[0], 1e-8);

    [Fact]
    public void A_resting_ball_lifts_off_when_the_force_turns()
    {
        var solution = Solve(Model.Parse("h'' = if(t < 5, -10, 2); when h < 0: h' = -0.3*h'"), [], [1, 0], false, 8);

        Assert.Equal(9, solution.StatesAt(0)[0], 1e-6);
    }

    // Each half swing loses 2f/k, until the spring is too weak.
    [Fact]
    public void Dry_friction_sticks_where_the_closed_form_says_and_slips_when_pulled()
    {
        Assert.Equal(
            1 - 4 * 0.22,
            Solve(Model.Parse("x'' = -x - 0.11*sign(x')"), [], [1, 0], false, 4 * Math.PI).StatesAt(0)[0],
            1e-7
        );
        Assert.Equal(0.1, Solve(Model.Parse("x'' = -x - 0.11*sign(x')"), [], [1, 0], false, 100).StatesAt(0)[0], 1e-7);
        Assert.Equal(8.0 / 6, Solve(Model.Parse("x'' = t - sign(x')"), [], [0, 0], false, 3).StatesAt(0)[0], 1e-7);
    }

    [Fact]
    public void A_delay_follows_the_method_of_steps()
    {
        double[] times = [0.5, 1, 1.5, 2.5, 3.7, 5];
        var solution = Solve(Model.Parse("x' = -x(t - 1)"), [], [1], false, times);

        double Exact(double t) =>
            Enumerable.Range(0, (int)t + 2).Sum(n => Math.Pow(-(t - n + 1), n) / MathNet.Numerics.SpecialFunctions.Factorial(n));
        Assert.All(times, (t, i) => Assert.Equal(Exact(t), solution.StatesAt(i)[0], 1e-8));
    }

    [Theory]
    [InlineData("if(1 < t < 3, 1, 0)", 2)]
    [InlineData("if(t >= 1 and not (t > 2 or t == 1.5), 1, 0)", 1)]
    [InlineData("if(t != 2, 1, 5)", 4)]
    [InlineData("floor(t)", 6)]
    [InlineData("mod(t, 2)", 4)]
    [InlineData("sign(sin(pi*t/1.5))", 1)]
    [InlineData("if(floor(t) == 2, 1, 0)", 1)]
    [InlineData("if(t > 1, sqrt(t - 1), 0)", 3.4641016151377544)]
    [InlineData("atan(1) + asin(t/8)*0 + acos(0)", 3 * Math.PI)]
    public void Switches_in_time_integrate_exactly(string rate, double integral) =>
        Assert.Equal(integral, Solve(Model.Parse($"x' = {rate}"), [], [0], false, 4).StatesAt(0)[0], 1e-7);

    [Theory]
    [InlineData("t == 2", 1)]
    [InlineData("t >= 2", 1)]
    [InlineData("t >= 0", 0)]
    [InlineData("sin(t) > 0.5", 2)]
    [InlineData("mod(t, 3) > 1", 3)]
    [InlineData("y > 1 and t > 4", 1)]
    public void An_event_happens_once_each_time_that_its_condition_turns_true(string condition, int count) =>
        Assert.Equal(count, Solve(Model.Parse($"n' = 0; y' = 1; when {condition}: n += 1"), [], [0, 0], false, 9).StatesAt(0)[0]);

    [Fact]
    public void An_event_uses_the_values_from_before_it_and_a_row_at_its_time_comes_first()
    {
        var solution = Solve(Model.Parse("a' = 0; b' = 0; when t > 1: a = b, b = a"), [], [1, 2], false, 1, 2);

        Assert.Equal([1, 2, 2, 1], [.. solution.StatesAt(0), .. solution.StatesAt(1)]);
    }

    [Fact]
    public void Events_that_set_each_other_off_stop_quickly_with_their_line()
    {
        var solution = Solve(
            Model.Parse("x' = 1\ny' = 0\nwhen x > 1 and y < 0.5: y = 1\nwhen y > 0.5: y = 0"),
            [],
            [0, 0],
            false,
            9
        );

        Assert.Contains("again and again at t = 1", solution.FailureText, StringComparison.Ordinal);
        Assert.InRange(solution.FailureLine!.Value, 3, 4);
        Assert.InRange(solution.Steps, 1, 2000);
    }

    [Theory]
    [InlineData("R' = a - b*R; R'(0) = 0", 3, 0.5, 6)]
    [InlineData("R' = a*R*(1 - R/b); R'(0) = 0", 0.001, 2e6, 2e6)]
    [InlineData("R <-> S : a, b; R(0) = 7; R'(0) = 0; S'(0) = 0", 3, 0.5, 1)]
    [InlineData("R' = -R + S; S' = (R - S)*a; R(0) = b; R'(0) = 0; S'(0) = 0", 3, 4, 3)]
    public void A_start_at_rest_has_its_closed_form_and_its_sensitivities(string text, double a, double b, double expected)
    {
        var model = Model.Parse(text);
        OdeSolution Rest(double first, double second) =>
            RestRows.Settle(
                new(model, []),
                [first, second],
                new double[model.States.Count],
                new([1e-9, 1e-9]) { Sensitivities = true },
                10
            );

        Assert.Equal(1, Rest(a, b).StatesAt(0)[0] / expected, 1e-7);
        var slopes = Rest(a, b).SensitivitiesAt(0, 0)[model.States.Count..].ToArray();
        Assert.Equal(
            (Rest(1.001 * a, b).StatesAt(0)[0] - Rest(0.999 * a, b).StatesAt(0)[0]) / 0.002,
            slopes[0] * a,
            1e-3 * expected
        );
        Assert.Equal(
            (Rest(a, 1.001 * b).StatesAt(0)[0] - Rest(a, 0.999 * b).StatesAt(0)[0]) / 0.002,
            slopes[1] * b,
            1e-3 * expected
        );
    }

    [Fact]
    public void What_never_settles_is_refused_with_its_line()
    {
        var fault = Assert.Throws<InputException>(() =>
            Simulator.Simulate(Model.Parse("R' = 1 + 0.1*sin(R)\nR'(0) = 0"), new() { Times = [0, 1] })
        );

        Assert.Equal(2, fault.Line);
        Assert.Contains("no steady state", fault.Cause, StringComparison.Ordinal);
    }

    private static double[] Numbers(string list) =>
        Array.ConvertAll(list.Split(','), number => double.Parse(number, System.Globalization.CultureInfo.InvariantCulture));

    private static OdeSolution Solve(
        Model model,
        double[] parameters,
        double[] states,
        bool sensitivities,
        params double[] times
    ) =>
        new OdeSolver(
            new(model, []),
            parameters,
            new(Array.ConvertAll(states, _ => 0.1), 1e-11) { Sensitivities = sensitivities, LongestForcedStep = 0.2 }
        ).Solve(0, states, times);
}
