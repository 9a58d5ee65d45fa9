using MeGpr.Torch.Data;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Language;
using MeGpr.Torch.Solvers;

namespace MeGpr.Torch.Tests.Solvers;

public class OdeSolverTests
{
    private static readonly Expr X = Expr.State(0),
        Y = Expr.State(1),
        Z = Expr.State(2),
        A = Expr.Parameter(0),
        B = Expr.Parameter(1);

    [Theory]
    [InlineData(1, 1, 0)]
    [InlineData(1e-9, 1e12, 0)]
    [InlineData(1e12, 1e-9, 0)]
    [InlineData(1, 1, 1.7e9)]
    public void An_oscillator_follows_its_closed_form_both_ways_in_any_units(double second, double metre, double epoch)
    {
        var times = TimeGrid.Between(epoch - 10 * second, epoch + 20 * second, 301);
        var solution = new OdeSolver(
            new(Equations(1, Y, -A * A * X), []),
            [1 / second],
            new([metre, metre / second], 1e-9)
        ).Solve(epoch, [metre, 0], times);

        Assert.All(times, (time, i) => Assert.Equal(Math.Cos((time - epoch) / second), solution.StatesAt(i)[0] / metre, 1e-7));
        Assert.InRange(solution.Steps, 10, 1000);
    }

    [Fact]
    public void Robertsons_stiff_kinetics_take_few_steps_and_match_the_published_values()
    {
        var model = Equations(0, -0.04 * X + 1e4 * Y * Z, 0.04 * X - 1e4 * Y * Z - 3e7 * Y * Y, 3e7 * Y * Y);
        var solution = new OdeSolver(new(model, []), [], new([1e-8, 1e-12, 1e-8])).Solve(0, [1, 0, 0], [40, 1e11]);

        Assert.Null(solution.Failure);
        Assert.Equal(0.7158270687, solution.StatesAt(0)[0], 1e-7);
        Assert.Equal(1, solution.StatesAt(0)[1] / 9.185534765e-6, 1e-6);
        Assert.Equal(1, solution.StatesAt(1)[0] / 2.083340150e-8, 1e-5);
        Assert.InRange(solution.Steps, 10, 5000);
    }

    [Fact]
    public void A_relaxation_oscillator_has_its_asymptotic_period()
    {
        const double mu = 1000;
        var period = (3 - 2 * Math.Log(2)) * mu + 7.0143 / Math.Cbrt(mu);
        var solution = new OdeSolver(new(Equations(1, Y, A * (1 - X * X) * Y - X), []), [mu], new([1, 1])).Solve(
            0,
            [2, 0],
            [300, 300 + period]
        );

        Assert.Equal(solution.StatesAt(0)[0], solution.StatesAt(1)[0], 1e-4);
        Assert.InRange(solution.Steps, 10, 10_000);
    }

    [Fact]
    public void A_value_at_a_jump_is_the_one_before_it_in_both_directions()
    {
        var model = new Model { States = [new("x", -X, 1)], Jumps = [new(0, 0, X + 1, 2), new(1, 0, X + 1, 2)] };
        var solver = new OdeSolver(new(model, []), [], new([1]));
        var last = (Math.Exp(-1) + 1) * Math.Exp(-1);
        double[] expected = [0, Math.Exp(-1), last];

        Assert.All(expected, (value, i) => Assert.Equal(value, solver.Solve(0, [0], [0, 1, 2]).StatesAt(i)[0], 1e-7));
        Assert.All(expected, (value, i) => Assert.Equal(value, solver.Solve(2, [last], [0, 1, 2]).StatesAt(i)[0], 1e-7));
    }

    [Fact]
    public void A_brief_pulse_and_a_step_in_an_input_are_integrated_exactly()
    {
        var input = new InputSignal([50, 50.001, 50.002, 70, 70], [0, 1000, 0, 0, 2]);
        var solution = new OdeSolver(new(Equations(0, Expr.Input(0)), [input]), [], new([1])).Solve(0, [0], [70, 100]);

        Assert.Equal(1, solution.StatesAt(0)[0], 1e-9);
        Assert.Equal(61, solution.StatesAt(1)[0], 1e-9);
    }

    [Theory]
    [InlineData(1, 3)]
    [InlineData(1e6, 3)]
    [InlineData(1, -0.5)]
    public void Sensitivities_match_finite_differences_across_jumps(double stiffness, double end)
    {
        var rates = Equations(2, -A * X * Y, stiffness * (B * X - Y));
        var model = new Model
        {
            States = rates.States,
            Parameters = rates.Parameters,
            Jumps = [new(-0.2, 0, X * B, 1), new(1, 0, X * B + A, 1)],
        };
        double[] point = [1, 0.5, 0.7, 1.3];
        OdeSolution Solve(double[] at) =>
            new OdeSolver(new(model, []), at[2..], new([1, 1], 1e-10) { Sensitivities = true }).Solve(0, at.AsSpan(0, 2), [end]);

        for (var cause = 0; cause < point.Length; cause++)
        {
            double[] up = [.. point],
                down = [.. point];
            (up[cause], down[cause]) = (up[cause] + 1e-4, down[cause] - 1e-4);
            Assert.Equal(
                (Solve(up).StatesAt(0)[1] - Solve(down).StatesAt(0)[1]) / 2e-4,
                Solve(point).SensitivitiesAt(0, 1)[cause],
                1e-5
            );
        }
    }

    [Fact]
    public void Failures_are_data_and_earlier_times_are_kept()
    {
        var explosion = new OdeSolver(new(Equations(0, X * X), []), [], new([1])).Solve(0, [1], [0.5, 2]);
        var endless = new OdeSolver(new(Equations(0, Y, -X), []), [], new([1, 1]) { StepBudget = 100 }).Solve(0, [1, 0], [1e6]);
        var reset = new OdeSolver(
            new(new Model { States = [new("x", -X, 1)], Jumps = [new(1, 0, 5, 2)] }, []),
            [],
            new([1])
        ).Solve(2, [1], [0]);

        Assert.Equal(
            (OdeFailure.Singular, OdeFailure.TooManySteps, OdeFailure.IrreversibleJump),
            (explosion.Failure, endless.Failure, reset.Failure)
        );
        Assert.Equal(1, explosion.FailureTime, 1e-6);
        Assert.Equal(2, explosion.StatesAt(0)[0], 1e-7);
        Assert.True(double.IsNaN(explosion.StatesAt(1)[0]));
    }

    private static Model Equations(int parameters, params Expr[] rates) =>
        new()
        {
            Inputs = Array.Exists(rates, rate => rate.DependsOn(Op.Input)) ? ["u"] : [],
            States = [.. rates.Select((rate, i) => new StateEquation($"x{i}", rate, i + 1))],
            Parameters =
            [
                .. Enumerable
                    .Range(0, parameters)
                    .Select(i => new Parameter($"p{i}", double.NegativeInfinity, double.PositiveInfinity, null, null, false, 1)),
            ],
        };
}
