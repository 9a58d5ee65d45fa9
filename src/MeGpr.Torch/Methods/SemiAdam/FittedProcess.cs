using MathNet.Numerics.LinearAlgebra;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>A finished trial and its solution. It holds no tensors: each question rebuilds the posterior, so there is nothing to dispose.</summary>
internal sealed record FittedProcess(Trial Trial, Solution Solution)
{
    private static readonly FitWarning JointBias = new(
        "biased-objective",
        "The joint objective favours parameters that make the equations easy to satisfy, so the estimates may be far off and the intervals "
            + "do not allow for it. Use the conditional objective unless you are studying the paper's method."
    );

    private static readonly FitWarning StepLimit = new(
        Solution.StepLimitCode,
        "The estimates are where the last allowed step left them."
    );

    /// <summary>
    /// −2 log posterior of the fitted values, by which starts that ended with different kernels can be compared. It takes the
    /// fit's own noise sds, which a path that spends its slack on following the noise does not shrink.
    /// </summary>
    public double Deviance
    {
        get
        {
            var (problem, squares) = (Trial.Problem, new Residuals(Trial.Problem, Solution.Fitted).Squares);
            return ParameterPenalty.Priors(problem.Layout, Solution.Parameters)
                + Solution
                    .NoiseSds.Append(1)
                    .Select((sd, slot) => squares[slot] / (sd * sd) + 2 * problem.Noise.Counts[slot] * Math.Log(sd))
                    .Sum();
        }
    }

    /// <summary>One round, which gives all that a solution needs.</summary>
    public static Dictionary<Trial, FittedProcess> Of(RoundRunner runner, IReadOnlyList<Trial> trials)
    {
        var fits = new Dictionary<Trial, FittedProcess>();
        foreach (var trial in trials)
        {
            InflateNoise(trial);
        }

        void Run(IEnumerable<Trial> some) =>
            runner.Run("Working out the posterior", some, Measure, (trial, values) =>
                fits[trial] = new(trial, Describe(trial, values))
            );
        Run(trials);
        Run([
            .. trials.Where(trial => double.IsNaN(fits[trial].Solution.Process!.LogMarginalLikelihood) && trial.TakeUpJitter()),
        ]);
        return fits;
    }

    /// <summary>The posterior of a state's derivative in one experiment, with the uncertainty of the parameters added to first order.</summary>
    public PathPosterior Posterior(int experiment, int state, int derivative, double[] times, ComputeDevice device)
    {
        var (design, run, trial) = (Trial.Design, Trial.Problem.Experiments[experiment], Trial.Fork());
        if (times.Min() < run.Start || times.Max() > run.End)
        {
            // A basis stands for the kernel only on the record.
            (trial.Sines, trial.Ranks) = Support.FitsDenseForm(design, trial.ConstraintPoints)
                ? (Array.Empty<SineBasis>(), Array.Empty<int>())
                : throw new InputException(
                    "This fit is too large for a posterior outside its record.",
                    "Forecast with Result.Predict."
                );
        }

        var resolved = Devices.Resolve(device);
        using var scope = NewDisposeScope();
        var quantity = design.Compile(
            Enumerable
                .Range(0, derivative)
                .Aggregate(design.Form.InLatents(Expr.State(state)), (lower, _) => design.Form.Differentiate(lower))
        );
        KernelCheck.Require(design.Options.Kernel, design.Form.Split(quantity.Variables.Max()).Order, resolved);
        var batch = new Batch([trial], resolved);
        var inference = new Inference(batch);
        var (functionals, means, sensitivities) = inference.Of([quantity], PlaceAt(batch, experiment, times));
        var (slopes, count) = (sensitivities[experiment][0], design.Model.Parameters.Count);
        var spread = Float64.From(CovarianceIn(design, experiment, Solution.Covariance), resolved, count, count).nan_to_num();
        var covariance = inference.Posterior.Covariance(functionals)[experiment].PlusProduct(slopes.matmul(spread), slopes.mT);
        return new(times, means[experiment].ToDoubles(), covariance.ToRows());
    }

    private static Tensor[] Measure(Batch batch)
    {
        var inference = new Inference(batch);
        var states = inference.Of(batch.Design.States, batch.EvenPoints(AnchorDensity));
        return
        [
            batch.Total(inference.Posterior.Value()),
            inference.Information,
            states.Means.mT,
            states.Sensitivities.transpose(1, 2),
            inference.Posterior.CovarianceAtEachTime(states.Functionals),
            .. batch.Design.Channels.Select((_, channel) => inference.Fitted(channel)),
        ];
    }

    private static Place PlaceAt(Batch batch, int experiment, double[] times)
    {
        var timeline = batch.Design.Timeline;
        Site[] sites = [.. times.Select(time => timeline.SiteAt(experiment, time))];
        Tensor ForAll(Func<Site, double> value) =>
            Float64
                .FromRows(
                    [
                        [.. sites.Select(value)],
                    ],
                    batch.Device
                )
                .expand(batch.Members, -1);
        var pieces =
            timeline.MostPieces == 1
                ? null
                : stack(Enumerable.Range(0, timeline.MostPieces).Select(piece => ForAll(site => site.Piece == piece ? 1 : 0)), 2);
        return new(
            new(ForAll(site => timeline.ToUnit(experiment, site))) { Pieces = pieces },
            ForAll(site => site.Time),
            [
                .. batch
                    .Trials[0]
                    .Problem.Experiments[experiment]
                    .Protocol.Inputs.Select(input => ForAll(site => input.At(site.Time))),
            ]
        );
    }

    // The solver carries the path from one anchor to the next, so a few to each wave are enough.
    private static int AnchorDensity(Trial trial) => Math.Clamp(trial.ConstraintPoints / 4, 33, 513);

    /// <summary>The likelihood's σ takes no account of the parameters that were fitted.</summary>
    private static void InflateNoise(Trial trial)
    {
        var (design, values) = (trial.Design, trial.Problem.ValueCount);
        for (var group = 0; group < design.NoiseGroups.Count; group++)
        {
            trial.Packed[design.NoiseAt + group] +=
                trial.ValuesIn(group) > 0 ? 0.5 * Math.Log((double)values / Math.Max(1, values - design.Parameters)) : 0;
        }
    }

    private static Solution Describe(Trial trial, double[][] values)
    {
        var (design, problem, count) = (trial.Design, trial.Problem, trial.Design.Parameters);
        var inverse = Invert(values[1], count);
        double Covariance(int i, int j) => inverse[i * count + j];
        double[] parameters =
        [
            .. Enumerable
                .Range(0, count)
                .Select(i =>
                    new[] { design.Layout[i].Lower, design.Layout[i].Upper }.FirstOrDefault(
                        bound => StepPlan.IsOnBound(trial.Packed[i], bound, 1 / Covariance(i, i), 0.1 * trial.ParameterSizes[i]),
                        trial.Packed[i]
                    )
                ),
        ];
        double[] Of(int experiment, double[] all) =>
            all[(experiment * (all.Length / design.Experiments))..((experiment + 1) * (all.Length / design.Experiments))];
        double[][][] fitted =
        [
            .. problem.Experiments.Select(
                (run, e) => run.Series.Select((series, c) => Of(e, values[5 + c])[..series.Times.Length]).ToArray()
            ),
        ];

        // The rows are on each family's link scale, and the density is to be that of the values as given.
        var logJacobian = problem.Experiments.Sum(run =>
            run.Series.Zip(design.Channels).Sum(each => each.First.Values.Sum(value => Math.Log(each.Second.Family.Unit(value))))
        );
        return new()
        {
            Failure = trial.Failure
                ?? (
                    fitted.All(each => each.All(own => own.All(double.IsFinite)))
                        ? null
                        : "The fitted path is not finite. Use the default method, gauss-newton."
                ),
            Parameters = parameters,
            Covariance = Covariance,
            NoiseSds = [.. trial.Packed[design.NoiseAt..design.KernelAt(0)].Select(Math.Exp)],
            Fitted = fitted,
            Trajectories =
            [
                .. problem.Experiments.Select(
                    (run, e) =>
                        new Trajectory(
                            run.Name,
                            design.Layout.ValuesIn(e, parameters),
                            run.Protocol,
                            [
                                .. Anchors(
                                        trial,
                                        e,
                                        Of(e, values[2]),
                                        Of(e, values[3]),
                                        Of(e, values[4]),
                                        CovarianceIn(design, e, Covariance)
                                    )
                                    .DistinctBy(anchor => anchor.Time),
                            ]
                        )
                ),
            ],
            Iterations = trial.Steps,
            Process = new(
                design.Options.Kernel.Name,
                design.Options.Likelihood,
                -values[0][0] - logJacobian,
                design.Choices.Named(trial)
            ),
            Warnings =
            [
                .. trial.IsOutOfSteps ? [StepLimit] : Array.Empty<FitWarning>(),
                .. design.Options.Likelihood == Objective.Joint ? [JointBias] : Array.Empty<FitWarning>(),
            ],
        };
    }

    /// <summary>Of the model's parameters in one experiment, row by row.</summary>
    private static double[] CovarianceIn(Design design, int experiment, Func<int, int, double> covariance)
    {
        int[] entries = [.. design.Model.Parameters.Select((_, p) => design.Layout.IndexOf(p, experiment))];
        return [.. entries.SelectMany(i => entries.Select(j => covariance(i, j)))];
    }

    /// <summary>With S the states' sensitivities and C the parameters' covariance, the joint one is [S; I] C [S; I]ᵀ plus the states' given the parameters.</summary>
    private static IEnumerable<Anchor> Anchors(
        Trial trial,
        int experiment,
        double[] means,
        double[] sensitivities,
        double[] given,
        double[] covariance
    )
    {
        var (timeline, states, count) = (
            trial.Design.Timeline,
            trial.Design.Model.States.Count,
            trial.Design.Model.Parameters.Count
        );
        var width = states + count;
        foreach (var (n, site) in timeline.Even(experiment, AnchorDensity(trial)).Index())
        {
            double Loading(int row, int p) =>
                row < states ? sensitivities[(n * states + row) * count + p]
                : row - states == p ? 1
                : 0;
            var joint = new double[width * width];
            for (var row = 0; row < width; row++)
            {
                for (var q = 0; q < count; q++)
                {
                    var product = 0.0;
                    for (var p = 0; p < count; p++)
                    {
                        product += double.IsNaN(covariance[p * count + q]) ? 0 : Loading(row, p) * covariance[p * count + q];
                    }

                    for (var column = 0; column < width; column++)
                    {
                        joint[row * width + column] += product * Loading(column, q);
                    }
                }

                for (var column = 0; row < states && column < states; column++)
                {
                    joint[row * width + column] += given[(n * states + row) * states + column];
                }
            }

            yield return new(timeline[experiment, site].Time, means[(n * states)..((n + 1) * states)], joint);
        }
    }

    /// <summary>A direction that the data leave flat gets a vast variance, from which the diagnostics name its parameters.</summary>
    private static double[] Invert(double[] information, int count)
    {
        double[] units =
        [
            .. Enumerable
                .Range(0, count)
                .Select(i => information[i * count + i] > 0 ? 1 / Math.Sqrt(information[i * count + i]) : double.NaN),
        ];
        if (count == 0 || !information.All(double.IsFinite))
        {
            return [.. information.Select(_ => double.NaN)];
        }

        var spectrum = Matrix<double>
            .Build.Dense(count, count, (i, j) => double.IsNaN(units[i] * units[j])
                    ? i == j
                        ? 1
                        : 0
                    : information[Math.Max(i, j) * count + Math.Min(i, j)] * (units[i] * units[j]))
            .Evd(Symmetricity.Symmetric);
        var variances = Matrix<double>.Build.DenseOfDiagonalVector(
            spectrum.EigenValues.Map(value => 1 / Math.Max(value.Real, 1e-14))
        );
        return (spectrum.EigenVectors * variances * spectrum.EigenVectors.Transpose())
            .MapIndexed((i, j, value) => value * units[i] * units[j])
            .ToRowMajorArray();
    }
}
