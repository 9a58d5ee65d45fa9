using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using MeGpr.Torch.Common;
using MeGpr.Torch.Noise;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch.Trials;

/// <summary>What a merge must know of one share of a search, beside which the share's best fit is saved.</summary>
/// <param name="Shard">Which share it is.</param>
/// <param name="Fingerprint">The same for shares of one search.</param>
/// <param name="Deviance">Of its best fit.</param>
/// <param name="Failure">The code of the warning that its fit failed with, or empty.</param>
/// <param name="Starts">Where they ended, behind its best fit.</param>
internal sealed record SearchShard(
    Shard Shard,
    string Fingerprint,
    double Deviance,
    string Failure,
    IReadOnlyList<SearchStart> Starts
)
{
    public const string FileName = "shard.json";

    private const int Format = 1;
    private const int LargestFile = 64 << 20;

    /// <summary>The model's file and then the tables, for a report's heading.</summary>
    public IReadOnlyList<string> Files { get; init; } = [];

    /// <summary>Each column with its unit, for a report's axes.</summary>
    public IReadOnlyDictionary<string, string> Labels { get; init; } = new Dictionary<string, string>();

    /// <summary>The options for one share: starts that no other share draws.</summary>
    public static FitOptions OptionsFor(Shard shard, Problem problem, FitOptions whole) =>
        whole.Method == FitMethod.SemiAdam
            ? throw new InputException(
                "semi-adam does not support shards.",
                "Leave out --shard, or use the default method, gauss-newton."
            )
        : problem.Model.Functions is [var function, ..]
            ? throw new InputException(
                "A fit with unknown functions does not support shards.",
                "Leave out --shard.",
                problem.Model.File,
                function.Line
            )
        : shard.Number == 1 ? whole
        : whole with { Seed = (long)RandomSource.Mix(RandomSource.Mix((ulong)whole.Seed) + (ulong)shard.Number), FirstGuess = 1 };

    /// <summary>Of all that decides a search's result: the model, the values of the data, the options and the number of shares.</summary>
    public static string FingerprintOf(Problem problem, FitOptions whole, int shards)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        Text(problem.Stated.Text, whole.Seed, whole.Engine, whole.Profile, whole.TimeLimit?.Ticks, shards);
        Text([
            .. problem
                .Stated.Fixed.OrderBy(held => held.Key, StringComparer.Ordinal)
                .Select(held => FormattableString.Invariant($"{held.Key}={held.Value:R}")),
        ]);
        Text([.. problem.Channels.Select(channel => channel.Name)]);
        foreach (var experiment in problem.Experiments)
        {
            Text(experiment.Name);
            foreach (var series in experiment.Series)
            {
                Numbers(
                    series.Times,
                    series.Values,
                    series.Sds ?? [],
                    Array.ConvertAll(series.Censoring ?? [], each => (double)each)
                );
            }

            Numbers([.. experiment.Protocol.Inputs.SelectMany(input => new[] { input.Times, input.Values })]);
        }

        return Convert.ToHexStringLower(hash.GetHashAndReset());

        void Text(params object?[] parts) =>
            hash.AppendData(
                Encoding.UTF8.GetBytes(string.Concat(parts.Select(part => FormattableString.Invariant($"{part}\0"))))
            );

        void Numbers(params double[][] lists)
        {
            foreach (var list in lists)
            {
                Text(list.Length);
                hash.AppendData(MemoryMarshal.AsBytes(list.AsSpan()));
            }
        }
    }

    public static SearchShard Of(Shard shard, string fingerprint, FitRecord fit) =>
        new(shard, fingerprint, fit.Deviance, fit.Status == FitStatus.Converged ? "" : fit.Warnings[0].Code, fit.Starts);

    public static SearchShard Load(string file)
    {
        const string remedy = "Remove its folder, and run that shard again.";
        try
        {
            using var document = JsonDocument.Parse(TextFile.ReadBytes(file, LargestFile));
            var json = document.RootElement;
            if (json.GetProperty("format").GetInt32() > Format)
            {
                throw new InputException("A later release saved this shard.", "Update MeGpr to open it.", file);
            }

            var shard = new Shard(json.GetProperty("number").GetInt32(), json.GetProperty("count").GetInt32());
            var found = new SearchShard(
                shard,
                json.Text("fingerprint"),
                json.Optional("deviance") ?? double.PositiveInfinity,
                json.Text("failure"),
                ResultJson.ReadStarts(json)
            )
            {
                Files = json.Array("files", Json.Text),
                Labels = json.Map("labels", label => label.Text("text")),
            };
            return shard.Number >= 1 && shard.Number <= shard.Count && found.Files.Count >= 2 ? found : throw new JsonException();
        }
        catch (Exception fault) when (Json.IsDamage(fault))
        {
            throw new InputException("This shard is damaged.", remedy, file);
        }
    }

    public void Write(Stream stream)
    {
        using var json = Json.Writer(stream, indented: false);
        json.WriteStartObject();
        json.WriteNumber("format", Format);
        json.WriteNumber("number", Shard.Number);
        json.WriteNumber("count", Shard.Count);
        json.WriteString("fingerprint", Fingerprint);
        json.Number("deviance", Deviance);
        json.WriteString("failure", Failure);
        json.Array("files", Files, json.WriteStringValue);
        json.Map("labels", Labels, label => json.WriteString("text", label));
        ResultJson.Write(json, Starts);
        json.WriteEndObject();
    }
}
