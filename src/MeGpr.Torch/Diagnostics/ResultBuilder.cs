using MeGpr.Torch.Checks;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Diagnostics;

/// <summary>Turns what a method found into the result that users see, in the same way for both methods.</summary>
internal sealed class ResultBuilder
{
    /// <summary>Past this many parameters the correlation matrix holds the shared ones only.</summary>
    private const int MostCorrelated = 100;

    private readonly Problem problem;
    private readonly Solution solution;
    private readonly ParameterLayout layout;
    private readonly NoiseModel noise;
    private readonly Residuals residuals;
    private readonly Identifiability identifiability;

    // That of the least certain parameter. It serves the initial values and the bands.
    private readonly double quantile;
    private readonly bool isNoiseUnknowable;

    private ResultBuilder(Problem problem, Solution solution, CancellationToken cancellation)
    {
        (this.problem, this.solution, layout) = (problem, solution, problem.Layout);
        (noise, residuals) = (problem.Noise, new(problem, solution.Fitted));
        identifiability = Identifiability.Of(problem, solution, cancellation);
        quantile = (
            solution.Freedoms is [_, ..] each ? each.MinBy(freedom => freedom.Degrees) : DegreesOfFreedom.Pooled(problem)
        ).Quantile;
        isNoiseUnknowable =
            noise.EstimatedCount > 0
            && problem.SpareValues
                + Enumerable.Range(0, layout.Count).Count(i => layout[i] is { Prior: not null, IsWeight: false })
                <= 0;
    }

    public static FitRecord Build(Problem problem, Solution solution, FitOptions options, CancellationToken cancellation)
    {
        var defect = solution.Defect
            ?? SolverCheck.Run(problem, solution.Trajectories, solution.Fitted, solution.NoiseSds, cancellation);
        return new ResultBuilder(problem, solution, cancellation).Build(options.Method, defect, cancellation);
    }

    private FitRecord Build(FitMethod method, Defect defect, CancellationToken cancellation)
    {
        var derived = new DerivedEstimates(
            problem,
            solution,
            identifiability,
            isNoiseUnknowable ? double.NaN : quantile,
            cancellation
        );
        var logLikelihood = problem.LogLikelihood(solution.Fitted);
        var fraction = problem.WeightDegrees - Math.Round(problem.WeightDegrees);
        var count =
            problem.UnknownCount
            + fraction
            + noise.EstimatedCount
            + solution.Functions.Values.Sum(function => function.Hyperparameters.Count);
        var result = new FitRecord
        {
            Model = problem.Model,
            Method = method,
            BandQuantile = quantile,
            TimeLabel = problem.TimeLabel,
            ResidualDegrees = problem.SpareValues - fraction,
            Parameters = Parameters(),
            Initial = Initial(),
            Derived = derived.Estimates,
            Functions = Functions(),
            Noise = Noise(),
            Rss = residuals.SumOfSquares,
            LogLikelihood = logLikelihood,
            Aic = 2 * count - 2 * logLikelihood,
            Bic = Math.Log(problem.ValueCount) * count - 2 * logLikelihood,
            Defect = double.IsFinite(defect.Rms) ? defect.Rms : null,
            Correlation = Correlation(),
            Profiles = solution.Profiles,
            Series = [.. Series()],
            Process = solution.Process,
            Starts = solution.Starts,
            Deviance = solution.Deviance,
            Iterations = solution.Iterations,
            Trajectories = solution.Trajectories,
        };
        List<FitWarning> failures = [.. Validity.Failures(problem, solution, defect, method)];
        return AsStated(result) with
        {
            Status = failures.Count == 0 ? FitStatus.Converged : FitStatus.NotConverged,
            Warnings =
            [
                .. failures,
                .. new EstimateWarnings(problem, solution, result, identifiability, quantile).All(),
                .. new PathWarnings(problem, solution, noise, residuals).All(),
                .. NoiseWarnings.Of(result.Series),
                .. derived.Warnings,
                .. solution.Warnings,
                .. problem.Warnings,
            ],
        };
    }

    /// <summary>What a problem added to its model is no part of the result, but for the noise that it estimates.</summary>
    private FitRecord AsStated(FitRecord result)
    {
        if (problem.Model == problem.Stated)
        {
            return result;
        }

        var added = problem
            .Model.Parameters.Where(parameter => parameter.IsNoise || parameter.Function is not null)
            .Select(parameter => parameter.Name)
            .ToHashSet();
        var kept = result.Correlation.Names.Index().Where(name => !added.Contains(name.Item)).Select(name => name.Index).ToList();
        return result with
        {
            Model = problem.Stated,
            Parameters = new OrderedDictionary<string, Estimate>(result.Parameters.Where(each => !added.Contains(each.Key))),
            Profiles = new OrderedDictionary<string, Profile>(result.Profiles.Where(each => !added.Contains(each.Key))),
            Correlation = new(
                kept.ConvertAll(i => result.Correlation.Names[i]),
                kept.ConvertAll(i => kept.ConvertAll(j => result.Correlation.Values[i][j]))
            ),
            Trajectories = [.. result.Trajectories.Select(path => path.AsStated(problem.Stated))],
        };
    }

    private double StandardError(int index) =>
        identifiability.HasParameter(index) || isNoiseUnknowable ? double.NaN : Math.Sqrt(solution.Covariance(index, index));

    private OrderedDictionary<string, Estimate> Parameters()
    {
        var (estimates, quantiles) = (
            new OrderedDictionary<string, Estimate>(),
            solution.Freedoms?.Distinct().ToDictionary(freedom => freedom, freedom => freedom.Quantile)
        );
        for (var i = 0; i < layout.Count; i++)
        {
            var parameter = layout[i];
            estimates[layout.NameAt(i)] = Intervals.Around(
                solution.Parameters[i],
                StandardError(i),
                quantiles?[solution.Freedoms![i]] ?? quantile,
                parameter.Lower,
                parameter.Upper
            );
            if (solution.ProfiledIntervals.TryGetValue(i, out var profile) && estimates[layout.NameAt(i)] is var plain)
            {
                estimates[layout.NameAt(i)] = plain with { Lower = profile.Lower, Upper = profile.Upper };
            }
        }

        return estimates;
    }

    /// <summary>A function whose level the data do not fix has no band.</summary>
    private OrderedDictionary<string, FunctionEstimate> Functions() =>
        new(
            from function in problem.Model.Functions
            where solution.Functions.ContainsKey(function.Name)
            let estimate = solution.Functions[function.Name]
            select KeyValuePair.Create(
                function.Name,
                double.IsNaN(StandardError(layout.IndexOf(function.Level, 0))) ? estimate.WithoutBand() : estimate
            )
        );

    private OrderedDictionary<string, Estimate> Initial()
    {
        var estimates = new OrderedDictionary<string, Estimate>();
        var width = problem.Model.States.Count + problem.Model.Parameters.Count;
        foreach (var (e, trajectory) in solution.Trajectories.Index())
        {
            foreach (var d in problem.UnknownInitialStates)
            {
                var start = trajectory.Anchors[0];
                var standardError =
                    identifiability.HasInitial(e, d) || isNoiseUnknowable
                        ? double.NaN
                        : Math.Sqrt(start.Covariance[d * width + d]);
                estimates[layout.Qualify(problem.Model.States[d].Name, e)] = Intervals.Around(
                    start.States[d],
                    standardError,
                    quantile
                );
            }
        }

        return estimates;
    }

    private OrderedDictionary<string, double> Noise()
    {
        var sds = new OrderedDictionary<string, double>();
        foreach (var (c, channel) in problem.Channels.Index())
        {
            double? size = channel.Argument switch
            {
                null => solution.NoiseSds[channel.NoiseGroup],
                { Op: Op.Parameter, Index: var p } when problem.Model.Parameters[p].IsNoise => solution.Parameters[
                    layout.IndexOf(p, 0)
                ],
                { IsConstant: true } given when channel.Family is { ArgumentName: not null, NeedsKnownArgument: false } =>
                    given.Value,
                _ => null,
            };
            if (
                size is { } one
                && problem.Experiments.Any(experiment => experiment.Series[c] is { Sds: null, Times.Length: > 0 })
            )
            {
                sds[channel.Name] = one;
            }
        }

        return sds;
    }

    private CorrelationMatrix Correlation()
    {
        double[] errors =
        [
            .. Enumerable.Range(0, layout.Count <= MostCorrelated ? layout.Count : layout.Shared.Length).Select(StandardError),
        ];
        var rows = new double?[errors.Length][];
        for (var i = 0; i < rows.Length; i++)
        {
            rows[i] = new double?[errors.Length];
            for (var j = 0; j < rows.Length; j++)
            {
                var correlation = solution.Covariance(i, j) / (errors[i] * errors[j]);
                rows[i][j] =
                    !double.IsFinite(correlation) ? null
                    : i == j ? 1
                    : Math.Clamp(correlation, -1, 1);
            }
        }

        return new([.. Enumerable.Range(0, rows.Length).Select(layout.NameAt)], rows);
    }

    private IEnumerable<FittedSeries> Series()
    {
        var random = new RandomSource(0);
        foreach (var (e, experiment) in problem.Experiments.Index())
        {
            foreach (var data in problem.Data[e])
            {
                var (series, fitted, sd) = (
                    data.Series,
                    solution.Fitted[e][data.Channel],
                    solution.NoiseSds.ElementAtOrDefault(data.NoiseSlot) is > 0 and var shared ? shared : 1
                );
                double[]? arguments =
                    data.IsLeastSquares && series.Sds is null
                        ? null
                        : [.. fitted.Select((_, row) => data.ArgumentAt(row, solution.Fitted[e], sd))];
                double[] scaled = data.IsLeastSquares
                    ? Array.ConvertAll(residuals.Weighted[e][data.Channel], residual => residual / sd)
                    :
                    [
                        .. fitted.Select(
                            (value, row) =>
                                data.Family.QuantileResidual(
                                    series.Values[row],
                                    data.CensoringAt(row),
                                    value,
                                    arguments![row],
                                    random.Uniform()
                                )
                        ),
                    ];
                yield return new(
                    experiment.Name,
                    problem.Channels[data.Channel].Name,
                    data.Family,
                    series.Times,
                    series.Values,
                    fitted,
                    scaled
                )
                {
                    Arguments = arguments,
                    Censoring = series.Censoring,
                };
            }
        }
    }
}
