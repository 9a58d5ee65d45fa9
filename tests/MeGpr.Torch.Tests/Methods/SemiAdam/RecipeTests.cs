using MeGpr.Torch.Kernels;
using MeGpr.Torch.Tests.Tensors;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

public sealed class RecipeTests : TorchTest
{
    private static readonly SemiAdamOptions HeldLength = new()
    {
        Recipe = Recipe.Paper,
        Hyperparameters = new Dictionary<string, double> { ["length"] = 0.6 },
        Frozen = ["length"],
        ConstraintSd = 0.1,
    };

    /// <summary>A separate dense implementation gives 0.471 with an sd of 0.037, and the paper 0.447.</summary>
    [Fact]
    public void With_the_length_held_the_papers_recipe_comes_near_the_papers_van_der_pol()
    {
        var sample = VanDerPol(100);

        var fits = SemiAdamFit.RunMany(
            sample.Model,
            [.. Enumerable.Range(0, 6).Select(seed => sample.Draw(seed))],
            new() { SemiAdam = HeldLength }
        );

        Assert.InRange(fits.Average(fit => fit.Result.Parameters["mu"].Value), 0.41, 0.52);
        Assert.All(fits, fit => Assert.Equal(FitStatus.Converged, fit.Result.Status));
        Assert.All(fits, fit => Assert.Equal(0.6, fit.Hyperparameters["u.length"], 1e-12));
    }

    [Theory]
    [InlineData(Recipe.Paper)]
    [InlineData(Recipe.Widened)]
    public void With_the_length_free_the_joint_objective_collapses_and_the_fit_has_not_converged(Recipe recipe)
    {
        var fit = VanDerPol(50).Fit(new() { Recipe = recipe, Objective = Objective.Joint }).Result;

        Assert.InRange(fit.Parameters["mu"].Value, -0.1, 0.2);
        Assert.Equal(FitStatus.NotConverged, fit.Status);
        Assert.Contains(fit.Warnings, warning => warning.Code == "collapsed");
    }

    [Fact]
    public void Stock_adam_moves_every_free_value_by_its_rate_in_the_first_step()
    {
        SemiAdamFit After(double rate) => Sample.VanDerPol.Fit(HeldLength with { MaxSteps = 1, LearningRate = rate });

        var (small, large) = (After(0.01), After(0.03));

        Assert.Equal(1, large.Result.Iterations);
        Assert.Equal(0.02, Math.Abs(large.Result.Parameters["mu"].Value - small.Result.Parameters["mu"].Value), 1e-6);
        Assert.Equal(0.02, Math.Abs(Math.Log(large.Hyperparameters["u.amplitude"] / small.Hyperparameters["u.amplitude"])), 1e-6);
    }

    [Theory]
    [InlineData(ConstraintSampler.Uniform, FixedPoints.Smoothed)]
    [InlineData(ConstraintSampler.Uniform, FixedPoints.MonteCarlo)]
    [InlineData(ConstraintSampler.Rejection, FixedPoints.Observations)]
    public void Each_of_the_papers_alternatives_takes_the_same_steps_on_sines_as_in_the_dense_form(
        ConstraintSampler sampler,
        FixedPoints fixedPoints
    )
    {
        var options = HeldLength with { Sampler = sampler, FixedPoints = fixedPoints, MaxSteps = 20 };

        var (sines, dense) = (Sample.VanDerPol.Fit(options).Result, Sample.VanDerPol.Fit(options with { Dense = true }).Result);

        Assert.Equal(dense.Parameters["mu"].Value, sines.Parameters["mu"].Value, 1e-3);
        Assert.Equal(dense.Process!.LogMarginalLikelihood, sines.Process!.LogMarginalLikelihood, 0.05);
    }

    [Fact]
    public void The_evidence_recipe_ends_where_no_nearby_length_is_likelier()
    {
        var options = new SemiAdamOptions
        {
            Recipe = Recipe.Evidence,
            ConstraintSd = 1,
            ConstraintPoints = 40,
        };
        var best = Sample.VanDerPol.Fit(options);
        double At(double factor) =>
            Sample
                .VanDerPol.Fit(
                    options with
                    {
                        Hyperparameters = new Dictionary<string, double>
                        {
                            ["u.length"] = factor * best.Hyperparameters["u.length"],
                        },
                        Frozen = ["u.length"],
                    }
                )
                .Result.Process!.LogMarginalLikelihood;

        Assert.All([0.7, 1.4], factor => Assert.True(At(factor) < best.Result.Process!.LogMarginalLikelihood));
    }

    [Fact]
    public void A_frozen_hyperparameter_is_not_widened_and_a_latents_own_name_overrides_the_bare_one()
    {
        var starts = new Dictionary<string, double>
        {
            ["I.length"] = 1.1,
            ["length"] = 1.3,
            ["alpha"] = 9,
        };

        var found = Sample
            .Epidemic.Fit(
                new()
                {
                    Kernel = Kernel.RationalQuadratic,
                    Hyperparameters = starts,
                    Frozen = ["length", "S.alpha"],
                }
            )
            .Hyperparameters;

        Close.Numbers([1.3, 1.1, 9], [found["S.length"], found["I.length"], found["S.alpha"]], 1e-12);
        Assert.NotEqual(9, found["I.alpha"], 1e-3);
    }

    private static Sample VanDerPol(int rows) =>
        Sample.Of(Sample.VanDerPol.Text, 20, rows, 0.1, new() { ["mu"] = 0.5 }, new() { ["u"] = 2, ["u'"] = 0 }, "u");
}
