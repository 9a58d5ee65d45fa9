using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>What a round maximises, and what it may change.</summary>
internal sealed record Phase(string Name, Objective Objective, bool MovesParameters, bool MovesKernel, int Steps)
{
    /// <summary>The round takes no step if the optimum is within this many tolerances.</summary>
    public double Leniency { get; init; } = 1;
}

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
internal sealed class Round
{
    private const double LastRate = 0.05;
    private const int StepsBetweenLinearisations = 3;

    private readonly Batch batch;
    private readonly Phase phase;
    private readonly Tensor start;
    private readonly Tensor fixedPath;
    private readonly ProcessPrior startPrior;
    private readonly Sampler sampler;
    private readonly Func<Tensor>? deviations;
    private readonly bool followsPosterior;

    private Round(Batch batch, Phase phase)
    {
        (this.batch, this.phase) = (batch, phase);
        var source = batch.Design.Options.Linearisation;
        followsPosterior = source == FixedPoints.Posterior && phase.MovesParameters && !batch.Design.IsLinear;
        deviations = source == FixedPoints.MonteCarlo ? FixedPointSource.Deviations(batch) : null;
        (start, fixedPath) = (batch.Gather(trial => trial.Packed), batch.GatherPaths(trial => trial.FixedPath));
        startPrior = batch.PriorAt(start, tabulate: !phase.MovesKernel);
        sampler = new(batch, startPrior, start, fixedPath);
    }

    public static void Run(IReadOnlyList<Trial> trials, Phase phase, Device device, CancellationToken cancellation)
    {
        using var scope = NewDisposeScope();
        using var recording = enable_grad();
        var round = new Round(new(trials, device), phase);
        var plans = phase.MovesParameters ? round.Survey() : [.. trials.Select(trial => new StepPlan(trial, phase, [], []))];
        foreach (var (trial, plan) in trials.Zip(plans))
        {
            trial.Outcome =
                !plan.IsFinite ? RoundOutcome.BrokeDown
                : plan.IsAtOptimum ? RoundOutcome.Converged
                : RoundOutcome.Moved;
        }

        if (trials.Any(trial => trial.Outcome == RoundOutcome.Moved))
        {
            round.Descend(plans, cancellation);
        }
    }

    /// <summary>Brings the path up to date, and measures the gradient and curvature from which the steps are planned.</summary>
    private StepPlan[] Survey()
    {
        using var scope = NewDisposeScope();
        var points = sampler.Typical();
        for (var pass = 0; followsPosterior && pass < 2; pass++)
        {
            Follow(startPrior.Condition(batch.Linearise(start, fixedPath, points)));
        }

        var packed = start.clone().requires_grad_();
        var posterior = startPrior.Condition(batch.Linearise(packed, fixedPath, points));
        var loss = posterior.Loss(phase.Objective);
        loss.sum().backward();
        var path = batch.MeanPath(posterior, batch.AllSites.Points);
        var information = posterior.Information(batch.Slopes(start, path, points), phase.Objective).ToRows();
        var gradients = packed.grad!.Plus(loss.detach().unsqueeze(1), 0).ToRows();
        var unseen = batch.Residuals(start, path, sampler.Draw()).narrow(1, 0, batch.Design.Latents * points.Points.Count);
        var misfits = unseen.reshape(batch.Count, batch.Design.Latents, -1).Squared().mean([2]).sqrt().ToRows();
        var strays = (
            points.Points.Take!(path - fixedPath).narrow(2, 0, batch.Design.Latents).Squared().mean([1]).sqrt()
            / batch.Gather(trial => trial.Scales)
        ).ToRows();
        var (paths, fixedPaths) = (path.ToRows(), fixedPath.ToRows());
        return
        [
            .. batch.Trials.Select(
                (trial, member) =>
                {
                    var plan = new StepPlan(trial, phase, gradients[member], information[member]);
                    if (plan.IsFinite)
                    {
                        (trial.Path, trial.FixedPath, trial.Misfits) = (paths[member], fixedPaths[member], misfits[member]);
                        trial.Stray = batch.Design.IsLinear ? 0 : strays[member].Max();
                    }

                    return plan;
                }
            ),
        ];
    }

    private void Descend(StepPlan[] plans, CancellationToken cancellation)
    {
        var map = Float64.FromRows(plans.Select(plan => plan.Map), batch.Device).view(batch.Count, start.shape[1], -1);
        Tensor lower = Float64.FromRows(plans.Select(plan => plan.Lower), batch.Device),
            upper = Float64.FromRows(plans.Select(plan => plan.Upper), batch.Device);
        using var position = new TorchSharp.Modules.Parameter(zeros_like(start));
        using var adam = optim.Adam([position], 1, beta1: 0.6, beta2: 0.95);
        var skipped = Float64.Zeros(batch.Device, batch.Count);
        var travel = 0.0;
        for (var step = 0; step < phase.Steps; step++)
        {
            cancellation.ThrowIfCancellationRequested();
            using var scope = NewDisposeScope();
            travel += adam.ParamGroups.First().LearningRate = Math.Pow(LastRate, step / (phase.Steps - 1.0));
            adam.zero_grad();
            var loss = Step(Packed(), step % StepsBetweenLinearisations == StepsBetweenLinearisations - 1);

            // A member without a finite gradient sits this step out, and the others go on.
            var gradient = position.grad!;
            var sound = gradient.sum(1).Plus(loss).isfinite();
            gradient.copy_(where(sound.unsqueeze(1), gradient, zeros_like(gradient)));
            skipped.copy_(skipped.Plus(sound.logical_not()));
            SafeArithmetic.Retrying(() => adam.step());
        }

        Finish(plans, Packed().ToRows(), skipped.ToDoubles(), travel);

        Tensor Packed() => minimum(maximum(start.Plus(map.matmul(position.unsqueeze(2)).squeeze(2)), lower), upper);
    }

    private Tensor Step(Tensor packed, bool relinearise)
    {
        var prior = phase.MovesKernel ? batch.PriorAt(packed, tabulate: false) : startPrior;
        var posterior = prior.Condition(
            batch.Linearise(packed, deviations is null ? fixedPath : fixedPath.Plus(deviations()), sampler.Draw())
        );
        var loss = posterior.Loss(phase.Objective);
        loss.sum().backward();
        if (relinearise && followsPosterior)
        {
            Follow(posterior);
        }

        return loss.detach();
    }

    private void Follow(Conditioned posterior)
    {
        var path = batch.MeanPath(posterior, batch.AllSites.Points);
        fixedPath.copy_(where(path.sum([1, 2], true).isfinite(), path, fixedPath));
    }

    private void Finish(StepPlan[] plans, double[][] ends, double[] skipped, double travel)
    {
        var paths = fixedPath.ToRows();
        foreach (var (member, trial) in batch.Trials.Index().Where(each => each.Item.Outcome == RoundOutcome.Moved))
        {
            trial.Steps += phase.Steps;
            if (skipped[member] > phase.Steps / 4)
            {
                trial.Outcome = RoundOutcome.BrokeDown;
                continue;
            }

            trial.Outcome = plans[member].Settles(ends[member], travel) ? RoundOutcome.Converged : RoundOutcome.Moved;
            (trial.Packed, trial.FixedPath) = (ends[member], paths[member]);
        }
    }
}
