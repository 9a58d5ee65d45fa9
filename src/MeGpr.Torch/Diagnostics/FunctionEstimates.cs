using MeGpr.Torch.Common;
using MeGpr.Torch.Methods.Functions;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>The unknown functions of a fit with their bands, and warnings of what rests on their priors and not on the data.</summary>
internal sealed class FunctionEstimates
{
    private const int Steps = 200,
        HalfWaves = 50; // So many steps for so many half-waves of the last sine.
    private const double Uninformed = 0.8; // The prior's share. It is under a half even where the data see only a second integral.
    private const double Narrow = 0.05; // Of the function's size. Between exact rows only the prior speaks, but it has little room.
    private const double LeastInformed = 0.5; // Of the range.

    private readonly FunctionPosterior? posterior;

    /// <param name="fit">Finished.</param>
    /// <param name="posterior">Null if the solver could not follow it.</param>
    /// <param name="paths">Its paths.</param>
    /// <param name="quantile">How many sds a band reaches.</param>
    public FunctionEstimates(BasisFit fit, FunctionPosterior? posterior, IReadOnlyList<Trajectory> paths, double quantile)
    {
        this.posterior = posterior;
        foreach (var (f, function) in fit.Functions.Index())
        {
            var (prior, range) = (fit.Priors[f], ArgumentRange.Of(function, paths).Or(ArgumentRange.Of(function.Basis)));
            var curve = new FunctionCurve(
                function,
                fit.Values,
                range,
                Steps * (int)Math.Ceiling(function.Basis.Sines.Resolution / HalfWaves) + 1
            );
            var sds = posterior is null ? Array.ConvertAll(curve.At, _ => double.NaN) : curve.Sds(posterior.Covariance);
            var size = fit.SizeOf(f);
            var hyperparameters = new OrderedDictionary<string, double> { ["amplitude"] = fit.IsFlat[f] ? 0 : prior.Amplitude };
            foreach (var (each, value) in prior.Kernel.Hyperparameters.Zip(prior.Shape))
            {
                hyperparameters[each.Name] = fit.IsFlat[f] ? double.NaN : value * (each.IsTime ? function.Basis.Span : 1);
            }

            Estimates[function.Name] = new()
            {
                Argument = function.Argument,
                At = curve.At,
                Values = Array.ConvertAll(curve.Latent, function.Link.Inverse),
                Lower = [.. curve.Latent.Zip(sds, (latent, sd) => function.Link.Inverse(latent - quantile * sd))],
                Upper = [.. curve.Latent.Zip(sds, (latent, sd) => function.Link.Inverse(latent + quantile * sd))],
                Informed = posterior is null
                    ? new bool[sds.Length]
                    :
                    [
                        .. curve
                            .Sds(posterior.Usual)
                            .Zip(curve.Sds(posterior.Loosened), (usual, loosened) =>
                                FunctionPosterior.ShareOfPrior(usual, loosened) < Uninformed || loosened < Narrow * size
                            ),
                    ],
                Kernel = prior.Kernel.Name,
                Hyperparameters = hyperparameters,
                DegreesOfFreedom = 1 + (posterior?.WeightDegrees[f] ?? 0),
            };
        }
    }

    public OrderedDictionary<string, FunctionEstimate> Estimates { get; } = [];

    public IEnumerable<FitWarning> Warnings(List<List<string>> inseparable, List<string> unsettled)
    {
        foreach (var group in inseparable)
        {
            yield return new(
                "confounded-function",
                group.Count == 1
                    ? $"Nothing that is measured depends on the level of {group[0]}, so the one shown is arbitrary, and has no band. Give it a prior, or measure something that depends on it."
                    : $"The data cannot separate {Spelling.Series(group)}: a change in one can stand in for a change in another. The values shown are one of many that fit equally well, and have no intervals. Fix one, give one a prior, or let one function stand for their combination."
            );
        }

        var named = inseparable.SelectMany(group => group).ToList();
        if (posterior is null)
        {
            yield break;
        }

        List<string> confounded = [.. posterior.Confounded.Except(named)];
        if (confounded.Count > 0)
        {
            yield return new(
                "confounded-function",
                $"A change in {string.Join(" or ", Estimates.Keys)} can stand in for one in {Spelling.Series(confounded)}. Only the assumption of a smooth, modest function tells them apart, so the estimates and intervals rest on that and not on the data. Give a known value or a prior, or measure more."
            );
        }

        List<string> loose =
        [
            .. Estimates
                .Where(pair =>
                    !named.Contains(pair.Key)
                    && pair.Value.Informed.Count(informed => informed) < LeastInformed * pair.Value.At.Count
                )
                .Select(pair => pair.Key),
        ];
        if (loose.Count > 0)
        {
            yield return new(
                "uninformed-function",
                $"Over most of the range the data do not fix {Spelling.Series(loose)}: {(Estimates.Count > 1 ? "another function or " : "")}a parameter can stand in, or little that is measured depends on it there. The estimate and band then show the prior. Measure more, or give part of the model a formula."
            );
        }

        if (unsettled.Count > 0)
        {
            yield return new(
                "unresolved-function",
                $"The estimate of {Spelling.Series(unsettled)} was still changing when its basis could grow no more, so it may miss sharp features and its band may be too narrow. Write a known step or cycle into the model, or take the logarithm of the argument."
            );
        }
    }
}
