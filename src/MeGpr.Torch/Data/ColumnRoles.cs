namespace MeGpr.Torch.Data;

/// <summary>The headings that give a column a role, in order of preference.</summary>
internal static class ColumnRoles
{
    public const string Experiment = "experiment";
    public const string SdSuffix = "_sd";

    public static readonly string[] Time = ["t", "time"];

    /// <summary>In the long layout: what was measured, its value, its sd, and the run.</summary>
    public static readonly string[] LongName = ["name", "variable", "observable", "observableId", "species", "state", "series", "key", "analyte"];
    public static readonly string[] LongValue = ["value", "measurement", "val"];
    public static readonly string[] LongSd = ["sigma", "sd", "value_sd", "measurement_sd"];
    public static readonly string[] LongExperiment = ["condition", "simulationConditionId"];

    /// <summary>Headings that often separate runs, but do so here only when mapped to <see cref="Experiment"/>.</summary>
    public static readonly string[] LikelyExperiment = [.. LongExperiment, "id", "subject", "patient", "run", "batch", "group", "treatment"];

    /// <summary>Whether a column's cells are names, to be kept as typed even where they look like numbers.</summary>
    public static bool HoldsLabels(Header header, DataOptions options) =>
        LongExperiment.Append(Experiment).Append(options.Map.GetValueOrDefault(Experiment, Experiment)).Any(name => header.Distance(name) < int.MaxValue);

    /// <summary>The one column that the user names.</summary>
    public static TableColumn Named(Table table, string name, string option) => Header.Matching(name, table.Columns, column => column.Header) switch
    {
        [var only] => only,
        [] => throw table.Error($"There is no column {Spelling.Quote(name)} for {option}.", $"The columns are {table.ColumnList}."),
        _ => throw table.Error($"More than one column is called {Spelling.Quote(name)}.", "Give them different names."),
    };
}
