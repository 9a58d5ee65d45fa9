using MeGpr.Torch;
using MeGpr.Torch.Common;
using MeGpr.Torch.Data;

namespace MeGpr.Cli.Report;

/// <summary>Labels for axes, with the units that the table's headings gave.</summary>
internal sealed class AxisLabels(DataSet? data, string time)
{
    /// <summary>Labels that were kept, for where the data are not at hand.</summary>
    public IReadOnlyDictionary<string, string>? Kept { get; init; }

    public string Time => time.Length > 0 ? time : "t";

    /// <summary>A prime is easily missed on a turned label, so derivatives are written out.</summary>
    public static string OfCurve(string name) =>
        name.TrimEnd('\'') is var state && name.Length - state.Length is var order and (1 or 2)
            ? (order == 1 ? $"d{state}/dt" : $"d²{state}/dt²")
            : name;

    public string Of(FittedSeries series) =>
        series.Family.NeedsKnownArgument ? $"{series.Name} (share of trials)" : Of(series.Name);

    public string Of(string name)
    {
        var units =
            from part in data?.Parts ?? []
            let wanted = part.Options.Map.GetValueOrDefault(name, name)
            let headers = part.Table.Columns.Select(column => column.AsNumbers.Header).ToList()
            from header in headers
                .Where(header => header.Text == wanted || Spelling.SameIgnoringCase(header.Name, wanted))
                .Concat(Replicates.Numbered(wanted, headers, header => header))
                .Take(1)
            select header.Unit;
        return units.FirstOrDefault(unit => unit is not null) is { } unit
            ? $"{name} ({unit})"
            : Kept?.GetValueOrDefault(name) ?? name;
    }
}
