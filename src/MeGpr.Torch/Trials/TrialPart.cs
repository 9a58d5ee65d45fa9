using System.Text.Json;
using MeGpr.Torch.Common;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch.Trials;

/// <summary>
/// One file of a trial folder: some finished trials and the settings that gave them. Each file stands alone, so
/// shards need no lock and folders can be copied together. Members may be added, but never renamed or removed.
/// </summary>
internal sealed record TrialPart(TrialSettings Settings, Shard Shard, IReadOnlyList<TrialOutcome> Outcomes)
{
    private const int Format = 1;

    public static TrialPart Load(string path) => Parse(TextFile.ReadBytes(path, InputLimits.TableBytes), path);

    public static TrialPart Parse(byte[] text, string path)
    {
        try
        {
            using var document = JsonDocument.Parse(text);
            return document.RootElement.GetProperty("format").GetInt32() > Format
                ? throw new InputException("A later release of megpr wrote these trials.", "Update megpr.", path)
                : Checked(Read(document.RootElement));
        }
        catch (Exception fault) when (Json.IsDamage(fault))
        {
            throw new InputException(
                "This file of trials is damaged.",
                "Delete it and run its shard again; the other trials are kept.",
                path
            );
        }
    }

    public void Write(Stream stream)
    {
        using var json = Json.Writer(stream, indented: false);
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteNumber("trials", Settings.Trials);
        json.WriteNumber("shard", Shard.Number);
        json.WriteNumber("shards", Shard.Count);
        json.Map("parameters", Settings.Truth, truth => json.Number("truth", truth));
        json.Map("derived", Settings.Derived, truth => json.Number("truth", truth));
        json.Map("settings", Settings.Choices, value => json.WriteString("value", value));
        json.Objects("results", Outcomes, outcome =>
        {
            json.WriteNumber("trial", outcome.Trial);
            json.WriteBoolean("converged", outcome.Converged);
            json.Objects("estimates", outcome.Estimates, estimate => ResultJson.Write(json, estimate));
            json.Array("warnings", outcome.Warnings, json.WriteStringValue);
        });
        json.WriteEndObject();
    }

    private static TrialPart Read(JsonElement json) =>
        new(
            new(
                json.GetProperty("trials").GetInt32(),
                json.Map("parameters", parameter => parameter.Number("truth")),
                json.Map("settings", setting => setting.Text("value"))
            )
            {
                Derived = json.Has("derived") ? json.Map("derived", derived => derived.Number("truth")) : [],
            },
            new(json.GetProperty("shard").GetInt32(), json.GetProperty("shards").GetInt32()),
            json.Array("results", result => new TrialOutcome(
                result.GetProperty("trial").GetInt32(),
                result.GetProperty("converged").GetBoolean(),
                result.Array("estimates", ResultJson.ReadEstimate),
                result.Array("warnings", Json.Text)
            ))
        );

    private static TrialPart Checked(TrialPart part) =>
        part is { Settings.Trials: >= 1 and <= TrialSettings.MostTrials, Shard.Count: >= 1 }
        && part.Outcomes.All(outcome =>
            outcome.Trial >= 1
            && outcome.Trial <= part.Settings.Trials
            && outcome.Estimates.Length == part.Settings.Targets.Length
        )
            ? part
            : throw new JsonException();
}
