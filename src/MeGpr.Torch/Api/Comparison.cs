using MeGpr.Torch.Data;
using MeGpr.Torch.Methods.SemiAdam;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Storage;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch;

/// <summary>One model's place in a <see cref="Comparison"/>.</summary>
public sealed class ComparedModel
{
    internal ComparedModel(string name, FitResult fit, double? weight) => (Name, Fit, Weight) = (name, fit, weight);

    /// <summary>The name that it was given.</summary>
    public string Name { get; }

    /// <summary>Its fit, with the log likelihood, AIC and BIC.</summary>
    public FitResult Fit { get; }

    /// <summary>How many parameters, initial values and sizes of noise were estimated.</summary>
    public double Estimated => Fit.Record.Estimated;

    /// <summary>AIC corrected for few values; null if there are too few for that.</summary>
    public double? Aicc => Fit.Record.Aicc;

    /// <summary>Akaike's weight, its share of the support among these models; null if it did not converge.</summary>
    public double? Weight { get; }
}

/// <summary>Fits of several models to the same values, ranked. Immutable.</summary>
public sealed class Comparison
{
    private const int Format = 1;

    private Comparison(IReadOnlyDictionary<string, FitResult> fits)
    {
        // A fit that failed may owe its likelihood to a path that breaks the equations, so it ranks last and has no weight.
        var sound = fits.Values.Where(fit => fit.Status == FitStatus.Converged).ToList();
        var isCorrected = sound.Count == 0 || sound.Exists(fit => fit.Record.Aicc is not null);
        double Score(FitResult fit) => isCorrected ? fit.Record.Aicc ?? double.PositiveInfinity : fit.Aic;
        double Support(FitResult fit) => Math.Exp((sound.Min(Score) - Score(fit)) / 2);
        Models =
        [
            .. fits.OrderBy(pair => pair.Value.Status)
                .ThenBy(pair => Score(pair.Value))
                .Select(pair => new ComparedModel(
                    pair.Key,
                    pair.Value,
                    sound.Contains(pair.Value) ? Support(pair.Value) / sound.Sum(Support) : null
                )),
        ];
        Warnings = [.. Doubts(isCorrected)];
    }

    /// <summary>Best first by AICc, and last those that did not converge.</summary>
    public IReadOnlyList<ComparedModel> Models { get; }

    /// <summary>Reasons to doubt the ranking. Each fit has its own warnings too.</summary>
    public IReadOnlyList<FitWarning> Warnings { get; }

    /// <summary>Ranks fits, given by name.</summary>
    /// <exception cref="InputException">There are fewer than two, or they were not fitted to the same values.</exception>
    public static Comparison Of(IReadOnlyDictionary<string, FitResult> fits)
    {
        ArgumentNullException.ThrowIfNull(fits);
        RequireSameValues([
            .. fits.Select(pair =>
                (
                    pair.Key,
                    pair.Value.Series.SelectMany(series =>
                        series.Times.Select((time, row) => (series.Name, time, Cell(series, row)))
                    )
                )
            ),
        ]);
        return new(fits);
    }

    /// <summary>As <c>megpr compare --json</c> prints it.</summary>
    public string ToJson() =>
        Json.Text(json =>
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            json.Objects("models", Models, model =>
            {
                json.WriteString("name", model.Name);
                json.WriteString("status", ResultJson.NameOf(model.Fit.Status));
                json.Number("estimated", model.Estimated);
                json.Number("logLikelihood", model.Fit.LogLikelihood);
                json.Number("aic", model.Fit.Aic);
                json.Number("aicc", model.Aicc);
                json.Number("bic", model.Fit.Bic);
                json.Number("weight", model.Weight);
                ResultJson.Write(json, model.Fit.Warnings);
            });
            ResultJson.Write(json, Warnings);
            json.WriteEndObject();
        });

    /// <summary>Likelihoods of different values say nothing of each other. The models may name the columns differently.</summary>
    internal static void RequireSameValues(
        IReadOnlyList<(string Name, IEnumerable<(string Column, double Time, double Value)> Cells)> models
    )
    {
        if (models.Count < 2)
        {
            throw new InputException("A comparison needs two models or more.", "Give the models first, and the table last.");
        }

        var sorted = models.Select(model => model.Cells.OrderBy(cell => cell.Time).ThenBy(cell => cell.Value).ToList()).ToList();
        var odd = sorted.FindIndex(cells =>
            !cells.Select(cell => (cell.Time, cell.Value)).SequenceEqual(sorted[0].Select(cell => (cell.Time, cell.Value)))
        );
        if (odd >= 0)
        {
            throw new InputException(
                $"The models are not fitted to the same values, so their likelihoods cannot be compared: {Describe(0)}, and {Describe(odd)}.",
                "Let each observe the same columns and rows. For errors on the log scale, keep the column and write \"noise y ~ lognormal\"."
            );
        }

        string Describe(int m) =>
            $"{Quote(models[m].Name)} has {sorted[m].Count} of {List(sorted[m].Select(cell => cell.Column).Distinct())}";
    }

    private static double Cell(FittedSeries series, int row) =>
        series.Family.IsDiscrete
            ? Math.Round(series.Observed[row] * series.Family.TableUnit(series.Arguments![row]))
            : series.Observed[row];

    private static int CountsIn(ComparedModel model) =>
        model.Fit.Series.Where(series => series.Family.IsDiscrete).Sum(series => series.Times.Count);

    private IEnumerable<FitWarning> Doubts(bool isCorrected)
    {
        if (Named(model => CountsIn(model) < Models.Max(CountsIn)) is { } continuous)
        {
            yield return new(
                "density-and-probability",
                $"The likelihood of {continuous} is a density where that of {Named(model => CountsIn(model) == Models.Max(CountsIn))} is a probability of counts. They compare only if the noise spans several counts at every value. Use families for counts in all."
            );
        }

        if (Named(model => model.Weight is null) is { } failed)
        {
            yield return new(
                "not-converged",
                $"The fit of {failed} did not converge, so it has no weight, and may yet be the best. Fit it alone to see why."
            );
        }

        if (Named(model => model.Aicc is null) is { } large)
        {
            yield return new(
                "few-data",
                $"There are too few values for the AICc of {large}, {(isCorrected ? "which gets no weight" : "so the ranks and weights are by AIC, which favours larger models")}. Measure more, or fix some parameters."
            );
        }
    }

    private string? Named(Func<ComparedModel, bool> test) =>
        Models.Where(test).Select(model => model.Name).ToList() is [_, ..] names ? List(names) : null;
}
