using MeGpr.Torch;
using MeGpr.Torch.Common;

namespace MeGpr.Cli.Report;

/// <summary>Labels for axes, with the units that the table's headings gave.</summary>
internal sealed class AxisLabels(DataSet data, string time)
{
    public string Time => time.Length > 0 ? time : "t";

    /// <summary>A prime is easily missed on a turned label, so derivatives are written out.</summary>
    public static string OfCurve(string name) =>
        name.TrimEnd('\'') is var state && name.Length - state.Length is var order and (1 or 2)
            ? (order == 1 ? $"d{state}/dt" : $"d²{state}/dt²")
            : name;

    public string Of(string name)
    {
        var wanted = data.Options.Map.GetValueOrDefault(name, name);
        var column = data.Table.Columns.FirstOrDefault(column =>
            column.Header.Text == wanted || Spelling.SameIgnoringCase(column.Header.Name, wanted)
        );
        return column?.Header.Unit is { } unit ? $"{name} ({unit})" : name;
    }
}
