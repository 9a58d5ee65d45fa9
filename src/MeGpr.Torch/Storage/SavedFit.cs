using System.Text.Json;
using MeGpr.Torch.Common;
using MeGpr.Torch.Data;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;

namespace MeGpr.Torch.Storage;

/// <summary>
/// A whole fit in one JSON file. Every later release must read every format, so a change either adds a member that
/// readers treat as optional or raises <see cref="Format"/>; the tests keep a file of each.
/// </summary>
internal static class SavedFit
{
    public const string FileName = "fit.json";
    public const int LargestFile = 2047 << 20;

    private const string Kind = "megpr-fit";
    private const int Format = 1;
    private const string Refit = "Make one with megpr fit MODEL DATA --out DIR.";

    public static void Save(FitRecord fit, string path) => AtomicFile.Guard(path, () =>
        {
            var file = FileAt(path);
            if (File.Exists(file) && !MayReplace(file, Kind))
            {
                throw new InputException(
                    "This file is not a saved fit, so it was left alone.",
                    "Choose another name, or move the file.",
                    file
                );
            }

            AtomicFile.Write(file, stream => Write(stream, fit));
        });

    public static FitRecord Load(string path)
    {
        var file = FileAt(path);
        if (!File.Exists(file))
        {
            throw new InputException("There is no saved fit here.", Refit, path);
        }

        try
        {
            using var document = JsonDocument.Parse(TextFile.ReadBytes(file, LargestFile));
            return Read(document.RootElement, file);
        }
        catch (Exception fault) when (Json.IsDamage(fault))
        {
            throw new InputException("This is not a saved fit, or it is damaged.", Refit, file);
        }
    }

    public static void Write(Stream stream, FitRecord fit)
    {
        using var json = Json.Writer(stream, indented: false);
        Write(json, fit);
    }

    public static void Write(Utf8JsonWriter json, FitRecord fit)
    {
        json.WriteStartObject();
        json.WriteString("kind", Kind);
        json.WriteNumber("format", Format);
        json.WriteString("model", fit.Model.Text);
        json.Array("order", Order(fit.Model), json.WriteStringValue);
        if (fit.Model.Bases is { } bases)
        {
            json.Map("bases", bases, basis => FunctionJson.Write(json, basis));
        }

        json.WritePropertyName("result");
        ResultJson.Write(json, fit);
        json.Number("bandQuantile", fit.BandQuantile);
        json.WriteString("timeLabel", fit.TimeLabel);
        ResultJson.Write(json, fit.Starts);
        json.Objects("series", fit.Series, series => Write(json, series));
        json.Objects("trajectories", fit.Trajectories, path => Write(json, path));
        json.WriteEndObject();
    }

    private static string FileAt(string path) =>
        Directory.Exists(path) || Path.EndsInDirectorySeparator(path) ? Path.Combine(path, FileName) : path;

    // What the entries of the stored vectors mean.
    private static string[] Order(Model model) =>
        [.. model.StateNames, .. model.Parameters.Select(parameter => parameter.Name), .. model.Inputs];

    /// <summary>Whether a file is empty, or begins as a saved one of that kind does.</summary>
    public static bool MayReplace(string file, string kind)
    {
        using var reader = new StreamReader(file);
        var head = new char[32];
        var count = reader.ReadBlock(head);
        return count == 0 || head.AsSpan().StartsWith($"{{\"kind\":\"{kind}\"");
    }

    private static void Write(Utf8JsonWriter json, FittedSeries series)
    {
        json.WriteString("experiment", series.Experiment);
        json.WriteString("name", series.Name);
        json.WriteBoolean("logNormal", series.LogNormal);
        json.Numbers("times", series.Times);
        json.Numbers("observed", series.Observed);
        json.Numbers("fitted", series.Fitted);
        json.Numbers("residuals", series.Residuals);
        if (series.Arguments is { } arguments)
        {
            json.Numbers("arguments", arguments);
        }

        if (series.Censoring is { } censoring)
        {
            json.Array("censoring", censoring, each => json.WriteStringValue(each.Sign()));
        }
    }

    private static void Write(Utf8JsonWriter json, Trajectory path)
    {
        json.WriteString("experiment", path.Experiment);
        json.Numbers("parameters", path.Parameters);
        json.Objects("inputs", path.Protocol.Inputs, input =>
        {
            json.Numbers("times", input.Times);
            json.Numbers("values", input.Values);
        });
        if (path.Protocol.Rows.Length > 0)
        {
            json.Numbers("rows", path.Protocol.Rows);
        }

        json.Objects("anchors", path.Anchors, anchor =>
        {
            json.Number("time", anchor.Time);
            json.Numbers("states", anchor.States);
            json.Numbers("covariance", anchor.Covariance);
        });
    }

    public static FitRecord Read(JsonElement json, string file)
    {
        Require(json.Text("kind") == Kind);
        if (json.GetProperty("format").GetInt32() is > Format and var format)
        {
            throw new InputException($"A later release saved this fit, in format {format}.", "Update MeGpr to open it.", file);
        }

        var result = json.GetProperty("result");
        var model = Model
            .Parse(json.Text("model"))
            .Fix(result.Has("fixed") ? result.Map("fixed", each => each.Number("value")) : []);
        model = json.Has("bases") ? model.Expanded(json.Map("bases", FunctionJson.ReadBasis)) : model;
        Require(
            json.Array("order", Json.Text).SequenceEqual(Order(model)) && json.GetProperty("trajectories").GetArrayLength() > 0
        );
        var fit = ResultJson.Read(result, model);
        Require(fit.Functions.Keys.SequenceEqual(model.FunctionNames));
        return fit with
        {
            BandQuantile = json.Number("bandQuantile"),
            TimeLabel = json.Has("timeLabel") ? json.GetProperty("timeLabel").GetString() : null,
            Starts = ResultJson.ReadStarts(json),
            Series = json.Array("series", series => ReadSeries(series, model)),
            Trajectories = json.Array("trajectories", path => ReadTrajectory(path, model)),
        };
    }

    private static FittedSeries ReadSeries(JsonElement json, Model model) =>
        new(
            json.Text("experiment"),
            json.Text("name"),
            json.GetProperty("logNormal").GetBoolean(),
            json.Numbers("times"),
            json.Numbers("observed"),
            json.Numbers("fitted"),
            json.Numbers("residuals")
        )
        {
            Family = model.FamilyOf(json.Text("name")),
            Arguments = json.TryGetProperty("arguments", out _) ? json.Numbers("arguments") : null,
            Censoring = json.TryGetProperty("censoring", out _)
                ? json.Array("censoring", sign => Enum.GetValues<Censoring>().First(each => each.Sign() == Json.Text(sign)))
                : null,
        };

    private static Trajectory ReadTrajectory(JsonElement json, Model model)
    {
        var inputs = json.Array("inputs", input => new InputSignal(input.Numbers("times"), input.Numbers("values")));
        var anchors = json.Array("anchors", anchor => new Anchor(
            anchor.Number("time"),
            anchor.Numbers("states"),
            anchor.Numbers("covariance")
        ));
        var path = new Trajectory(
            json.Text("experiment"),
            json.Numbers("parameters"),
            new(model, inputs) { Rows = json.TryGetProperty("rows", out _) ? json.Numbers("rows") : [] },
            anchors
        );
        var size = model.States.Count + model.Parameters.Count;
        Require(path.Parameters.Length == model.Parameters.Count && inputs.Length == model.Inputs.Count);
        Require(inputs.All(input => input.Times.Length == input.Values.Length && Ascends(input.Times)));
        Require(anchors.All(anchor => anchor.States.Length == model.States.Count));
        Require(anchors.Take(model.IsExpanded ? 1 : anchors.Length).All(anchor => anchor.Covariance.Length == size * size));
        Require(Ascends(Array.ConvertAll(anchors, anchor => anchor.Time)));
        return path;
    }

    private static bool Ascends(double[] times) =>
        times.Length > 0 && times.Select((time, i) => time >= times[Math.Max(i - 1, 0)]).All(rises => rises);

    private static void Require(bool isSound)
    {
        if (!isSound)
        {
            throw new JsonException("The parts of the saved fit do not agree.");
        }
    }
}
