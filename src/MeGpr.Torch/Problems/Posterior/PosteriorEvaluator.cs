namespace MeGpr.Torch.Problems;

/// <summary>Evaluates a <see cref="LogPosterior"/>, for one thread. A result depends on its arguments alone.</summary>
internal sealed class PosteriorEvaluator(LogPosterior posterior, CancellationToken cancellation)
{
    private readonly ExperimentEvaluator?[] plain = new ExperimentEvaluator?[posterior.Layout.Experiments];
    private readonly ExperimentEvaluator?[] differentiating = new ExperimentEvaluator?[posterior.Layout.Experiments];

    public LogPosterior Posterior => posterior;

    /// <summary>Arithmetic done so far, in units of roughly a nanosecond. It is counted, not timed, so that results repeat.</summary>
    public long Work { get; private set; }

    public PosteriorPoint At(double[] unknowns, Accuracy accuracy, bool withDerivatives = true, bool withPriors = true)
    {
        var point = new PosteriorPoint(posterior, unknowns, accuracy)
        {
            Penalty = withPriors ? ParameterPenalty.Priors(posterior.Layout, unknowns) : 0,
        };
        for (var e = 0; e < plain.Length; e++)
        {
            var (all, leader) = (withDerivatives ? differentiating : plain, posterior.Leaders[e]);
            var evaluator = all[e] ??= new(posterior, e, withDerivatives, leader < e ? all[leader] : null);
            var isSolved = evaluator.AddTo(point, cancellation);
            Work += evaluator.LastWork;
            if (!isSolved)
            {
                return point;
            }
        }

        point.Deviance =
            posterior.Problem.Noise.Deviance(point.Squares) + point.Penalty is var deviance && double.IsFinite(deviance)
                ? deviance
                : double.PositiveInfinity;
        return point;
    }
}
