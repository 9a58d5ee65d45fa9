namespace MeGpr.Torch;

/// <summary>How to read a table. Whatever is left unset is worked out from the file.</summary>
public sealed record DataOptions
{
    /// <summary>The time column. By default <c>t</c> or <c>time</c>, else the first column.</summary>
    public string? TimeColumn { get; init; }

    /// <summary>
    /// From a name in the model to the column that holds it. The keys <c>experiment</c> and <c>y_sd</c> name those
    /// columns too.
    /// </summary>
    public IReadOnlyDictionary<string, string> Map { get; init; } = new Dictionary<string, string>();
}
