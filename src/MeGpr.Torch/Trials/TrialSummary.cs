using System.Text.Json;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch.Trials;

/// <summary>One parameter over the trials that converged or ran out of steps; NaN where there are too few.</summary>
/// <param name="Truth">The value that the tables were simulated with.</param>
/// <param name="Mean">Of the estimates.</param>
/// <param name="Sd">Of the estimates, with n − 1.</param>
/// <param name="Rmse">About the truth.</param>
/// <param name="Coverage">The share of 95% intervals that hold the truth. One that does not exist holds nothing.</param>
internal sealed record ParameterStatistics(double Truth, double Mean, double Sd, double Rmse, double Coverage)
{
    public double Bias => Mean - Truth;
}

/// <summary>What a run of trials showed.</summary>
/// <param name="Settings">The run.</param>
/// <param name="Trials">How many are finished.</param>
/// <param name="Failures">How many of those did not converge.</param>
/// <param name="Parameters">By name.</param>
/// <param name="Derived">The same for the derived quantities.</param>
/// <param name="Warnings">The number of trials in which each code appeared.</param>
/// <param name="Missing">The shards that have trials left to run.</param>
internal sealed record TrialSummary(
    TrialSettings Settings,
    int Trials,
    int Failures,
    OrderedDictionary<string, ParameterStatistics> Parameters,
    OrderedDictionary<string, ParameterStatistics> Derived,
    IReadOnlyDictionary<string, int> Warnings,
    IReadOnlyList<Shard> Missing
)
{
    private const int Format = 1;

    /// <summary>The failures that only ran out of steps, and are in the figures.</summary>
    public int Stopped => Warnings.GetValueOrDefault(Solution.StepLimitCode);

    public string ToJson() =>
        Json.Text(json =>
        {
            json.WriteStartObject();
            json.WriteNumber("format", Format);
            json.WriteString("method", Settings.Choices.GetValueOrDefault("method"));
            json.WriteNumber("trials", Trials);
            json.WriteNumber("failures", Failures);
            json.WriteNumber("stopped", Stopped);
            json.WriteNumber("planned", Settings.Trials);
            json.Array("missingShards", Missing, shard => json.WriteStringValue(shard.ToString()));
            json.Map("parameters", Parameters, statistics => Write(json, statistics));
            json.Map("derived", Derived, statistics => Write(json, statistics));
            json.Objects("warnings", Warnings, warning =>
            {
                json.WriteString("code", warning.Key);
                json.WriteNumber("trials", warning.Value);
            });
            json.WriteEndObject();
        });

    private static void Write(Utf8JsonWriter json, ParameterStatistics parameter)
    {
        json.Number("truth", parameter.Truth);
        json.Number("mean", parameter.Mean);
        json.Number("bias", parameter.Bias);
        json.Number("sd", parameter.Sd);
        json.Number("rmse", parameter.Rmse);
        json.Number("coverage", parameter.Coverage);
    }
}
