using MeGpr.Torch.Common;
using MeGpr.Torch.Sampling;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch;

/// <summary>Draws from a posterior, and any reasons to doubt them. Immutable.</summary>
public sealed class PosteriorResult
{
    internal PosteriorResult(PosteriorRecord record) => (Record, Fit) = (record, new(record.Fit));

    /// <summary>Whether the draws can be relied on: the chains agree, have enough effective draws, and never diverged.</summary>
    public FitStatus Status => Record.Status;

    /// <summary>Each parameter, initial value, size of noise and derived quantity, named like <c>ka[3]</c>, <c>x(0)</c> and <c>sd(y)</c>.</summary>
    public IReadOnlyDictionary<string, Marginal> Marginals => Record.Marginals;

    /// <summary>The prior that stood in for each of those for which the model gives none, in a few words.</summary>
    public IReadOnlyDictionary<string, string> AssumedPriors =>
        field ??= new OrderedDictionary<string, string>(
            Record
                .Quantities.Where(each => each.Assumed is not null)
                .Select(each => KeyValuePair.Create(each.Name, each.Assumed!))
        );

    /// <summary>The number of chains. Each has an equal share of the draws.</summary>
    public int Chains => Record.Chains;

    /// <summary>The number of draws, of all chains together.</summary>
    public int Draws => Record.Draws;

    /// <summary>How many transitions met a place that no step could cross.</summary>
    public int Divergences => Record.Divergences;

    /// <summary>Reasons to doubt the draws, the gravest first.</summary>
    public IReadOnlyList<FitWarning> Warnings => Record.Warnings;

    /// <summary>The time that it took, with the search and the warm-up.</summary>
    public double Seconds => Record.Seconds;

    /// <summary>The fit from which the chains started.</summary>
    public FitResult Fit { get; }

    internal PosteriorRecord Record { get; }

    /// <summary>One of <see cref="Marginals"/>.</summary>
    /// <exception cref="KeyNotFoundException">There is none of that name.</exception>
    public Marginal this[string name] =>
        Marginals.TryGetValue(name, out var marginal)
            ? marginal
            : throw new KeyNotFoundException(
                $"The posterior has no {Spelling.Quote(name)}, only {Spelling.List(Marginals.Keys)}."
            );

    /// <summary>Opens a posterior that <see cref="Save"/> or <c>megpr sample --out</c> wrote.</summary>
    /// <param name="path">The file, or the folder that holds <c>posterior.json</c>.</param>
    /// <exception cref="InputException">There is none there, it is damaged, or a later release wrote it.</exception>
    public static PosteriorResult Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return new(SavedPosterior.Load(path));
    }

    /// <summary>As <see cref="FitResult.Predict"/>, from up to 1,000 of the draws: their median, their sd, and their central 95%.</summary>
    /// <exception cref="InputException">A time is not finite, or the order or the experiment does not exist.</exception>
    public Prediction Predict(
        IReadOnlyList<double> times,
        int derivatives = 1,
        string? experiment = null,
        CancellationToken cancellationToken = default
    ) => PredictWith(new(), times, derivatives, experiment, cancellationToken);

    /// <summary>As <see cref="Predict"/>, with other values, other inputs or further doses in every draw.</summary>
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
        return new DrawPredictor(Record, changes, derivatives).Predict(experiment, times, cancellationToken);
    }

    /// <summary>The summaries and warnings, as <c>megpr sample --json</c> prints them.</summary>
    public string ToJson() => Json.Text(json => PosteriorJson.Write(json, Record));

    /// <summary>The status and the medians with their 90% intervals on one line, then a line for each warning.</summary>
    public override string ToString()
    {
        var medians = Marginals.Select(pair =>
            FormattableString.Invariant(
                $"{pair.Key} = {pair.Value.Median:G4} ({pair.Value.Quantile(0.05):G4} to {pair.Value.Quantile(0.95):G4})"
            )
        );
        return string.Join(
            '\n',
            Warnings.Select(warning => $"{warning.Code}: {warning.Message}").Prepend($"{Status}: {string.Join(", ", medians)}")
        );
    }

    /// <summary>Writes the draws and the fit to one file, atomically. It replaces an earlier saved posterior, and no other file.</summary>
    /// <exception cref="InputException">Another kind of file has that name, or the file cannot be written.</exception>
    public void Save(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        SavedPosterior.Save(Record, path);
    }

    /// <summary>From as many draws as a plot needs.</summary>
    internal Prediction Sketch(double[] times, string experiment, CancellationToken cancellation) =>
        new DrawPredictor(Record, new(), 1).Predict(experiment, times, cancellation, mostPaths: 400);
}
