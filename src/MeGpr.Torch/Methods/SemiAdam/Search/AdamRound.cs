using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

internal enum RoundOutcome
{
    Moved,
    Converged,
    BrokeDown,
}

/// <summary>
/// A few steps of semi-Adam (the paper's Remark 2) on a batch: each has all the data and new constraint points. Every
/// round has a new Adam, since one that remembers the large gradients of an earlier stage hardly moves.
/// </summary>
internal static class AdamRound
{
    private const double LastRate = 0.05;
    private const int StepsBetweenLinearisations = 3;

    public static void Run(RoundRunner runner, IEnumerable<Trial> trials, Phase phase)
    {
        var plans = trials.ToDictionary(
            trial => trial,
            trial => phase.MovesParameters ? trial.Survey!.Plan : new(trial, phase, [], [])
        );
        double[] rates = [.. Enumerable.Range(0, phase.Steps).Select(step => Math.Pow(LastRate, step / (phase.Steps - 1.0)))];
        runner.Run(
            phase.Name,
            plans.Keys,
            batch => Descend(batch, phase, plans, rates, runner.Cancellation),
            (trial, values) =>
            {
                trial.Steps += phase.Steps;
                if (values[1][0] > phase.Steps / 4)
                {
                    trial.Outcome = RoundOutcome.BrokeDown;
                    return;
                }

                trial.Outcome = plans[trial].Settles(values[0], rates.Sum()) ? RoundOutcome.Converged : RoundOutcome.Moved;
                (trial.Packed, trial.FixedPath) = (values[0], values[2]);
            }
        );
    }

    /// <summary>A member without a finite gradient sits the step out, and the others go on. Returns 1 for such a member, else 0.</summary>
    public static Tensor DropUnsound(Tensor gradient, Tensor loss)
    {
        var sound = gradient.sum(1).Plus(loss).isfinite();
        gradient.copy_(where(sound.unsqueeze(1), gradient, zeros_like(gradient)));
        return sound.logical_not();
    }

    private static Tensor[] Descend(
        Batch batch,
        Phase phase,
        Dictionary<Trial, StepPlan> plans,
        double[] rates,
        CancellationToken cancellation
    )
    {
        var source = batch.Design.Options.Linearisation;
        var followsPosterior = source == FixedPoints.Posterior && phase.MovesParameters && !batch.Design.IsLinear;
        var deviations = source == FixedPoints.MonteCarlo ? FixedPointSource.Deviations(batch) : null;
        Tensor start = batch.Gather(trial => trial.Packed),
            fixedPath = batch.GatherPaths(trial => trial.FixedPath),
            map = batch.Gather(trial => plans[trial].Map).view(batch.Count, start.shape[1], -1),
            lower = batch.Gather(trial => plans[trial].Lower),
            upper = batch.Gather(trial => plans[trial].Upper),
            skipped = Float64.Zeros(batch.Device, batch.Count);
        var startPrior = batch.PriorAt(start, tabulate: !phase.MovesKernel);
        var sampler = new Sampler(batch, startPrior, start, fixedPath);
        using var position = new TorchSharp.Modules.Parameter(zeros_like(start));
        using var adam = optim.Adam([position], 1, beta1: 0.6, beta2: 0.95);
        foreach (var (step, rate) in rates.Index())
        {
            cancellation.ThrowIfCancellationRequested();
            using var scope = NewDisposeScope();
            adam.ParamGroups.First().LearningRate = rate;
            adam.zero_grad();
            var packed = Packed();
            var posterior = (phase.MovesKernel ? batch.PriorAt(packed, tabulate: false) : startPrior).Condition(
                batch.Linearise(
                    phase.MovesParameters ? packed : start,
                    deviations is null ? fixedPath : fixedPath.Plus(deviations()),
                    sampler.Draw(),
                    phase.Objective
                )
            );
            var loss = batch.Total(posterior.Loss(phase.HoldsVolume));
            loss.sum().backward();
            skipped.Add(DropUnsound(position.grad!, loss.detach()));
            SafeArithmetic.Retrying(() => adam.step());
            if (followsPosterior && (step + 1) % StepsBetweenLinearisations == 0)
            {
                var path = batch.PathOf(posterior.Mean());
                fixedPath.copy_(where(path.sum([1, 2], true).isfinite(), path, fixedPath));
            }
        }

        return [Packed(), skipped, fixedPath];

        Tensor Packed() => minimum(maximum(start.Plus(map.matmul(position.unsqueeze(2)).squeeze(2)), lower), upper);
    }
}
