using MeGpr.Torch.Simulation;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch;

/// <summary>How well a model explains its data at given values. Immutable.</summary>
public sealed class Evaluation
{
    private const int Format = 1;

    private readonly PointEvaluation point;

    internal Evaluation(PointEvaluation point) => this.point = point;

    /// <summary>The log density or log probability of the data, constants included. Noise that is not known takes its likeliest size.</summary>
    public double LogLikelihood => point.LogLikelihood;

    /// <summary>The sum of the stated priors' log densities, constants included.</summary>
    public double LogPrior => point.LogPrior;

    /// <summary>The sum of the squared residuals, each in its noise sd.</summary>
    public double Chi2 => point.Chi2;

    /// <summary>The model's value for each measurement, in the order of the table: row by row, and left to right.</summary>
    public IReadOnlyList<double> Simulations => point.Simulations;

    /// <summary>As <c>megpr evaluate --json</c> prints it.</summary>
    public string ToJson() =>
        Json.Text(json =>
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            json.Number("logLikelihood", LogLikelihood);
            json.Number("logPrior", LogPrior);
            json.Number("chi2", Chi2);
            json.Numbers("simulations", Simulations);
            json.WriteEndObject();
        });
}
