using System.Globalization;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;
using MeGpr.Torch.Common;
using MeGpr.Torch.Problems;
using MeGpr.Torch.Simulation;
using MeGpr.Torch.Storage;

namespace MeGpr.Torch.Trials;

/// <summary>Everything that decides a run's numbers. Results belong together only if their settings are equal.</summary>
/// <param name="Trials">The size of the whole run.</param>
/// <param name="Truth">The true parameters, in the model's order.</param>
/// <param name="Choices">The rest as text, with long values hashed. A choice left at its default may be absent.</param>
internal sealed record TrialSettings(
    int Trials,
    OrderedDictionary<string, double> Truth,
    OrderedDictionary<string, string> Choices
)
{
    public const int MostTrials = 10_000_000;

    /// <summary>The true value of each derived quantity. It follows from the rest.</summary>
    public OrderedDictionary<string, double> Derived { get; init; } = [];

    /// <summary>The truth behind each of a trial's estimates.</summary>
    public double[] Targets => field ??= [.. Truth.Values, .. Derived.Values];

    public static TrialSettings Of(Scenario scenario, FitOptions options, int trials, Model? fitted = null)
    {
        var model = scenario.Model;
        var choices = new OrderedDictionary<string, string>
        {
            ["model"] = Hash(Encoding.UTF8.GetBytes(model.Text.ReplaceLineEndings("\n").Trim())),
            ["times"] = Hash(scenario.Times),
            ["initial values"] = Pairs(model.StateNames.Zip(scenario.StartStates)),
            ["columns and their noise"] = Pairs(scenario.Columns.Select(column => (column.Name, column.Sd))),
            ["inputs"] = Hash([.. scenario.Protocol.Inputs.SelectMany(input => input.Times.Concat(input.Values))]),
            ["seed"] = options.Seed.ToString(CultureInfo.InvariantCulture),
            ["method"] = ResultJson.NameOf(options.Method),
            ["device"] = options.Device == ComputeDevice.Cuda ? "cuda" : "cpu",
            ["intervals"] = options.Profile ? "profile" : "standard error",
        };
        var truth = new OrderedDictionary<string, double>(
            model.Parameters.Select(parameter => parameter.Name).Zip(scenario.Parameters, KeyValuePair.Create)
        );
        foreach (var (name, value) in (fitted ?? model).Fixed)
        {
            choices[$"fixed {name}"] =
                truth.Remove(name, out var real) && real != value
                    ? Pairs([("value", value), ("truth", real)])
                    : Pairs([("value", value)]);
        }

        if (
            scenario
                .Columns.SelectMany(column => new[] { (column.Name, column.Limits.Lower), (column.Name, column.Limits.Upper) })
                .Where(limit => double.IsFinite(limit.Item2))
                .ToList()
            is [_, ..] limits
        )
        {
            choices["limits"] = Pairs(limits);
        }

        if (options.Engine != FitEngine.Auto)
        {
            choices["engine"] = options.Engine == FitEngine.Shooting ? "shooting" : "collocation";
        }

        foreach (var (name, value) in options.Method == FitMethod.SemiAdam ? Changes(options.SemiAdam) : [])
        {
            choices[name] = value;
        }

        var path = new Trajectory("", scenario.Parameters, scenario.Protocol, [new(scenario.Start, scenario.StartStates, [])]);
        return new(trials, truth, choices)
        {
            Derived = new(
                model.Derived.Select(each => KeyValuePair.Create(each.Name, DerivedValue.Of(each, path, default).Value))
            ),
        };
    }

    /// <summary>The first way in which two runs differ, such as "seed: 1 against 2", or null if they do not.</summary>
    public string? DifferenceFrom(TrialSettings other)
    {
        var (own, others) = (AsText(), other.AsText());
        return own
            .Keys.Union(others.Keys)
            .Select(name =>
                (Name: name, Own: own.GetValueOrDefault(name, "default"), Other: others.GetValueOrDefault(name, "default"))
            )
            .Where(setting => setting.Own != setting.Other)
            .Select(setting =>
                setting.Own.StartsWith('#')
                    ? setting.Name
                    : $"{setting.Name}: {Spelling.Quote(setting.Own)} against {Spelling.Quote(setting.Other)}"
            )
            .FirstOrDefault();
    }

    /// <summary>Found by reflection, so that an option added later cannot be forgotten. Public names never change.</summary>
    private static IEnumerable<(string Name, string Value)> Changes(SemiAdamOptions options) =>
        typeof(SemiAdamOptions)
            .GetProperties()
            .Select(property =>
                (property.Name, Value: property.GetValue(options), Default: property.GetValue(new SemiAdamOptions()))
            )
            .Where(option => !Equals(option.Value, option.Default))
            .Select(option => (option.Name, TextOf(option.Value)));

    private static string TextOf(object? value) =>
        value switch
        {
            IReadOnlyDictionary<string, double> pairs => Pairs(
                pairs.OrderBy(pair => pair.Key, StringComparer.Ordinal).Select(pair => (pair.Key, pair.Value))
            ),
            IEnumerable<string> names => string.Join(',', names.Order(StringComparer.Ordinal)),
            _ => FormattableString.Invariant($"{value}"),
        };

    private static string Hash(double[] values) => Hash(MemoryMarshal.AsBytes(values.AsSpan()));

    private static string Hash(ReadOnlySpan<byte> bytes) => "#" + Convert.ToHexStringLower(SHA256.HashData(bytes), 0, 8);

    // Twelve digits, because an initial value may be computed, and the last digits can differ between machines.
    private static string Pairs(IEnumerable<(string Name, double Value)> pairs) =>
        string.Join(',', pairs.Select(pair => FormattableString.Invariant($"{pair.Name}={pair.Value:G12}")));

    private OrderedDictionary<string, string> AsText() =>
        new(Choices)
        {
            ["parameters"] = Pairs(Truth.Select(pair => (pair.Key, pair.Value))),
            ["number of trials"] = Trials.ToString(CultureInfo.InvariantCulture),
        };
}
