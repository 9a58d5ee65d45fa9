using System.Text.Json;
using MeGpr.Torch.Common;
using MeGpr.Torch.Sampling;

namespace MeGpr.Torch.Storage;

/// <summary>A posterior with its fit in one JSON file. Its format grows as that of <see cref="SavedFit"/> does.</summary>
internal static class SavedPosterior
{
    public const string FileName = "posterior.json";

    private const string Kind = "megpr-posterior";
    private const int Format = 1;
    private const string Resample = "Make one with megpr sample MODEL DATA --out DIR.";

    /// <summary>Whether a path is that of a saved posterior, or of a folder that holds one.</summary>
    public static bool IsAt(string path) =>
        FileAt(path) is var file && File.Exists(file) && new FileInfo(file).Length > 0 && SavedFit.MayReplace(file, Kind);

    public static void Save(PosteriorRecord posterior, string path) => AtomicFile.Guard(path, () =>
        {
            var file = FileAt(path);
            if (File.Exists(file) && !SavedFit.MayReplace(file, Kind))
            {
                throw new InputException(
                    "This file is not a saved posterior, so it was left alone.",
                    "Choose another name, or move the file.",
                    file
                );
            }

            AtomicFile.Write(file, stream => Write(stream, posterior));
        });

    public static PosteriorRecord Load(string path)
    {
        var file = FileAt(path);
        if (!File.Exists(file))
        {
            throw new InputException("There is no saved posterior here.", Resample, path);
        }

        try
        {
            using var document = JsonDocument.Parse(TextFile.ReadBytes(file, SavedFit.LargestFile));
            return Read(document.RootElement, file);
        }
        catch (Exception fault) when (Json.IsDamage(fault))
        {
            throw new InputException("This is not a saved posterior, or it is damaged.", Resample, file);
        }
    }

    public static void Write(Stream stream, PosteriorRecord posterior)
    {
        using var json = Json.Writer(stream, indented: false);
        json.WriteStartObject();
        json.WriteString("kind", Kind);
        json.WriteNumber("format", Format);
        json.WritePropertyName("result");
        PosteriorJson.Write(json, posterior);
        json.WritePropertyName("fit");
        SavedFit.Write(json, posterior.Fit);
        json.Objects("quantities", posterior.Quantities, quantity =>
        {
            json.WriteString("name", quantity.Name);
            json.Array("noiseOf", quantity.NoiseOf, json.WriteStringValue);
            json.Numbers("draws", quantity.Draws);
        });
        json.Objects("paths", posterior.Paths, paths =>
        {
            json.WriteNumber("draw", paths.Draw);
            json.Objects("starts", paths.Starts, start =>
            {
                json.Numbers("parameters", start.Parameters);
                json.Numbers("states", start.States);
            });
        });
        json.WriteEndObject();
    }

    private static string FileAt(string path) =>
        Directory.Exists(path) || Path.EndsInDirectorySeparator(path) ? Path.Combine(path, FileName) : path;

    private static PosteriorRecord Read(JsonElement json, string file)
    {
        Require(json.Text("kind") == Kind);
        if (json.GetProperty("format").GetInt32() is > Format and var format)
        {
            throw new InputException(
                $"A later release saved this posterior, in format {format}.",
                "Update MeGpr to open it.",
                file
            );
        }

        var (result, fit) = (json.GetProperty("result"), SavedFit.Read(json.GetProperty("fit"), file));
        var (chains, draws) = (result.GetProperty("chains").GetInt32(), result.GetProperty("draws").GetInt32());
        var quantities = json.Array("quantities", quantity =>
            ReadQuantity(quantity, result.GetProperty("posterior").GetProperty(quantity.Text("name")))
        );
        var paths = json.Array("paths", each => new DrawnPaths(
            each.GetProperty("draw").GetInt32(),
            each.Array("starts", start => new PathStart(start.Numbers("parameters"), start.Numbers("states")))
        ));
        Require(
            chains > 0
                && draws > 0
                && draws % chains == 0
                && quantities.Length > 0
                && quantities.All(quantity => quantity.Draws.Length == draws)
        );
        Require(
            paths.Length > 0
                && paths.All(each => each.Draw >= 0 && each.Draw < draws && each.Starts.Length == fit.Trajectories.Count)
        );
        Require(
            paths
                .SelectMany(each => each.Starts)
                .All(start =>
                    start.Parameters.Length == fit.Model.Parameters.Count && start.States.Length == fit.Model.States.Count
                )
        );
        return new(fit, chains, quantities)
        {
            Status = result.Text("status") == "converged" ? FitStatus.Converged : FitStatus.NotConverged,
            Warnings = result.Array("warnings", warning => new FitWarning(warning.Text("code"), warning.Text("message"))),
            Divergences = result.GetProperty("divergences").GetInt32(),
            Seconds = result.Number("seconds"),
            Paths = paths,
        };
    }

    private static Quantity ReadQuantity(JsonElement json, JsonElement summary) =>
        new(
            json.Text("name"),
            summary.Text("column"),
            Enum.GetValues<QuantityKind>().First(kind => PosteriorJson.NameOf(kind) == summary.Text("kind")),
            summary.GetProperty("assumedPrior").GetString(),
            json.Numbers("draws")
        )
        {
            NoiseOf = json.Array("noiseOf", Json.Text),
        };

    private static void Require(bool isSound)
    {
        if (!isSound)
        {
            throw new JsonException("The parts of the saved posterior do not agree.");
        }
    }
}
