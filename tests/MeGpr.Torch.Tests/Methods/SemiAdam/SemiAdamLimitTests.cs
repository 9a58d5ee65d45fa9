using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Solvers;
using MeGpr.Torch.Tests.Tensors;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

/// <summary>What semi-adam refuses, and how it says that a fit is not to be trusted.</summary>
public sealed class SemiAdamLimitTests : TorchTest
{
    [Fact]
    public void What_is_not_supported_is_refused_by_name()
    {
        var (model, data) = (Sample.Decay.Model, Sample.Decay.Draw());

        Refused(
            "no profile",
            model,
            data,
            new()
            {
                Profile = true,
                SemiAdam = new() { Recipe = Recipe.Paper },
            }
        );
        Refused(
            "no posterior",
            model,
            data,
            new()
            {
                SemiAdam = new() { Recipe = Recipe.Paper, FixedPoints = FixedPoints.Posterior },
            }
        );
        Refused("no hyperparameter", model, data, new() { SemiAdam = new() { Frozen = ["y.length"] } });
        Refused(
            "cannot be",
            model,
            data,
            new() { SemiAdam = new() { Hyperparameters = new Dictionary<string, double> { ["length"] = 0 } } }
        );
        Refused("not a state", model, data, new() { SemiAdam = new() { Latent = "y" } });
        Refused("solved in turn", Model.Parse("x' = sin(y) - x\ny' = k*x^2"), data, new() { SemiAdam = new() { Latent = "x" } });
        Refused("too rough", Model.Parse("x''' = -k*x"), data, new() { SemiAdam = new() { Kernel = Kernel.Matern52 } });
        Refused("learning rate", model, data, new() { SemiAdam = new() { LearningRate = double.NaN } });
    }

    [Theory]
    [InlineData("noise x ~ poisson", "poisson noise")]
    [InlineData("noise x ~ negbin", "negbin noise")]
    [InlineData("noise x ~ student(4)", "student noise")]
    [InlineData("noise x ~ laplace", "laplace noise")]
    [InlineData("noise x ~ normal(a*x)", "an sd that is an expression")]
    [InlineData("y' = x; y(0) = 0; observe z = increase(y)", "'increase'")]
    [InlineData("when x < 5: x = 9", "events")]
    [InlineData("at lag: x += 2", "jumps at estimated times")]
    [InlineData("y' = if(t < 2, x, 0)", "switches")]
    [InlineData("y' = sign(x - y)", "switches")]
    [InlineData("y' = x(t - 1)", "delays")]
    [InlineData("y' = x - y; y'(0) = 0", "starting at rest")]
    [InlineData("param k ~ gamma(2, 1)", "priors")]
    public void A_feature_of_the_language_that_it_lacks_is_refused_by_name_with_its_line(string lines, string name)
    {
        var model = Model.Parse($"x' = -k*x\n{lines.Replace(';', '\n')}");
        var data = DataSet.Parse("t,x,z\n0,20,\n1,12,16\n2,7,9\n3,4,6\n4,3,3\n5,2,2");

        var refusal = Assert.Throws<InputException>(() => SemiAdamFit.Run(model, data));

        Assert.Matches($"^semi-adam .*{name}", refusal.Cause);
        Assert.InRange(refusal.Line ?? 0, 2, 4);
    }

    [Fact]
    public void A_censored_value_is_refused_in_any_table_of_a_batch()
    {
        DataSet[] tables = [DataSet.Parse("t,x\n0,2\n1,1.2\n2,0.7\n3,0.4"), DataSet.Parse("t,x\n0,2\n1,1.2\n2,0.7\n3,<0.5")];

        Assert.Contains(
            "censored",
            Assert.Throws<InputException>(() => SemiAdamFit.RunMany(Sample.Decay.Model, tables)).Cause,
            StringComparison.Ordinal
        );
    }

    [Theory]
    [InlineData(6_000, true)]
    [InlineData(1_000_000, false)]
    public void A_problem_too_large_for_memory_is_refused_before_any_work(int rows, bool dense)
    {
        var times = TimeGrid.Between(0, 1, rows);
        var progress = new Listener(stage => Assert.Fail(stage.Stage));

        Refused(
            "too large",
            Sample.Decay.Model,
            DataSet.FromColumns(times, new Dictionary<string, double[]> { ["x"] = times }),
            new()
            {
                Progress = progress,
                SemiAdam = new() { Dense = dense },
            }
        );
    }

    [Fact]
    public void The_joint_objective_shrinks_the_damping_and_warns_of_its_bias()
    {
        var (joint, conditional) = (
            Sample.VanDerPol.Fit(new() { Objective = Objective.Joint }).Result,
            Sample.VanDerPol.Fit().Result
        );

        Assert.True(joint.Parameters["mu"].Value < conditional.Parameters["mu"].Value);
        Assert.Contains(joint.Warnings, warning => warning.Code == "biased-objective");
        Assert.Empty(conditional.Warnings);
    }

    [Fact]
    public void A_fit_that_runs_out_of_steps_has_not_converged() =>
        NotConverged("still moving", Sample.Epidemic.Fit(new() { MaxSteps = 1, Tolerance = 1e-4 }));

    [Fact]
    public void A_constraint_tighter_than_rounding_allows_is_reported() =>
        NotConverged("rounding", Sample.Decay.Fit(new() { ConstraintSd = 1e-12 }));

    [Fact]
    public void A_state_that_grows_from_almost_nothing_is_reported_as_not_supported() =>
        NotConverged("initial value", Sample.Of("x' = r*x*(1 - x/100); x(0) = 1e-4", 16, 40, 2, new() { ["r"] = 1.5 }, []).Fit());

    [Fact]
    public void Fixed_points_far_from_the_fitted_path_are_reported()
    {
        var gap = Sample.VanDerPol.Design with { Times = [.. TimeGrid.Between(0, 4, 12), .. TimeGrid.Between(14, 18, 12)] };

        NotConverged("fixed points", (Sample.VanDerPol with { Design = gap }).Fit(new() { FixedPoints = FixedPoints.Smoothed }));
    }

    [Fact]
    public void Cancelling_from_a_progress_report_stops_the_fit_and_leaks_nothing()
    {
        using var source = new CancellationTokenSource();
        var progress = new Listener(stage =>
        {
            if (stage.Stage.Contains("likelihood", StringComparison.Ordinal))
            {
                source.Cancel();
            }
        });

        Assert.Equal(
            0,
            TensorsLeftBy(() =>
                Assert.Throws<OperationCanceledException>(() =>
                    SemiAdamFit.Run(Sample.Decay.Model, Sample.Decay.Draw(), new() { Progress = progress }, source.Token)
                )
            )
        );
    }

    private static void Refused(string words, Model model, DataSet data, FitOptions options) =>
        Assert.Contains(
            words,
            Assert.Throws<InputException>(() => SemiAdamFit.Run(model, data, options)).Cause,
            StringComparison.Ordinal
        );

    private static void NotConverged(string words, SemiAdamFit fit)
    {
        Assert.Equal(FitStatus.NotConverged, fit.Result.Status);
        Assert.Contains(words, fit.Result.Warnings[0].Message, StringComparison.Ordinal);
    }

    private sealed class Listener(Action<FitProgress> hear) : IProgress<FitProgress>
    {
        public void Report(FitProgress value) => hear(value);
    }
}
