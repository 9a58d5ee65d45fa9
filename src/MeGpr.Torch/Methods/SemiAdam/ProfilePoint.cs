using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>A maximum of semi-Adam's own likelihood, with the kernel and σ_v as the fit left them and perhaps one parameter held.</summary>
internal sealed class ProfilePoint : IProfilePoint<ProfilePoint>
{
    private readonly RoundRunner runner;
    private readonly Trial trial;

    private ProfilePoint(RoundRunner runner, Trial trial)
    {
        (this.runner, this.trial) = (runner, trial);
        (trial.Steps, trial.Breakdowns, trial.Failure) = (0, 0, null);
        Schedule.Run(runner, [trial], schedule => schedule.Refit());
    }

    public double[] Parameters => trial.Packed[..trial.Design.Parameters];

    public double Deviance => 2 * trial.Survey!.Loss;

    public bool IsConverged => trial.Failure is null;

    public static ProfilePoint Of(FittedProcess fit, FitOptions options, CancellationToken cancellation) =>
        new(new(options with { Progress = null }, cancellation), fit.Trial.Fork());

    public ProfilePoint Refit(int index, double value)
    {
        var next = trial.Fork();
        (next.Held, next.Packed[index]) = (index, value);
        return new(runner, next);
    }
}
