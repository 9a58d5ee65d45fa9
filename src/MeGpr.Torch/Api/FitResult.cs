using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch;

/// <summary>The estimates of a fit, their uncertainty, and any reasons to doubt them. Immutable.</summary>
public sealed record FitResult
{
    internal FitResult(FitRecord record) => Record = record;

    /// <summary>The model that was fitted.</summary>
    public Model Model => Record.Model;

    /// <summary>Whether the numbers can be relied on.</summary>
    public FitStatus Status => Record.Status;

    /// <summary>The method that was used.</summary>
    public FitMethod Method => Record.Method;

    /// <summary>The parameters by name. One that belongs to an experiment is named like <c>ka[3]</c>.</summary>
    public IReadOnlyDictionary<string, Estimate> Parameters => Record.Parameters;

    /// <summary>The initial values that were estimated, by state.</summary>
    public IReadOnlyDictionary<string, Estimate> Initial => Record.Initial;

    /// <summary>What the model's <c>derive</c> lines ask for. One that differs between experiments is named like <c>AUC[3]</c>.</summary>
    public IReadOnlyDictionary<string, Estimate> Derived => Record.Derived;

    /// <summary>The model's unknown functions, each with its band.</summary>
    public IReadOnlyDictionary<string, FunctionEstimate> Functions => Record.Functions;

    /// <summary>The noise sd of each measured column that has no sd per value.</summary>
    public IReadOnlyDictionary<string, double> Noise => Record.Noise;

    /// <summary>The unweighted sum of squared residuals, of logarithms for a log-normal column.</summary>
    public double Rss => Record.Rss;

    /// <summary>The data's log likelihood at the estimates and the maximum-likelihood noise.</summary>
    public double LogLikelihood => Record.LogLikelihood;

    /// <summary>Akaike's criterion, counting parameters, estimated initial values and estimated noise sds.</summary>
    public double Aic => Record.Aic;

    /// <summary>The Bayesian information criterion, with the same count.</summary>
    public double Bic => Record.Bic;

    /// <summary>How far the fitted path lies from an ODE solver's, in noise sds; null if the solver could not follow it.</summary>
    public double? Defect => Record.Defect;

    /// <summary>The correlations between parameters.</summary>
    public CorrelationMatrix Correlation => Record.Correlation;

    /// <summary>The profile of each parameter and derived quantity, if <see cref="FitOptions.Profile"/> asked for them.</summary>
    public IReadOnlyDictionary<string, Profile> Profiles => Record.Profiles;

    /// <summary>Reasons to doubt the fit, the gravest first.</summary>
    public IReadOnlyList<FitWarning> Warnings => Record.Warnings;

    /// <summary>The data beside the fit.</summary>
    public IReadOnlyList<FittedSeries> Series => Record.Series;

    /// <summary>The kernel, its hyperparameters and the log marginal likelihood; null unless the method was semi-Adam.</summary>
    public ProcessFit? Process => Record.Process;

    /// <summary>Where the starts on the solver's path ended, the best first. Empty if collocation alone settled the search, or for semi-Adam.</summary>
    public IReadOnlyList<SearchStart> Starts => Record.Starts;

    /// <summary>The optimiser's steps, over all starts.</summary>
    public int Iterations => Record.Iterations;

    /// <summary>The time that the fit took.</summary>
    public double Seconds => Record.Seconds;

    /// <summary>The names of the experiments; one empty name if the table had no experiment column.</summary>
    public IReadOnlyList<string> Experiments => Record.Experiments;

    internal FitRecord Record { get; }

    /// <summary>Opens a fit that <see cref="Save"/> or <c>megpr fit --out</c> wrote, in this release or an earlier one.</summary>
    /// <param name="path">The file, or the folder that holds <c>fit.json</c>.</param>
    /// <exception cref="InputException">There is no saved fit there, it is damaged, or a later release wrote it.</exception>
    public static FitResult Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return new(SavedFit.Load(path));
    }

    /// <summary>Every state, observable and derivative with its 95% band, within the data, before them or beyond them.</summary>
    /// <param name="times">In any order. At the time of a jump the values are those before it.</param>
    /// <param name="derivatives">The highest order of derivative in time, from 0 to 6.</param>
    /// <param name="experiment">One of <see cref="Experiments"/>; needed only if there are several.</param>
    /// <param name="cancellationToken">Stops a long forecast.</param>
    /// <exception cref="InputException">A time is not finite, or the order or the experiment does not exist.</exception>
    public Prediction Predict(
        IReadOnlyList<double> times,
        int derivatives = 1,
        string? experiment = null,
        CancellationToken cancellationToken = default
    ) => new Predictor(Record, derivatives).Predict(Predictor.Find(Record, experiment), times, cancellationToken);

    /// <summary>As <see cref="Predict"/>, with other values, other inputs or further doses.</summary>
    /// <exception cref="InputException">The changes do not suit the model, or as for <see cref="Predict"/>.</exception>
    public Prediction PredictWith(
        WhatIf changes,
        IReadOnlyList<double> times,
        int derivatives = 1,
        string? experiment = null,
        CancellationToken cancellationToken = default
    )
    {
        ArgumentNullException.ThrowIfNull(changes);
        var changed = new ChangedFit(Record, changes);
        return new Predictor(Record with { Model = changed.Model }, derivatives).Predict(
            changed.PathOf(Predictor.Find(Record, experiment)),
            times,
            cancellationToken
        );
    }

    /// <summary>The estimates, warnings and summary figures, as <c>megpr fit --json</c> prints them.</summary>
    public string ToJson() => Json.Text(json => ResultJson.Write(json, Record));

    /// <summary>The status and the estimates with their intervals on one line, then a line for each warning.</summary>
    public override string ToString()
    {
        var estimates = Parameters
            .Concat(Derived)
            .Select(pair =>
                FormattableString.Invariant($"{pair.Key} = {pair.Value.Value:G4}")
                + (
                    pair.Value is { Lower: { } lower, Upper: { } upper }
                        ? FormattableString.Invariant($" ({lower:G4} to {upper:G4})")
                        : ""
                )
            )
            .Concat(Functions.Select(pair => $"{pair.Key}{pair.Value}"));
        return string.Join(
            '\n',
            Warnings.Select(warning => $"{warning.Code}: {warning.Message}").Prepend($"{Status}: {string.Join(", ", estimates)}")
        );
    }

    /// <summary>Writes the whole fit to one file, atomically. It replaces an earlier saved fit, and no other file.</summary>
    /// <exception cref="InputException">Another kind of file has that name, or the file cannot be written.</exception>
    public void Save(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        SavedFit.Save(Record, path);
    }
}
