using MeGpr.Torch.Common;

namespace MeGpr.Torch.Data;

/// <summary>The headings that give a column a role, in order of preference.</summary>
internal static class ColumnRoles
{
    public const string Experiment = "experiment";
    public const string SdSuffix = "_sd";
    public const string CountSuffix = "_n";

    /// <summary>In the long layout: what was measured, its value, its sd, and the run.</summary>
    public static readonly string[] LongName =
    [
        "name",
        "variable",
        "observable",
        "observableId",
        "species",
        "state",
        "series",
        "key",
        "analyte",
    ];
    public static readonly string[] LongValue = ["value", "measurement", "val"];
    public static readonly string[] LongSd = ["sigma", "sd", "value_sd", "measurement_sd"];
    public static readonly string[] LongExperiment = ["condition", "simulationConditionId"];

    private static readonly string[] LikelyExperiment =
    [
        .. LongExperiment,
        "id",
        "subject",
        "patient",
        "run",
        "batch",
        "group",
        "treatment",
    ];
    private static readonly string[] LikelyTime =
    [
        "date",
        "datetime",
        "timestamp",
        "year",
        "years",
        "month",
        "week",
        "weeks",
        "day",
        "days",
        "hour",
        "hours",
        "minute",
        "minutes",
        "second",
        "seconds",
        "times",
    ];

    public static bool IsTime(Header header, DataOptions options) =>
        options.TimeColumn is { } name ? header.AnswersTo(name) : header.Name == "t" || IsAny(header, "time");

    /// <summary>Whether a heading is one that people give a time column, though not one of the two standard ones.</summary>
    public static bool IsLikelyTime(Header header) =>
        IsAny(header, LikelyTime) || header.Name.StartsWith("time", StringComparison.OrdinalIgnoreCase);

    /// <summary>Whether a heading is what R or pandas writes over its row labels.</summary>
    public static bool IsRowName(Header header) => header.Name is "" or "#" or "Unnamed: 0" or "...1";

    /// <summary>Whether a heading often separates runs. It does so here only when mapped to <see cref="Experiment"/>.</summary>
    public static bool IsLikelyExperiment(Header header) => IsAny(header, LikelyExperiment);

    /// <summary>Whether a column's cells are names, to be kept as typed even where they look like numbers.</summary>
    public static bool HoldsLabels(Header header, DataOptions options) =>
        IsAny(header, [.. LongExperiment, "name", "variable", Experiment, options.Map.GetValueOrDefault(Experiment, Experiment)]);

    /// <summary>Whether a column names or numbers the rows, as such columns often do before the time.</summary>
    public static bool IsLabel(Header header, DataOptions options) =>
        IsRowName(header) || HoldsLabels(header, options) || IsLikelyExperiment(header);

    /// <summary>Whether a heading often counts the replicates behind a mean. It does so here only when mapped.</summary>
    public static bool IsLikelyCount(Header header) =>
        IsAny(header, "n", "count", "reps", "replicates", "n_rep", "nrep", "n_obs", "nobs", "sample size", "size", "anzahl");

    public static bool IsLikelySd(Header header) => IsAny(header, [.. LongSd, "std", "stdev", "stddev", "std dev", "s.d."]);

    /// <summary>The one column that the user names.</summary>
    public static TableColumn Named(Table table, string name, string option) =>
        Header.Matching(name, table.Columns, column => column.Header) switch
        {
            [var only] => only,
            [] => throw table.Error(
                $"There is no column {Spelling.Quote(name)} for {option}.",
                $"The columns are {table.ColumnList}."
            ),
            _ => throw table.Error($"More than one column is called {Spelling.Quote(name)}.", "Give them different names."),
        };

    private static bool IsAny(Header header, params string[] names) => Array.Exists(names, header.AnswersTo);
}
