using System.Diagnostics;
using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch;

/// <summary>How one parameter's estimate varies over repeated fits to the same data.</summary>
/// <param name="Mean">The mean of the estimates.</param>
/// <param name="Sd">Their sd.</param>
public sealed record Spread(double Mean, double Sd);

/// <summary>
/// A fit by the paper's method, with the Gaussian process behind it. <see cref="Estimator"/> gives the same
/// <see cref="Result"/> alone. Immutable, with nothing to dispose.
/// </summary>
public sealed class SemiAdamFit
{
    private const int MostTimes = 4000;

    private readonly FittedProcess process;
    private readonly ComputeDevice device;

    private SemiAdamFit(FittedProcess process, FitResult result, ComputeDevice device) =>
        (this.process, Result, this.device) = (process, result, device);

    /// <summary>The estimates, intervals and warnings.</summary>
    public FitResult Result { get; }

    /// <summary>Each latent's amplitude and kernel hyperparameters in the data's units, named like <c>x.length</c>.</summary>
    public IReadOnlyDictionary<string, double> Hyperparameters => Result.Process!.Hyperparameters;

    /// <summary>Fits by semi-Adam, whatever <see cref="FitOptions.Method"/> says.</summary>
    /// <exception cref="InputException">The model, the data and the options do not go together.</exception>
    public static SemiAdamFit Run(
        Model model,
        DataSet data,
        FitOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(data);
        return RunMany(model, [data], options, cancellationToken)[0];
    }

    /// <summary>
    /// Fits each table, those with the same times as a batch. Table i gets the seed plus i, and the answer that it would get
    /// alone, up to rounding. Each result's time is the mean.
    /// </summary>
    /// <exception cref="InputException">The model, a table and the options do not go together.</exception>
    public static IReadOnlyList<SemiAdamFit> RunMany(
        Model model,
        IReadOnlyList<DataSet> tables,
        FitOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(tables);
        var chosen = (options ?? new()) with { Method = FitMethod.SemiAdam };
        chosen.Validate();
        Problem[] problems = [.. tables.Select(table => ProblemBuilder.Build(model, table))];
        var clock = Stopwatch.StartNew();
        var fits = ProfiledSemiAdam
            .Fit(problems, [.. problems.Select((_, i) => unchecked(chosen.Seed + i))], chosen, cancellationToken)
            .Select(process =>
                (
                    Process: process,
                    Result: ResultBuilder.Build(process.Trial.Problem, process.Solution, chosen, cancellationToken)
                )
            )
            .ToArray();
        var seconds = clock.Elapsed.TotalSeconds / fits.Length;
        return [.. fits.Select(fit => new SemiAdamFit(fit.Process, new(fit.Result with { Seconds = seconds }), chosen.Device))];
    }

    /// <summary>
    /// The paper's spread: each parameter over fits that differ only in their random draws. It measures the optimiser's
    /// noise and not the data's, so it is no confidence interval.
    /// </summary>
    public static IReadOnlyDictionary<string, Spread> SpreadOf(
        Model model,
        DataSet data,
        int repeats,
        FitOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(repeats, 2);
        var fits = RunMany(model, [.. Enumerable.Repeat(data, repeats)], options, cancellationToken);
        return new OrderedDictionary<string, Spread>(
            fits[0]
                .Result.Parameters.Keys.Select(name =>
                {
                    var (mean, sd) = MathNet.Numerics.Statistics.Statistics.MeanStandardDeviation(
                        fits.Select(fit => fit.Result.Parameters[name].Value)
                    );
                    return KeyValuePair.Create(name, new Spread(mean, sd));
                })
        );
    }

    /// <summary>
    /// The Gaussian process's posterior for a state, measured or hidden, or one of its derivatives. Outside the record it
    /// falls back to the prior, so forecast with the <see cref="Result"/>, which follows the equations.
    /// </summary>
    /// <exception cref="InputException">There is no such state, the times are unusable, or the kernel is too rough for the derivative.</exception>
    public PathPosterior Posterior(string state, IReadOnlyList<double> times, int derivative = 0) =>
        PosteriorIn(null, state, times, derivative);

    /// <summary>The same in one of <see cref="FitResult.Experiments"/>, which must be named if there are several.</summary>
    /// <exception cref="InputException">There is no such state or experiment, the times are unusable, or the kernel is too rough.</exception>
    public PathPosterior PosteriorIn(string? experiment, string state, IReadOnlyList<double> times, int derivative = 0)
    {
        ArgumentNullException.ThrowIfNull(times);
        ArgumentOutOfRangeException.ThrowIfNegative(derivative);
        var index = Result.Model.StateNames.ToList().IndexOf(state);
        if (index < 0)
        {
            throw new InputException($"'{state}' is not a state.", $"Use one of {string.Join(", ", Result.Model.StateNames)}.");
        }

        var run = Result.Experiments.ToList().IndexOf(Predictor.Find(Result.Record, experiment).Experiment);
        return times.Count is > 0 and <= MostTimes && times.All(double.IsFinite)
            ? process.Posterior(run, index, derivative, [.. times], device)
            : throw new InputException(
                $"A posterior needs from 1 to {MostTimes} finite times.",
                "Ask for a longer list in parts."
            );
    }
}
