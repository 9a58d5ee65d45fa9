using MeGpr.Torch;

namespace MeGpr.Cli.Report;

/// <summary>Labels for axes, with the units that the table's headings gave.</summary>
internal sealed class AxisLabels(DataSet data, string time)
{
    public string Time => time.Length > 0 ? time : "t";

    public string Of(string name)
    {
        var wanted = data.Options.Map.GetValueOrDefault(name, name);
        var column = data.Table.Columns.FirstOrDefault(column => column.Header.Text == wanted || Spelling.SameIgnoringCase(column.Header.Name, wanted));
        return column?.Header.Unit is { } unit ? $"{name} ({unit})" : name;
    }
}
