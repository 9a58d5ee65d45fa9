using MeGpr.Torch.Expressions;
using MeGpr.Torch.Methods.SemiAdam;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

public sealed class LatentFormTests
{
    [Theory]
    [InlineData("x1' = -a*x1; x2' = a*x1 - b*x2", 1)]
    [InlineData("u'' = a*(1 - u^2)*u' - b*u + sin(t)", 0)]
    [InlineData("V' = a*(V - V^3/3 + R); R' = -(V - 0.2 + b*R)/a", 0)]
    [InlineData("S' = -a*S*I; I' = a*S*I - b*I", 1)]
    [InlineData("S' = -a*S*I; I' = a*S*I - b*I; R' = b*I", 2)]
    public void One_latents_derivatives_along_a_solution_give_back_every_state_and_only_they_meet_the_constraint(
        string text,
        int latent
    )
    {
        var model = Model.Parse(text.Replace(';', '\n'));
        var form = LatentForm.SingleLatent(model, [latent])!;
        double[] states = [.. model.States.Select((_, d) => 0.7 + 0.4 * d)];
        var derivatives = new List<Expr> { Expr.State(latent) };
        while (derivatives.Count <= states.Length)
        {
            derivatives.Add(
                derivatives[^1]
                    .DerivativeAlong(leaf =>
                        leaf.Op switch
                        {
                            Op.Time => Expr.One,
                            Op.State => model.States[leaf.Index].Rate,
                            _ => Expr.Zero,
                        }
                    )
            );
        }

        var along = Evaluate(derivatives, states);

        Assert.Equal([latent], form.Latents);
        Assert.Equal(states, Evaluate([.. states.Select((_, d) => form.InLatents(Expr.State(d)))], along), (a, b) =>
            Math.Abs(a - b) < 1e-12
        );
        Assert.Equal(0, Evaluate([form.Constraints[0].Residual], along)[0], 1e-12);
        Assert.Equal(1, Evaluate([form.Constraints[0].Residual], [.. along[..^1], along[^1] + 1])[0], 1e-12);
    }

    [Fact]
    public void A_system_that_cannot_be_solved_in_turn_has_no_single_latent_but_one_for_each_state()
    {
        var model = Model.Parse("x' = sin(y) - x\ny' = a*x^2 - y");

        Assert.Null(LatentForm.SingleLatent(model, [0, 1]));
        Assert.Equal([0, 1], LatentForm.PerState(model).Latents);
    }

    private static double[] Evaluate(List<Expr> expressions, double[] states)
    {
        var values = new double[expressions.Count];
        new Tape(expressions).Evaluate(0.3, states, [1.3, 0.6], [], values);
        return values;
    }
}
