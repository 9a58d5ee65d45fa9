using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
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
            }
        );
        double b = trial.Packed[0],
            k = trial.Packed[1],
            sd = Math.Exp(trial.Packed[2]);
        double amplitude = trial.Scales[0] * Math.Exp(trial.Packed[3]),
            length = trial.Span * Math.Exp(trial.Packed[4]);

        // Each row observes Slope·x′ + Level·x.
        (double Time, double Slope, double Level, double Value, double Sd)[] rows =
        [
            .. trial.Design.Timeline.Even(0, 9).Select(site => (trial.Design.Timeline[0, site].Time, 1.0, k, b, 0.02)),
            .. trial
                .Problem.Experiments[0]
                .Series[0]
                .Times.Zip(trial.Problem.Experiments[0].Series[0].Values, (time, value) => (time, 0.0, 1.0, value, sd)),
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
    [InlineData("se", false, Formulation.PerState, 32)]
    [InlineData("rq", false, Formulation.SingleLatent, 32)]
    public void Gradients_in_the_parameters_the_noise_and_the_kernel_match_finite_differences(
        string kernel,
        bool dense,
        Formulation formulation,
        int inducingPoints = 0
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
            }
        );
        trial.KnownShare = 1e-3;
        if (inducingPoints > 0)
        {
            (trial.Sines, trial.Ranks) = ([], [.. trial.Resolutions.Select(_ => inducingPoints)]);
        }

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

    [Theory]
    [InlineData("se", Objective.Conditional)]
    [InlineData("se", Objective.Joint)]
    [InlineData("rq", Objective.Conditional)]
    [InlineData("rq", Objective.Joint)]
    [InlineData("own", Objective.Conditional)]
    [InlineData("own", Objective.Joint)]
    public void The_sines_that_a_fit_ends_with_match_the_dense_log_likelihood_and_its_gradient(
        string name,
        Objective objective
    ) =>
        MatchesDenseForm(
            Sample.VanDerPol.Finished(
                new()
                {
                    Kernel = name == "own" ? new Sech() : Kernel.Named(name),
                    Objective = objective,
                    Frozen = name == "rq" ? ["alpha"] : null,
                }
            ),
            objective
        );

    [Fact]
    public void So_they_do_across_doses_and_experiments_of_unequal_length()
    {
        var trial = Sample.Started(
            ProblemBuilder.Build(ExperimentTests.Model, ExperimentTests.Table),
            new() { ConstraintSd = 0.01 }
        );
        trial.KnownShare = 1e-3;

        Assert.All(Objectives, objective => MatchesDenseForm(trial, objective));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void With_the_volume_held_the_slope_is_that_of_the_squares_in_a_parameter_and_the_full_one_in_the_noise(bool dense)
    {
        const double Step = 1e-5;
        var trial = Sample.VanDerPol.Started(new() { Dense = dense, ConstraintSd = 0.01 });
        var (held, full) = (
            Evaluate([trial], Objective.Conditional, holdsVolume: true),
            Evaluate([trial], Objective.Conditional)
        );
        double Shifted(double shift)
        {
            var fork = trial.Fork();
            fork.Packed[0] += shift;
            return Evaluate([fork], Objective.Conditional, holdsVolume: true).Losses[0];
        }

        Assert.Equal((Shifted(Step) - Shifted(-Step)) / (2 * Step), held.Gradients[0][0], 1e-2);
        Assert.Equal(full.Gradients[0][1], held.Gradients[0][1], 1e-5);
    }

    [Fact]
    public void A_kernel_gets_sines_by_a_check_and_not_by_its_name()
    {
        bool GetsSines(Kernel kernel) =>
            Sample.VanDerPol.Started(new() { Kernel = kernel }) is { Sines.Length: 1, Ranks.Length: 0 };

        Assert.True(GetsSines(new Impostor(drift: 0, "periodic")));
        Assert.True(GetsSines(Kernel.SquaredExponential * Kernel.Periodic));
        Assert.False(GetsSines(new Impostor(drift: 0.01, "se")));
        Assert.All([Kernel.Periodic, Kernel.Matern52, Kernel.SquaredExponential.Warped()], kernel =>
            Assert.False(GetsSines(kernel))
        );
    }

    /// <summary>The paper's own formulas for Van der Pol, with Hermite's polynomials for the kernel's derivatives.</summary>
    [Fact]
    public void The_papers_recipe_has_the_papers_likelihood_with_each_fixed_point_serving_the_times_nearest_to_its_row()
    {
        var trial = Sample.VanDerPol.Started(
            new()
            {
                Recipe = Recipe.Paper,
                ConstraintPoints = 31,
                ConstraintSd = 0.1,
            }
        );
        var (series, timeline, first) = (
            trial.Problem.Experiments[0].Series[0],
            trial.Design.Timeline,
            trial.Design.DataOf(0).FirstSite
        );
        var (mu, sd, amplitude, length) = (
            trial.Packed[0],
            Math.Exp(trial.Packed[1]),
            trial.Scales[0] * Math.Exp(trial.Packed[2]),
            trial.Span * Math.Exp(trial.Packed[3])
        );
        (double Time, double[] Coefficients, double Value, double Sd)[] rows =
        [
            .. from site in timeline.Even(0, 31)
            let time = timeline[0, site].Time
            let nearest = first + series.Times.Index().MinBy(row => Math.Abs(row.Item - time)).Index
            let u = trial.Plain!.Path[trial.At(0, nearest, 0)]
            let w = trial.Plain!.Path[trial.At(0, nearest, 1)]
            select (time, new[] { 2 * mu * u * w + 1, -mu * (1 - u * u), 1 }, 2 * mu * u * u * w, 0.1),
            .. series.Times.Zip(series.Values, (time, value) => (time, new[] { 1.0 }, value, sd)),
        ];
        double Derivative(int i, int j, double z) =>
            Math.Pow(-1, i)
            * new[] { 1, z, z * z - 1, z * (z * z - 3), z * z * (z * z - 6) + 3 }[i + j]
            * Math.Exp(-z * z / 2)
            / Math.Pow(length, i + j);
        var factor = Matrix<double>
            .Build.Dense(rows.Length, rows.Length, (p, q) =>
                (p == q ? rows[p].Sd * rows[p].Sd : 0)
                + amplitude
                    * amplitude
                    * (
                        from a in rows[p].Coefficients.Index()
                        from b in rows[q].Coefficients.Index()
                        select a.Item * b.Item * Derivative(a.Index, b.Index, (rows[p].Time - rows[q].Time) / length)
                    ).Sum()
            )
            .Cholesky();
        var values = Vector<double>.Build.Dense(rows.Length, i => rows[i].Value);

        Assert.Equal(
            (values * factor.Solve(values) + factor.DeterminantLn + rows.Length * Math.Log(2 * Math.PI)) / 2,
            Evaluate([trial], Objective.Joint).Losses[0],
            1e-3
        );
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
        var first = Sample.VanDerPol.Started(options);
        Trial[] trials =
        [
            first,
            Sample.VanDerPol.Started(options, 1, first.Design),
            Sample.VanDerPol.Started(options, 2, first.Design),
        ];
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
        var trial = Sample.Epidemic.Started(new() { Dense = true });
        var batch = new Batch([trial], META);
        var packed = batch.Gather(each => each.Packed);
        var processes = batch.PriorAt(packed, tabulate: false).Processes;

        var rows = batch.Linearise(packed, batch.GatherPaths(each => each.FixedPath), batch.Sites.Range(0, 5));

        Assert.All(from a in rows.Blocks from b in rows.Blocks select a.Covariance(b, processes), block =>
            Assert.Equal(META.type, block.device_type)
        );
        Assert.Equal(META.type, rows.Targets.device_type);
    }

    private static Trial InDenseForm(Trial trial)
    {
        var dense = trial.Fork();
        (dense.Sines, dense.Ranks) = ([], []);
        return dense;
    }

    private void MatchesDenseForm(Trial trial, Objective objective)
    {
        var (sines, dense) = (Evaluate([trial], objective), Evaluate([InDenseForm(trial)], objective));

        Assert.NotEmpty(trial.Sines);
        Assert.Equal(dense.Losses[0], sines.Losses[0], 0.01);
        Assert.Equal(dense.Gradients[0], sines.Gradients[0], (a, b) => Math.Abs(a - b) < 0.01 * (1 + Math.Abs(a)));
    }

    /// <summary>How far the two forms differ in the loss, and in the first parameter's optimum in standard errors.</summary>
    private (double Loss, double Optimum) Mismatch(Trial trial)
    {
        Assert.NotEqual(0, trial.Rank);
        var (lowRank, dense) = (
            Evaluate([trial], trial.Design.Options.Objective),
            Evaluate([InDenseForm(trial)], trial.Design.Options.Objective)
        );
        return (
            Math.Abs(dense.Losses[0] - lowRank.Losses[0]),
            Math.Abs(dense.Gradients[0][0] - lowRank.Gradients[0][0]) * trial.StandardErrors[0]
        );
    }

    private (double[] Losses, double[][] Gradients) Evaluate(Trial[] trials, Objective objective, bool holdsVolume = false)
    {
        using var scope = NewDisposeScope();
        var batch = new Batch(trials, Cpu);
        var packed = batch.Gather(trial => trial.Packed).requires_grad_();
        var rows = batch.Linearise(
            packed,
            batch.GatherPaths(trial => trial.FixedPath),
            batch.EvenPoints(trial => trial.ConstraintPoints),
            objective
        );
        var loss = batch.Total(batch.PriorAt(packed, tabulate: false).Condition(rows).Loss(holdsVolume));
        loss.sum().backward();
        return (loss.ToDoubles(), packed.grad!.ToRows());
    }

    private sealed class Sech() : Kernel(Hyperparameter.Duration("length"))
    {
        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
            ((t - s) / h[0]).AtLeast(-200).AtMost(200).cosh().reciprocal();
    }

    /// <summary>The squared exponential under another's name, with a variance that may drift in time.</summary>
    private sealed class Impostor(double drift, string name) : Kernel(Hyperparameter.Duration("length"))
    {
        public override string Name => name;

        public override Tensor Evaluate(Tensor t, Tensor s, IReadOnlyList<Tensor> h) =>
            SquaredExponential.Evaluate(t, s, h) * t.Plus(s).Times(drift).exp();
    }
}
