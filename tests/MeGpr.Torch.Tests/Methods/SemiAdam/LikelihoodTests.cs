using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Storage;
using MeGpr.Torch.Tensors;
using MeGpr.Torch.Tests.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Tests.Methods.SemiAdam;

public sealed class LikelihoodTests : TorchTest
{
    private static readonly Objective[] Objectives = Enum.GetValues<Objective>();

    [Fact]
    public void Both_objectives_equal_gaussian_densities_written_out_by_hand()
    {
        var sample = Sample.Of("x' = b - k*x", 8, 12, 0.05, new() { ["k"] = 0.5, ["b"] = 0.2 }, new() { ["x"] = 2 });
        var trial = sample.Started(
            new()
            {
                Dense = true,
                ConstraintPoints = 9,
                ConstraintSd = 0.02,
            },
            Cpu
        );
        double b = trial.Packed[0],
            k = trial.Packed[1],
            sd = Math.Exp(trial.Packed[2]);
        double amplitude = trial.Scales[0] * Math.Exp(trial.Packed[3]),
            length = trial.Span * Math.Exp(trial.Packed[4]);

        // Each row observes Slope·x′ + Level·x.
        (double Time, double Slope, double Level, double Value, double Sd)[] rows =
        [
            .. Sampler.Spread(trial.Design.Grid, 9, () => 0.5).Select(site => (trial.SiteTimes[site], 1.0, k, b, 0.02)),
            .. trial.Run.Series[0].Times.Zip(trial.Run.Series[0].Values, (time, value) => (time, 0.0, 1.0, value, sd)),
        ];
        double MinusLogDensity(int count)
        {
            var factor = Matrix<double>
                .Build.Dense(count, count, (i, j) =>
                {
                    var (p, q, z) = (rows[i], rows[j], (rows[i].Time - rows[j].Time) / length);
                    return (i == j ? p.Sd * p.Sd : 0)
                        + amplitude
                            * amplitude
                            * Math.Exp(-z * z / 2)
                            * (
                                p.Level * q.Level
                                + (p.Level * q.Slope - p.Slope * q.Level) * z / length
                                + p.Slope * q.Slope * (1 - z * z) / (length * length)
                            );
                })
                .Cholesky();
            var values = Vector<double>.Build.Dense(count, i => rows[i].Value);
            return (values * factor.Solve(values) + factor.DeterminantLn + count * Math.Log(2 * Math.PI)) / 2;
        }

        Assert.Equal(MinusLogDensity(21), Evaluate([trial], Objective.Joint).Losses[0], 1e-8);
        Assert.Equal(MinusLogDensity(21) - MinusLogDensity(9), Evaluate([trial], Objective.Conditional).Losses[0], 1e-8);
    }

    [Theory]
    [InlineData("se", true, Formulation.PerState)]
    [InlineData("se", false, Formulation.PerState)]
    [InlineData("matern72", true, Formulation.SingleLatent)]
    [InlineData("rq", false, Formulation.SingleLatent)]
    public void Gradients_in_the_parameters_the_noise_and_the_kernel_match_finite_differences(
        string kernel,
        bool dense,
        Formulation formulation
    )
    {
        const double Step = 1e-4;
        var trial = Sample.Epidemic.Started(
            new()
            {
                Kernel = Kernel.Named(kernel),
                Dense = dense,
                Formulation = formulation,
                ConstraintPoints = 30,
                ConstraintSd = 3,
            },
            Cpu
        );
        (trial.KnownShare, trial.Ranks) = (1e-3, [.. trial.Ranks.Select(_ => 32)]);
        var start = trial.Packed;
        foreach (var objective in Objectives)
        {
            double Loss(int index, double shift)
            {
                trial.Packed = [.. start.Select((value, i) => i == index ? value + shift : value)];
                return Evaluate([trial], objective).Losses[0];
            }

            double[] differences = [.. start.Select((_, i) => (Loss(i, Step) - Loss(i, -Step)) / (2 * Step))];
            trial.Packed = start;
            Assert.Equal(differences, Evaluate([trial], objective).Gradients[0], (a, b) =>
                Math.Abs(a - b) < 1e-3 * (1 + Math.Abs(a))
            );
        }
    }

    [Theory]
    [InlineData("se", Objective.Conditional, 0.05)]
    [InlineData("se", Objective.Joint, 0.05)]
    [InlineData("rq", Objective.Conditional, 0.05)]
    [InlineData("periodic", Objective.Conditional, 0.3)]
    public void The_low_rank_form_that_a_fit_ends_with_matches_the_dense_likelihood(
        string kernel,
        Objective objective,
        double standardErrors
    )
    {
        var (loss, optimum) = Mismatch(Sample.VanDerPol.Finished(new() { Kernel = Kernel.Named(kernel), Objective = objective }));

        Assert.InRange(loss, 0, 0.2);
        Assert.InRange(optimum, 0, standardErrors);
    }

    [Fact]
    public void For_a_rough_kernel_the_dense_likelihood_nears_the_low_rank_one_as_the_constraint_points_grow()
    {
        var trial = Sample.VanDerPol.Finished(new() { Kernel = Kernel.Matern72 });

        // The narrower the kernel, the sooner the limit is reached.
        trial.Packed[trial.Design.KernelAt(0)] -= Math.Log(10);
        var mismatches = Array.ConvertAll([128, 1024], points =>
        {
            trial.ConstraintPoints = points;
            return Mismatch(trial);
        });

        Assert.True(mismatches[0].Loss > 10 * mismatches[1].Loss);
        Assert.InRange(mismatches[1].Optimum, 0, 0.1);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void A_batch_equals_a_loop_and_a_member_without_a_factor_spoils_no_other(bool dense)
    {
        var options = new SemiAdamOptions { Dense = dense, ConstraintPoints = 50 };
        var first = Sample.VanDerPol.Started(options, Cpu);
        Trial[] trials =
        [
            first,
            Sample.VanDerPol.Started(options, Cpu, 1, first.Design),
            Sample.VanDerPol.Started(options, Cpu, 2, first.Design),
        ];
        trials[2].Ranks = first.Ranks;
        trials[1].Packed[0] = double.NaN;

        var (losses, gradients) = Evaluate(trials, Objective.Conditional);

        Assert.Equal(double.NaN, losses[1]);
        foreach (var member in new[] { 0, 2 })
        {
            var alone = Evaluate([trials[member]], Objective.Conditional);
            Assert.Equal(alone.Losses[0], losses[member], 1e-6);
            Close.Numbers(alone.Gradients[0], gradients[member], 1e-5);
        }
    }

    [Fact]
    public void A_singular_matrix_gets_jitter_and_its_neighbour_none()
    {
        using var scope = NewDisposeScope();
        var matrices = Float64.From([1, 1, 1, 1, 4, 2, 2, 10], Cpu, 2, 2, 2);

        var factor = Factor.Of(matrices);

        Close.Tensors(matrices, factor.Lower.matmul(factor.Lower.mT), 1e-12);
        Assert.Equal([2, 0, 1, 3], factor.Lower[1].ToDoubles());
        Assert.Equal([0, 0], factor.Spoilt.ToDoubles());
    }

    [Fact]
    public void Rows_and_their_covariances_are_built_on_the_device_that_is_asked_for()
    {
        using var scope = NewDisposeScope();
        var trial = Sample.Epidemic.Started(new() { Dense = true }, Cpu);
        var batch = new Batch([trial], META);
        var packed = batch.Gather(each => each.Packed);
        var processes = batch.PriorAt(packed, tabulate: false).Processes;

        var rows = batch.Linearise(packed, batch.GatherPaths(each => each.FixedPath), batch.Sites(0, 5));

        Assert.All(from a in rows.Blocks from b in rows.Blocks select a.Covariance(b, processes), block =>
            Assert.Equal(META.type, block.device_type)
        );
        Assert.Equal(META.type, rows.Targets.device_type);
    }

    /// <summary>How far the two forms differ in the loss, and in the first parameter's optimum in standard errors.</summary>
    private (double Loss, double Optimum) Mismatch(Trial trial)
    {
        var (ranks, lowRank) = (trial.Ranks, Evaluate([trial], trial.Design.Options.Objective));
        Assert.NotEmpty(ranks);
        trial.Ranks = [];
        var dense = Evaluate([trial], trial.Design.Options.Objective);
        trial.Ranks = ranks;
        return (
            Math.Abs(dense.Losses[0] - lowRank.Losses[0]),
            Math.Abs(dense.Gradients[0][0] - lowRank.Gradients[0][0]) * trial.StandardErrors[0]
        );
    }

    private (double[] Losses, double[][] Gradients) Evaluate(Trial[] trials, Objective objective)
    {
        using var scope = NewDisposeScope();
        var batch = new Batch(trials, Cpu);
        var packed = batch.Gather(trial => trial.Packed).requires_grad_();
        var rows = batch.Linearise(
            packed,
            batch.GatherPaths(trial => trial.FixedPath),
            batch.EvenPoints(trials[0].ConstraintPoints)
        );
        var loss = batch.PriorAt(packed, tabulate: false).Condition(rows).Loss(objective);
        loss.sum().backward();
        return (loss.ToDoubles(), packed.grad!.ToRows());
    }
}
