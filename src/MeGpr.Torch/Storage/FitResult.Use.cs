using MeGpr.Torch.Simulation;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch;

public sealed partial record FitResult
{
    /// <summary>The names of the experiments; one empty name if the table had no experiment column.</summary>
    public IReadOnlyList<string> Experiments => [.. Trajectories.Select(path => path.Experiment)];

    /// <summary>Opens a fit that <see cref="Save"/> or <c>megpr fit --out</c> wrote, in this release or an earlier one.</summary>
    /// <param name="path">The file, or the folder that holds <c>fit.json</c>.</param>
    /// <exception cref="InputException">There is no saved fit there, it is damaged, or a later release wrote it.</exception>
    public static FitResult Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return SavedFit.Load(path);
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
    ) => new Predictor(this, derivatives).Predict(Predictor.Find(this, experiment), times, cancellationToken);

    /// <summary>The estimates, warnings and summary figures, as <c>megpr fit --json</c> prints them.</summary>
    public string ToJson() => Json.Text(json => ResultJson.Write(json, this));

    /// <summary>The status and the estimates with their intervals on one line, then a line for each warning.</summary>
    public override string ToString()
    {
        var estimates = Parameters.Select(pair =>
            FormattableString.Invariant($"{pair.Key} = {pair.Value.Value:G4}")
            + (
                pair.Value is { Lower: { } lower, Upper: { } upper }
                    ? FormattableString.Invariant($" ({lower:G4} to {upper:G4})")
                    : ""
            )
        );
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
        SavedFit.Save(this, path);
    }
}
