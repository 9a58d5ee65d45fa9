using System.Diagnostics;
using MeGpr.Torch.Diagnostics;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Sampling;
using MeGpr.Torch.Simulation;

namespace MeGpr.Torch;

/// <summary>Fits models to data. Safe to call from several threads.</summary>
public static class Estimator
{
    /// <summary>Estimates a model's parameters, initial values and noise. It needs no starting guess.</summary>
    /// <param name="model">The equations.</param>
    /// <param name="data">The measurements.</param>
    /// <param name="options">The method and its settings; null for the defaults.</param>
    /// <param name="cancellationToken">Stops the fit, with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The result, whether or not it converged: see <see cref="FitResult.Status"/>.</returns>
    /// <exception cref="InputException">The model, the data and the options do not go together.</exception>
    public static FitResult Fit(
        Model model,
        DataSet data,
        FitOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        return Fit(ProblemBuilder.Build(model, data), options ?? new FitOptions(), cancellationToken);
    }

    /// <summary>Draws from the posterior of a model's parameters, initial values, noise and derived quantities. It needs no tuning.</summary>
    /// <param name="model">The equations, with any priors.</param>
    /// <param name="data">The measurements.</param>
    /// <param name="options">How many draws and chains; null for the defaults.</param>
    /// <param name="cancellationToken">Stops the run, with an <see cref="OperationCanceledException"/>.</param>
    /// <returns>The draws, whether or not they converged: see <see cref="PosteriorResult.Status"/>.</returns>
    /// <exception cref="InputException">The model, the data and the options do not go together, or the chains have no start.</exception>
    public static PosteriorResult Sample(
        Model model,
        DataSet data,
        SampleOptions? options = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        return Sample(ProblemBuilder.Build(model, data), options ?? new(), cancellationToken);
    }

    /// <summary>Solves a model at given values, and sets it beside the data. Nothing is fitted.</summary>
    /// <param name="model">The equations.</param>
    /// <param name="data">The measurements.</param>
    /// <param name="values">Every parameter and unknown initial value, named as in a result. <c>CL</c> stands for each <c>CL[3]</c> not given.</param>
    /// <param name="cancellationToken">Stops a long solve.</param>
    /// <exception cref="InputException">A value is missing or unknown, or the model cannot be solved.</exception>
    public static Evaluation Evaluate(
        Model model,
        DataSet data,
        IReadOnlyDictionary<string, double> values,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(values);
        return new(PointEvaluation.Of(ProblemBuilder.Build(model, data), values, cancellationToken));
    }

    internal static PosteriorResult Sample(Problem problem, SampleOptions options, CancellationToken cancellation) =>
        new(new PosteriorSampler(problem, options, cancellation).Run());

    internal static FitResult Fit(Problem problem, FitOptions options, CancellationToken cancellation)
    {
        options.Validate();
        var clock = Stopwatch.StartNew();
        if (options.FunctionKernels?.Count > 0 || (problem.Model.Functions.Count > 0 && options.Method == FitMethod.GaussNewton))
        {
            return new(FunctionMethod.Fit(problem, options, cancellation) with { Seconds = clock.Elapsed.TotalSeconds });
        }

        var solution =
            options.Method == FitMethod.SemiAdam
                ? ProfiledSemiAdam.Fit([problem], [options.Seed], options, cancellation).Single().Solution
                : GaussNewtonMethod.Solve(problem, options, cancellation);
        return new(ResultBuilder.Build(problem, solution, options, cancellation) with { Seconds = clock.Elapsed.TotalSeconds });
    }
}
