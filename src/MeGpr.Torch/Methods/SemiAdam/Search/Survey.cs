using MeGpr.Torch.Tensors;
using static TorchSharp.torch;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>What one evaluation of the likelihood, with its gradient and curvature, shows of a trial.</summary>
/// <param name="Loss">Minus the log likelihood, as the phase counts it.</param>
/// <param name="Plan">Its next move.</param>
/// <param name="Misfits">The rms of each constraint along the path, in σ_v, at points that the fit has not seen.</param>
/// <param name="Stray">The rms distance between the path and the fixed points, as a share of the latent's size; 0 for linear equations.</param>
internal sealed record Survey(double Loss, StepPlan Plan, double[] Misfits, double Stray)
{
    /// <summary>One round. It also brings each trial's path up to date, and its fixed points if they follow the path.</summary>
    public static void Run(RoundRunner runner, IEnumerable<Trial> trials, Phase phase) =>
        runner.Run(
            phase.Name,
            trials,
            batch => Measure(batch, phase),
            (trial, values) =>
            {
                var loss = values[0][0];
                var plan = new StepPlan(trial, phase, double.IsFinite(loss) ? values[1] : [double.NaN], values[2]);
                trial.Survey = new(loss, plan, values[3], trial.Design.IsLinear ? 0 : values[4].Max());
                if (plan.IsFinite)
                {
                    trial.Path = values[5];
                    trial.FixedPath = trial.Design.Options.Linearisation == FixedPoints.Posterior ? trial.Path : trial.FixedPath;
                }
            }
        );

    private static Tensor[] Measure(Batch batch, Phase phase)
    {
        var (start, fixedPath, latents) = (
            batch.Gather(trial => trial.Packed),
            batch.GatherPaths(trial => trial.FixedPath),
            batch.Design.Latents
        );
        var prior = batch.PriorAt(start, tabulate: true);
        var sampler = new Sampler(batch, prior, start, fixedPath);
        var (points, unseen, packed) = (sampler.Typical(), sampler.Draw(), start.clone().requires_grad_());
        var posterior = prior.Condition(batch.Linearise(packed, fixedPath, points, phase.Objective));
        var loss = batch.Total(posterior.Loss(phase.HoldsVolume));
        if (loss.requires_grad)
        {
            loss.sum().backward();
        }

        var path = batch.PathOf(posterior.Mean());
        var information = batch.TotalOverLayout(posterior.Information(batch.Slopes(start, path, points)));
        var misfits = batch
            .Residuals(start, path, unseen, block => block.Kind == RowKind.Constraint)
            .view(batch.Members, latents, -1);
        var strays = points.Points.Take!(path - fixedPath).narrow(2, 0, latents).mT * points.IsUsed!.unsqueeze(1);
        return
        [
            loss,
            packed.grad ?? zeros_like(start),
            information,
            Rms(misfits, unseen),
            Rms(strays, points) / batch.Gather(trial => trial.Scales),
            path,
        ];

        Tensor Rms(Tensor values, Place place) =>
            (batch.Total(values.Squared().sum(2)) / batch.Total(place.IsUsed!.sum(1, true))).sqrt();
    }
}
