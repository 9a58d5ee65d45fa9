using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>
/// The paper's algorithms as printed. One latent process u gives every state (equation 2.2), linearised at the fixed
/// point of the nearest row (5.8). Each step draws n new constraint points (Remark 2, or Algorithm 1), and one stock Adam
/// climbs the joint log likelihood (4.7) in Θ as it is and in the logarithms of the hyperparameters and noise sds.
/// The paper gives no start, step size, σ_v or rule for stopping, so those are ours.
/// </summary>
internal static class PaperRecipe
{
    private const double UsualRate = 0.01;
    private const int StepsInRound = 25;

    // Adam at a constant rate never comes to rest. It has converged once it gains this share of the ground that it could.
    private const double Drift = 0.05;

    public static void Run(RoundRunner runner, IReadOnlyList<Trial> trials)
    {
        var (design, options, device) = (trials[0].Design, trials[0].Design.Options, runner.Device);
        var rate = options.LearningRate ?? UsualRate;
        List<Trial> all = [.. trials.Where(trial => trial.Failure is null)],
            running = [.. all];
        if (all.Count == 0)
        {
            return;
        }

        all.ForEach(Begin);
        using var scope = NewDisposeScope();
        using var packed = new TorchSharp.Modules.Parameter(Float64.FromRows(all.Select(trial => trial.Packed), device));
        using var adam = optim.Adam([packed], rate);
        var isFree = Float64.From([.. Enumerable.Range(0, design.Packed).Select(i => IsFree(all[0], i) ? 1.0 : 0)], device);
        var (lower, upper) = (
            Bounds(i => design.Layout[i].Lower, double.NegativeInfinity),
            Bounds(i => design.Layout[i].Upper, double.PositiveInfinity)
        );
        var lastMeans = new Dictionary<Trial, double[]>();
        for (var taken = 0; running.Count > 0; taken += StepsInRound)
        {
            var steps = Math.Min(StepsInRound, options.MaxSteps - taken);
            Sizing.Run(runner, running, Fidelity.Faithful with { Margin = Math.Exp(Math.Min(rate * steps, 0.5)) });
            var found = runner.Run("Maximising the joint likelihood", all.Count, () =>
            {
                var likelihoods = runner.Batches(running).ConvertAll(alike => LossOf(new(alike, device), packed, all));
                Tensor sum = zeros_like(packed),
                    skipped = Float64.Zeros(device, all.Count);
                for (var step = 0; step < steps; step++)
                {
                    runner.Cancellation.ThrowIfCancellationRequested();
                    using var inner = NewDisposeScope();
                    adam.zero_grad();
                    var losses = likelihoods.Select(loss => loss()).Total();
                    skipped.Add(AdamRound.DropUnsound(packed.grad!.mul_(isFree), losses));
                    SafeArithmetic.Retrying(() => adam.step());
                    using var plain = no_grad();
                    sum.Add(packed.copy_(minimum(maximum(packed, lower), upper)));
                }

                return [packed, sum.Times(1.0 / steps), skipped];
            });
            running.RemoveAll(trial =>
            {
                var values = found[all.IndexOf(trial)];
                var hasSettled =
                    lastMeans.TryGetValue(trial, out var last)
                    && last.Zip(values[1]).All(pair => Math.Abs(pair.First - pair.Second) < Drift * rate * steps);
                (trial.Packed, trial.Steps, lastMeans[trial]) = (values[0], taken + steps, values[1]);
                if (values[2][0] > steps / 4 && !trial.TakeUpJitter())
                {
                    trial.BreakDown();
                }
                else if (!hasSettled && trial.Steps >= options.MaxSteps)
                {
                    trial.RunOutOfSteps();
                }

                return hasSettled || trial.Failure is not null;
            });
        }

        // A finished trial's kernel has moved since its basis was sized.
        Sizing.Run(runner, all, Fidelity.Faithful);

        Tensor Bounds(Func<int, double> bound, double none) =>
            Float64.From([.. Enumerable.Range(0, design.Packed).Select(i => i < design.Parameters ? bound(i) : none)], device);
    }

    /// <summary>One step's −log p(Y, v = 0) for each of all the trials, 0 outside the batch. It leaves its gradient in the packed values.</summary>
    private static Func<Tensor> LossOf(Batch batch, Tensor packed, List<Trial> all)
    {
        var rows = Float64.Indices([.. batch.Trials.Select(trial => (long)all.IndexOf(trial))], batch.Device);
        var (start, fixedPoints) = (packed.detach().index_select(0, rows), batch.GatherPaths(trial => trial.FixedPath));
        var sampler = new Sampler(batch, batch.PriorAt(start, tabulate: false), start, fixedPoints);
        var deviations = batch.Design.Options.Linearisation == FixedPoints.MonteCarlo ? FixedPointSource.Deviations(batch) : null;
        return () =>
        {
            using var scope = NewDisposeScope();
            var own = packed.index_select(0, rows);

            // Equation 5.10 averages over the fixed points; one draw a step is its Monte Carlo estimate.
            var linearised = batch.Linearise(
                own,
                deviations is null ? fixedPoints : fixedPoints.Plus(deviations()),
                sampler.Draw(),
                Objective.Joint
            );
            var loss = batch.Total(batch.PriorAt(own, tabulate: false).Condition(linearised).Loss());
            loss.sum().backward();
            return Float64.Zeros(batch.Device, all.Count).index_copy(0, rows, loss.detach()).MoveToOuterDisposeScope();
        };
    }

    /// <summary>The kernel starts as the plain process's, and there are as many constraint points as times.</summary>
    private static void Begin(Trial trial)
    {
        var design = trial.Design;
        trial.Plain!.Packed[design.KernelAt(0)..].CopyTo(trial.Packed, design.KernelAt(0));
        design.Choices.Apply(trial);
        new Tuning(trial).SetSlack();
        trial.ConstraintPoints = design.Options.ConstraintPoints
            ?? Math.Min(
                design.Timeline.Resolution,
                trial.Problem.Experiments.Max(run => run.Series.SelectMany(series => series.Times).Distinct().Count())
            );
    }

    private static bool IsFree(Trial trial, int index)
    {
        var design = trial.Design;
        var (latent, own) = Math.DivRem(index - design.KernelAt(0), design.HyperparametersPerLatent);
        return index < design.NoiseAt
            || (index < design.KernelAt(0) ? trial.ValuesIn(index - design.NoiseAt) > 0 : !design.Choices.IsFrozen(latent, own));
    }
}
